"""The designed boiler in a steady state, for many fuels or wall deposits at once.

Each sweep follows the gas from the burners to the stack, then the water from the feed to the
turbine, and corrects the firing. Sweeps go on until nothing moves.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.config.plant.design import AirHeater, Stage
from boilermon.physics.basics import Array, Mask, Value
from boilermon.physics.combustion.fuel import Fuel
from boilermon.physics.heat_transfer.exchanger import mean_difference_k
from boilermon.physics.heat_transfer.tube_bank import BankStream, TubeBank, duty_w
from boilermon.physics.heat_transfer.tube_wall import internal_htc
from boilermon.physics.heat_transfer.zone_furnace import FurnaceInput, ZoneState, distribute_by_flux
from boilermon.studies.fuels.operation import CombustionProducts, Operation
from boilermon.studies.fuels.steam_side import Circuits, SteamSide, is_beyond_steam_tables

_MOST_SWEEPS = 120
_SETTLED = 2e-6  # of the fuel's heat, in any heat flow from one sweep to the next
_BOLDEST_STEP = (0.7, 1.4)  # factors by which a sweep may correct a guess
_FUEL_HEAT_PER_STEAM_J_KG = 3e6  # to start from
_AIR_HEATER_EXPONENT = 0.8  # of the gas flow, as in Plaza's eq. I-64


@dataclass(frozen=True, slots=True)
class StageState:
    gas_in_k: Array
    gas_out_k: Array
    duty_w: Array  # with what the furnace radiates on to it
    enclosure_w_m2: Value = 0.0  # absorbed by the walls and roof round it
    transfer_factor: Value = 1.0
    u_w_m2k: Value = np.nan  # of the heat that its own gas gives


class BoilerState:
    """Solves itself. Where ``is_solved`` is false, nothing else is to be believed."""

    fire: FurnaceInput
    zones: list[ZoneState]

    def __init__(self, operation: Operation, fuel: Fuel) -> None:
        self.operation, self.burning = operation, CombustionProducts(operation, fuel)
        self._design, load, self._wall = operation.design, operation.load, operation.wall()
        rows = np.ones(np.broadcast(fuel.lhv_j_kg, self._wall.most_w_m2(1e3)).shape)
        heat_w = load.fuel_heat or _FUEL_HEAT_PER_STEAM_J_KG * load.demand
        self.fuel_kg_s: Array = rows * heat_w / fuel.lhv_j_kg
        self.hot_air_k: Array = rows * load.air_temperature
        self.stack_k: Array = rows * np.nan
        self._air_j = self.burning.air.enthalpy_j(self.hot_air_k)
        self.furnace, self._circuits = operation.furnace(), Circuits(operation)
        self.steam = SteamSide()
        self._walls = [self._wall] * len(self.furnace.zones)
        guess_w = 0.35 * rows * heat_w / max(len(self._design.stages), 3)
        self.stages = {
            name: StageState(
                rows, rows * 900, guess_w, 0.0, operation.transfer_factors.get(name, 1)
            )
            for name in self._design.paths.gas
        }
        with np.errstate(all="ignore"):
            if self.stages:
                self.steam = self._circuits.solve(self._duties_w(), 0.5 * rows * heat_w, 0.0)
            self.is_solved = self._settle(heat_w)

    @property
    def evaporator_w(self) -> Array:
        """The casing's loss is booked to the furnace, as in the heat balance."""
        walls_w = sum(zone.wall_w for zone in self.zones) + self._enclosure_w("wall_area")
        return np.asarray(walls_w - (self._design.losses.radiation or 0.0))

    @property
    def roof_w(self) -> Value:
        return self._enclosure_w("roof_area")

    @property
    def useful_w(self) -> Array:
        return self.evaporator_w + self.roof_w + sum(self._duties_w().values())

    def conductance_w_k(self, name: str) -> Array:
        """U A as the heat balance has it: the stage's whole duty over its mean difference."""
        gas, fluid = self.stages[name], self.steam.passages[name]
        ends_k = gas.gas_in_k, gas.gas_out_k, fluid.inlet_k, fluid.outlet_k
        counterflow = self._design.stages[name].arrangement == "counterflow"
        return gas.duty_w / mean_difference_k(*ends_k, counterflow=counterflow)

    def _duties_w(self) -> dict[str, Array]:
        return {name: stage.duty_w for name, stage in self.stages.items()}

    def _enclosure_w(self, key: str) -> Value:
        areas_m2 = {name: getattr(stage, key) or 0.0 for name, stage in self._design.stages.items()}
        return sum(areas_m2[name] * stage.enclosure_w_m2 for name, stage in self.stages.items())

    def _settle(self, heat_w: float) -> Mask:
        before_w: Value = np.inf
        for sweep in range(_MOST_SWEEPS):
            if sweep and (wanted_kg_s := self.operation.load.steam_flow):
                shortfall = np.clip(wanted_kg_s / self.steam.main_kg_s, *_BOLDEST_STEP)
                self.fuel_kg_s = self.fuel_kg_s * shortfall
            self._sweep()
            now_w = np.array([*(zone.wall_w for zone in self.zones), *self._duties_w().values()])
            moved_w, before_w = np.abs(now_w - before_w).max(axis=0), now_w
            if not np.any(moved_w > _SETTLED * heat_w):
                break
        is_solved = (moved_w <= _SETTLED * heat_w) & np.isfinite(self.zones[-1].outlet_k)
        return np.asarray(is_solved & ~is_beyond_steam_tables(self.steam))

    def _sweep(self) -> None:
        self.fire = self.burning.fire(self.fuel_kg_s, self._air_j)
        self.zones = self.furnace.solve(self.fire, self._walls)
        if self._design.furnace.deposit_profile == "by_flux":
            self._walls = distribute_by_flux(self._wall, self.zones)
        gas_k, radiated_w = self.zones[-1].outlet_k, self.zones[-1].window_w
        for name in self.stages:
            self.stages[name], radiated_w = self._stage(name, gas_k, radiated_w)
            gas_k = self.stages[name].gas_out_k
        if self.stages:
            self.steam = self._circuits.solve(self._duties_w(), self.evaporator_w, self.roof_w)
            heater = self._design.air_heater
            self.stack_k = self._heat_air(heater, gas_k) if heater else gas_k

    def _stage(self, name: str, gas_k: Array, radiated_w: Array) -> tuple[StageState, Array]:
        """Also gives the radiation that passes it. Films and capacities lag by one sweep."""
        stage, last, fluid = self._design.stages[name], self.stages[name], self.steam.passages[name]
        gas, bank = self.fire.gas, _bank(stage)
        mean_k = (gas_k + np.minimum(last.gas_out_k, gas_k)) / 2
        emissivity = self.burning.flame(bank.beam_m).emissivity(mean_k)
        passed_w = radiated_w * bank.passed_share(emissivity) * (name != [*self.stages][-1])

        film, _ = internal_htc(
            fluid.flow_kg_s / stage.tubes, stage.bore_m, fluid.pressure_pa, fluid.film_k
        )
        inside_m2k_w = stage.outside_diameter / stage.bore_m / bank.tube_per_area / film
        inward_m2k_w = stage.deposit_resistance_m2k_kw / 1e3 + inside_m2k_w
        surface_k = np.minimum(fluid.film_k + inward_m2k_w * last.duty_w / stage.area, mean_k)
        outside = bank.gas_film_w_m2k(gas, self.fuel_kg_s, mean_k, surface_k, emissivity)
        factor = last.transfer_factor
        if name in self.operation.matched_w_k and np.isfinite(last.u_w_m2k).any():
            shortfall = self.operation.matched_w_k[name] / self.conductance_w_k(name)
            factor = np.clip(
                factor * np.clip(np.nan_to_num(shortfall, nan=1), *_BOLDEST_STEP), 0.05, 20
            )
        u_w_m2k = factor / (1 / outside + inward_m2k_w)

        enclosure_m2 = (stage.wall_area or 0.0) + (stage.roof_area or 0.0)
        enclosure_w_m2 = self._walls[-1].absorbed_w_m2(mean_k, emissivity) if enclosure_m2 else 0.0
        cooling_k_w = 1 / (self.fuel_kg_s * gas.heat_capacity_j_k(mean_k))
        warming_k_w = np.maximum(fluid.outlet_k - fluid.inlet_k, 0.0) / np.maximum(last.duty_w, 1)
        heat_w = duty_w(
            BankStream(gas_k, cooling_k_w, -enclosure_m2 * enclosure_w_m2),
            BankStream(fluid.inlet_k, warming_k_w, radiated_w - passed_w),
            u_w_m2k * stage.area,
            counterflow=stage.arrangement == "counterflow",
        )
        given_j = (heat_w + enclosure_m2 * enclosure_w_m2) / self.fuel_kg_s
        out_k = gas.temperature_k(gas.enthalpy_j(gas_k) - given_j)
        whole_w = heat_w + radiated_w - passed_w
        return StageState(gas_k, out_k, whole_w, enclosure_w_m2, factor, u_w_m2k), passed_w

    def _heat_air(self, heater: AirHeater, gas_k: Array) -> Array:
        """Returns the gas's outlet temperature, as it would be without leakage."""
        gas, air = self.fire.gas, self.burning.air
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


def _bank(stage: Stage) -> TubeBank:
    lane_m = (
        (stage.lane_height, stage.lane_depth) if stage.lane_height and stage.lane_depth else None
    )
    pitches_m = stage.pitch_across, stage.pitch_along
    return TubeBank(stage.outside_diameter, *pitches_m, stage.gas_flow_area, lane_m)
