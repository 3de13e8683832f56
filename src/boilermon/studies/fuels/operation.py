"""The load and deposits at which a study runs the designed boiler, and its combustion."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from boilermon.config.plant.design import Design, DesignLoad
from boilermon.physics.basics import ATMOSPHERE_PA, Array, Value
from boilermon.physics.combustion.fuel import REFERENCE_K, Fuel
from boilermon.physics.combustion.stoichiometry import Combustion, refuse_kg
from boilermon.physics.fluids import steam
from boilermon.physics.fluids.gas import Gas
from boilermon.physics.heat_transfer.flame import Flame
from boilermon.physics.heat_transfer.wall_deposit import (
    EMISSIVITY_BY_TEXTURE,
    EMISSIVITY_FALL_PER_K,
    DepositWall,
)
from boilermon.physics.heat_transfer.zone_furnace import FurnaceInput, FurnaceZone, ZoneFurnace


@dataclass(frozen=True, slots=True)
class OperatingPoint:
    """A load, and any changes from the design. Arrays have one value per row."""

    design: Design
    load: DesignLoad
    wall_resistance_m2k_w: Value | None = None
    psi: Value | None = None  # in every zone, in place of a resistance
    # By stage: a factor on its heat transfer, or a U A from which that factor is solved.
    transfer_factors: Mapping[str, float] = field(default_factory=dict)
    target_ua_w_k: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def at_load(
        cls, design: Design, load_fraction: float = 1.0, excess_air: float | None = None
    ) -> Self:
        """Interpolate the design's loads at a fraction of the highest.

        Outside their range, the nearest load's values are used.
        """
        loads = sorted(design.loads, key=lambda load: load.demand)
        demands, demand = [load.demand for load in loads], load_fraction * loads[-1].demand
        values = {
            key: float(np.interp(demand, demands, [getattr(load, key) for load in loads]))
            for key in DesignLoad.model_fields
            if all(getattr(load, key) is not None for load in loads)
        }
        values["steam_flow" if "steam_flow" in values else "fuel_heat"] = demand
        values["excess_air"] = excess_air or values["excess_air"]
        return cls(design, loads[-1].model_copy(update=values))

    def wall(self) -> DepositWall:
        """The waterwall with its deposit."""
        furnace, drum_pa = self.design.furnace, self.load.drum_pressure
        tube_k = steam.saturation_temperature_k(drum_pa) if drum_pa else furnace.wall_temperature
        resistance_m2k_w = self.wall_resistance_m2k_w
        if resistance_m2k_w is None:
            resistance_m2k_w = furnace.deposit_resistance_m2k_kw / 1e3
        if furnace.deposit_texture and self.psi is None:
            emissivity = EMISSIVITY_BY_TEXTURE[furnace.deposit_texture]
            return DepositWall(tube_k, resistance_m2k_w, emissivity, EMISSIVITY_FALL_PER_K)
        return DepositWall(tube_k, resistance_m2k_w, furnace.deposit_emissivity, psi=self.psi)

    def furnace(self) -> ZoneFurnace:
        """The zone model. The floor and all zones below the lowest burners join their zone."""
        furnace = self.design.furnace
        total = sum(zone.fuel_fraction for zone in furnace.zones)
        first = next(i for i, zone in enumerate(furnace.zones) if zone.fuel_fraction)
        zones = [
            FurnaceZone(z.wall_area, z.height, z.fuel_fraction / total)
            for z in furnace.zones[first:]
        ]
        wall_m2 = self._floor_m2 + sum(zone.wall_area for zone in furnace.zones[: first + 1])
        lowest = FurnaceZone(wall_m2, zones[0].height_m, zones[0].fuel_fraction)
        return ZoneFurnace([lowest, *zones[1:]], furnace.section_area, furnace.exit_area)

    @property
    def beam_m(self) -> float:
        """The furnace's mean beam length: as given, or 3.6 V / A."""
        furnace = self.design.furnace
        volume_m3 = furnace.section_area * sum(zone.height for zone in furnace.zones)
        surface_m2 = self._floor_m2 + furnace.exit_area + sum(z.wall_area for z in furnace.zones)
        return furnace.beam_length or 3.6 * volume_m3 / surface_m2

    @property
    def _floor_m2(self) -> float:
        return self.design.furnace.floor_area or self.design.furnace.section_area


class CombustionProducts:
    """The air, flue gas and losses of one kg of each row's fuel."""

    def __init__(self, operation: OperatingPoint, fuel: Fuel) -> None:
        self._design, self.fuel = operation.design, fuel
        losses, excess_air = self._design.losses, operation.load.excess_air
        carbon = losses.carbon_in_refuse.constant
        if tests := losses.carbon_by_excess_air:
            ratios, carbons = [t.excess_air for t in tests], [t.carbon for t in tests]
            carbon = float(np.interp(excess_air, ratios, carbons))
        refuse = refuse_kg(fuel, carbon)
        combustion = Combustion(fuel, refuse * carbon, self._design.humidity)
        dust_kg = losses.fly_ash_fraction * refuse
        self.air: Gas = combustion.air(excess_air)
        self.gas = combustion.flue_gas(excess_air, dust_kg * losses.refuse_specific_heat)
        self.unburnt_j = combustion.unburnt_carbon_kg * losses.carbon_heating_value
        hopper_j_kg = losses.refuse_specific_heat * (losses.hopper_temperature - REFERENCE_K)
        self.lost_j = (refuse - dust_kg) * hopper_j_kg + losses.other * fuel.lhv_j_kg
        self._furnace_flame = self.flame(operation.beam_m)

    def flame(self, beam_m: float) -> Flame:
        """The radiating gas and ash, for this beam length at the site's air pressure."""
        pressure_scaled_m = beam_m * self._design.barometer / ATMOSPHERE_PA
        ash_kg = self._design.losses.fly_ash_fraction * self.fuel.ash
        return Flame.from_gas(
            self.gas, ash_kg, pressure_scaled_m, self._design.furnace.ash_diameter
        )

    def furnace_input(self, fuel_kg_s: Value, air_j: Array) -> FurnaceInput:
        """What enters the furnace at this fuel flow and air enthalpy per kg of fuel."""
        lhv_j, sensible_j = self.fuel.lhv_j_kg, air_j - self.lost_j
        return FurnaceInput(
            fuel_kg_s, self.gas, self._furnace_flame, lhv_j, self.unburnt_j, sensible_j
        )
