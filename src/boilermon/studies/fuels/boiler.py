"""The steady state of the designed boiler, for many fuels or wall deposits at once.

Each sweep follows the gas from the burners to the stack, then the water from the feed to the
turbine, and corrects the fuel flow. Sweeps repeat until the heat flows converge.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.config.plant.design import DesignAirHeater, DesignStage
from boilermon.physics.basics import Array, Mask, Value
from boilermon.physics.combustion.fuel import Fuel
from boilermon.physics.heat_transfer.exchanger import mean_difference_k
from boilermon.physics.heat_transfer.tube_bank import BankStream, TubeBank, duty_w
from boilermon.physics.heat_transfer.tube_wall import internal_htc
from boilermon.physics.heat_transfer.zone_furnace import FurnaceInput, ZoneState, distribute_by_flux
from boilermon.studies.fuels.operation import CombustionProducts, OperatingPoint
from boilermon.studies.fuels.steam_side import SteamCircuit, SteamSide, is_beyond_steam_tables

_MAX_SWEEPS = 120
_TOLERANCE = 2e-6  # largest change of a heat flow between sweeps, over the fuel's heat
_CORRECTION_LIMITS = (0.7, 1.4)  # on the factor by which one sweep corrects a value
_FUEL_HEAT_PER_STEAM_J_KG = 3e6  # initial guess
_AIR_HEATER_EXPONENT = 0.8  # of the gas flow, as in Plaza's eq. I-64


@dataclass(frozen=True, slots=True)
class StageSolution:
    """The gas temperatures and heat flows of one tube bank."""

    gas_in_k: Array
    gas_out_k: Array
    duty_w: Array  # including radiation from the furnace
    enclosure_w_m2: Value = 0.0  # absorbed by the walls and roof around it
    transfer_factor: Value = 1.0
    u_w_m2k: Value = np.nan  # excluding radiation from the furnace


class BoilerSolution:
    """Solves the boiler on construction. Rows where ``is_solved`` is false are not valid."""

    furnace_input: FurnaceInput
    zones: list[ZoneState]

    def __init__(self, operation: OperatingPoint, fuel: Fuel) -> None:
        self.operation, self.products = operation, CombustionProducts(operation, fuel)
        self._design, load, self._wall = operation.design, operation.load, operation.wall()
        rows = np.ones(np.broadcast(fuel.lhv_j_kg, self._wall.max_absorbed_w_m2(1e3)).shape)
        heat_w = load.fuel_heat or _FUEL_HEAT_PER_STEAM_J_KG * load.demand
        self.fuel_kg_s: Array = rows * heat_w / fuel.lhv_j_kg
        self.hot_air_k: Array = rows * load.air_temperature
        self.stack_k: Array = rows * np.nan
        self._air_j = self.products.air.enthalpy_j(self.hot_air_k)
        self.furnace, self._circuit = operation.furnace(), SteamCircuit(operation)
        self.steam = SteamSide()
        self._walls = [self._wall] * len(self.furnace.zones)
        guess_w = 0.35 * rows * heat_w / max(len(self._design.stages), 3)
        self.stages = {
            name: StageSolution(
                rows, rows * 900, guess_w, 0.0, operation.transfer_factors.get(name, 1)
            )
            for name in self._design.paths.gas
        }
        with np.errstate(all="ignore"):
            if self.stages:
                self.steam = self._circuit.solve(self._duties_w(), 0.5 * rows * heat_w, 0.0)
            self.is_solved = self._iterate(heat_w)

    @property
    def evaporator_w(self) -> Array:
        """Heat to the waterwalls, less the casing loss, as in the monitor's heat balance."""
        walls_w = sum(zone.wall_w for zone in self.zones) + self._enclosure_w("wall_area")
        return np.asarray(walls_w - (self._design.losses.radiation or 0.0))

    @property
    def roof_w(self) -> Value:
        return self._enclosure_w("roof_area")

    @property
    def useful_w(self) -> Array:
        """All heat that the water and steam absorb."""
        return self.evaporator_w + self.roof_w + sum(self._duties_w().values())

    def conductance_w_k(self, name: str) -> Array:
        """U A as the monitor defines it: total duty over log mean temperature difference."""
        gas, fluid = self.stages[name], self.steam.fluids[name]
        ends_k = gas.gas_in_k, gas.gas_out_k, fluid.inlet_k, fluid.outlet_k
        counterflow = self._design.stages[name].arrangement == "counterflow"
        return gas.duty_w / mean_difference_k(*ends_k, counterflow=counterflow)

    def _duties_w(self) -> dict[str, Array]:
        return {name: stage.duty_w for name, stage in self.stages.items()}

    def _enclosure_w(self, key: str) -> Value:
        areas_m2 = {name: getattr(stage, key) or 0.0 for name, stage in self._design.stages.items()}
        return sum(areas_m2[name] * stage.enclosure_w_m2 for name, stage in self.stages.items())

    def _iterate(self, heat_w: float) -> Mask:
        previous_w: Value = np.inf
        for sweep in range(_MAX_SWEEPS):
            if sweep and (target_kg_s := self.operation.load.steam_flow):
                correction = np.clip(target_kg_s / self.steam.main_kg_s, *_CORRECTION_LIMITS)
                self.fuel_kg_s = self.fuel_kg_s * correction
            self._sweep()
            duties_w = np.array([*(zone.wall_w for zone in self.zones), *self._duties_w().values()])
            change_w, previous_w = np.abs(duties_w - previous_w).max(axis=0), duties_w
            if not np.any(change_w > _TOLERANCE * heat_w):
                break
        is_solved = (change_w <= _TOLERANCE * heat_w) & np.isfinite(self.zones[-1].outlet_k)
        return np.asarray(is_solved & ~is_beyond_steam_tables(self.steam))

    def _sweep(self) -> None:
        self.furnace_input = self.products.furnace_input(self.fuel_kg_s, self._air_j)
        self.zones = self.furnace.solve(self.furnace_input, self._walls)
        if self._design.furnace.deposit_profile == "by_flux":
            self._walls = distribute_by_flux(self._wall, self.zones)
        gas_k, radiated_w = self.zones[-1].outlet_k, self.zones[-1].window_w
        for name in self.stages:
            self.stages[name], radiated_w = self._solve_stage(name, gas_k, radiated_w)
            gas_k = self.stages[name].gas_out_k
        if self.stages:
            self.steam = self._circuit.solve(self._duties_w(), self.evaporator_w, self.roof_w)
            heater = self._design.air_heater
            self.stack_k = self._solve_air_heater(heater, gas_k) if heater else gas_k

    def _solve_stage(
        self, name: str, gas_k: Array, radiated_w: Array
    ) -> tuple[StageSolution, Array]:
        """Return the stage's solution and the furnace radiation that passes through it.

        Heat transfer coefficients and heat capacities use the previous sweep's temperatures.
        """
        stage, previous, fluid = (
            self._design.stages[name],
            self.stages[name],
            self.steam.fluids[name],
        )
        gas, bank = self.furnace_input.gas, _tube_bank(stage)
        mean_k = (gas_k + np.minimum(previous.gas_out_k, gas_k)) / 2
        emissivity = self.products.flame(bank.beam_m).emissivity(mean_k)
        passed_w = radiated_w * bank.transmitted_fraction(emissivity) * (name != [*self.stages][-1])

        steam_htc, _ = internal_htc(
            fluid.flow_kg_s / stage.tubes, stage.bore_m, fluid.pressure_pa, fluid.bulk_k
        )
        inside_m2k_w = stage.outside_diameter / stage.bore_m / bank.tube_area_ratio / steam_htc
        inward_m2k_w = stage.deposit_resistance_m2k_kw / 1e3 + inside_m2k_w
        surface_k = np.minimum(fluid.bulk_k + inward_m2k_w * previous.duty_w / stage.area, mean_k)
        gas_htc = bank.gas_htc_w_m2k(gas, self.fuel_kg_s, mean_k, surface_k, emissivity)
        factor = previous.transfer_factor
        if name in self.operation.target_ua_w_k and np.isfinite(previous.u_w_m2k).any():
            correction = self.operation.target_ua_w_k[name] / self.conductance_w_k(name)
            factor = np.clip(
                factor * np.clip(np.nan_to_num(correction, nan=1), *_CORRECTION_LIMITS), 0.05, 20
            )
        u_w_m2k = factor / (1 / gas_htc + inward_m2k_w)

        enclosure_m2 = (stage.wall_area or 0.0) + (stage.roof_area or 0.0)
        enclosure_w_m2 = self._walls[-1].absorbed_w_m2(mean_k, emissivity) if enclosure_m2 else 0.0
        cooling_k_w = 1 / (self.fuel_kg_s * gas.heat_capacity_j_k(mean_k))
        warming_k_w = np.maximum(fluid.outlet_k - fluid.inlet_k, 0.0) / np.maximum(
            previous.duty_w, 1
        )
        heat_w = duty_w(
            BankStream(gas_k, cooling_k_w, -enclosure_m2 * enclosure_w_m2),
            BankStream(fluid.inlet_k, warming_k_w, radiated_w - passed_w),
            u_w_m2k * stage.area,
            counterflow=stage.arrangement == "counterflow",
        )
        released_j = (heat_w + enclosure_m2 * enclosure_w_m2) / self.fuel_kg_s
        out_k = gas.temperature_k(gas.enthalpy_j(gas_k) - released_j)
        total_w = heat_w + radiated_w - passed_w
        return StageSolution(gas_k, out_k, total_w, enclosure_w_m2, factor, u_w_m2k), passed_w

    def _solve_air_heater(self, heater: DesignAirHeater, gas_k: Array) -> Array:
        """Update the hot air, and return the gas outlet temperature without air leakage."""
        gas, air = self.furnace_input.gas, self.products.air
        cold_k = np.full_like(gas_k, self.operation.load.air_temperature)
        gas_w_k = self.fuel_kg_s * gas.heat_capacity_j_k((gas_k + np.fmin(self.stack_k, gas_k)) / 2)
        air_w_k = self.fuel_kg_s * air.heat_capacity_j_k((cold_k + self.hot_air_k) / 2)
        flow = (self.fuel_kg_s * gas.mass_kg / heater.gas_flow) ** _AIR_HEATER_EXPONENT
        sides = (
            BankStream(gas_k, 1 / gas_w_k),
            BankStream(cold_k, 1 / ((1 - heater.bypass) * air_w_k)),
        )
        heat_w = duty_w(*sides, heater.coefficient * heater.area * flow, counterflow=True)
        self._air_j = air.enthalpy_j(cold_k) + heat_w / self.fuel_kg_s
        self.hot_air_k = air.temperature_k(self._air_j)
        return gas.temperature_k(gas.enthalpy_j(gas_k) - heat_w / self.fuel_kg_s)


def _tube_bank(stage: DesignStage) -> TubeBank:
    lane_m = (
        (stage.lane_height, stage.lane_depth) if stage.lane_height and stage.lane_depth else None
    )
    pitches_m = stage.transverse_pitch, stage.longitudinal_pitch
    return TubeBank(stage.outside_diameter, *pitches_m, stage.gas_flow_area, lane_m)
