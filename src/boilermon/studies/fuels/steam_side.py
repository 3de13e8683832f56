"""Water and steam through the designed boiler, for given duties of its surfaces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from boilermon.physics.basics import Array, Mask, Value
from boilermon.physics.fluids import steam
from boilermon.physics.heat_transfer.exchanger import spray_fraction
from boilermon.studies.fuels.operation import OperatingPoint

_MIN_SUPERHEAT_K = 10.0  # after a spray
_MAX_STEAM_K = 1073.0  # where the steam tables end


@dataclass(frozen=True, slots=True)
class StageFluid:
    """The water or steam in one stage."""

    flow_kg_s: Array
    pressure_pa: float
    inlet_k: Array
    outlet_k: Array
    bulk_k: Array  # the mean temperature for fluid properties, kept away from saturation


@dataclass(slots=True)
class SteamSide:
    """The fluid in every stage, the spray flows, and the faults found, by name."""

    fluids: dict[str, StageFluid] = field(default_factory=dict)
    spray_kg_s: dict[str, Array] = field(default_factory=dict)
    faults: dict[str, Mask] = field(default_factory=dict)
    main_kg_s: Array = field(default_factory=lambda: np.zeros(()))


class SteamCircuit:
    """Calculates flows and temperatures along the water, steam and reheat paths."""

    def __init__(self, operation: OperatingPoint) -> None:
        self._design, load = operation.design, operation.load
        self._load, self._drum_pa = load, load.drum_pressure or np.nan
        self._drum = steam.saturation(self._drum_pa)
        self._feed_j_kg = steam.enthalpy_j_kg(self._drum_pa, load.feedwater_temperature or np.nan)

    def solve(self, duty_w: Mapping[str, Array], evaporator_w: Array, roof_w: Value) -> SteamSide:
        """The steam flow follows from the evaporator's heat. Sprays bypass the economiser."""
        paths, load, drum, side = self._design.paths, self._load, self._drum, SteamSide()
        blowdown = self._design.blowdown
        evaporation_j_kg = drum.steam_j_kg - self._feed_j_kg
        evaporation_j_kg += blowdown * (drum.water_j_kg - self._feed_j_kg)
        drum_kg_s = (evaporator_w + sum(duty_w[name] for name in paths.water)) / evaporation_j_kg
        feed = (1 + blowdown) * drum_kg_s, self._feed_j_kg
        self._solve_path(side, paths.water, duty_w, *feed, (self._drum_pa, self._drum_pa))
        after_roof_j_kg = drum.steam_j_kg + roof_w / drum_kg_s
        pressures_pa = self._drum_pa, load.steam_pressure or np.nan
        side.main_kg_s = self._solve_path(
            side, paths.steam, duty_w, drum_kg_s, after_roof_j_kg, pressures_pa
        )
        if load.reheat_pressure and load.reheat_flow_fraction and load.cold_reheat_temperature:
            cold_j_kg = steam.enthalpy_j_kg(load.reheat_pressure, load.cold_reheat_temperature)
            cold = load.reheat_flow_fraction * side.main_kg_s, cold_j_kg
            self._solve_path(side, paths.reheat, duty_w, *cold, (load.reheat_pressure,) * 2)
        return side

    def _solve_path(
        self,
        side: SteamSide,
        path: Sequence[str],
        duty_w: Mapping[str, Array],
        flow_kg_s: Array,
        fluid_j_kg: Array,
        pressures_pa: tuple[float, float],
    ) -> Array:
        """Fill in one path and return its outlet flow. Each stage has an equal pressure drop."""
        stages = [name for name in path if name in self._design.stages]
        ends_pa = np.linspace(*pressures_pa, len(stages) + 1).tolist()
        for name, inlet_pa, outlet_pa in zip(stages, ends_pa, ends_pa[1:], strict=False):
            boiling_k = steam.saturation_temperature_k(inlet_pa)
            if (spray := ("", *path)[path.index(name)]) in self._design.sprays:
                settings, water_j_kg = self._design.sprays[spray], self._spray_water_j_kg(spray)
                set_point_j_kg = steam.enthalpy_j_kg(outlet_pa, settings.set_point)
                unsprayed_j_kg = fluid_j_kg + duty_w[name] / flow_kg_s
                required_kg_s = flow_kg_s * _water_per_steam(
                    unsprayed_j_kg, set_point_j_kg, water_j_kg
                )
                min_j_kg = steam.enthalpy_j_kg(inlet_pa, boiling_k + _MIN_SUPERHEAT_K)
                max_kg_s = flow_kg_s * _water_per_steam(fluid_j_kg, min_j_kg, water_j_kg)
                if settings.capacity is not None:
                    max_kg_s = np.minimum(max_kg_s, settings.capacity)
                water_kg_s = side.spray_kg_s[spray] = np.minimum(required_kg_s, max_kg_s)
                side.faults[f"{spray}_at_limit"] = required_kg_s > max_kg_s
                side.faults[f"{name}_below_set_point"] = required_kg_s == 0
                flow_kg_s = flow_kg_s + water_kg_s
                fluid_j_kg = fluid_j_kg + water_kg_s / flow_kg_s * (water_j_kg - fluid_j_kg)
            inlet_k = _temperature_k(inlet_pa, fluid_j_kg)
            fluid_j_kg = fluid_j_kg + duty_w[name] / flow_kg_s
            outlet_k = _temperature_k(outlet_pa, fluid_j_kg)
            if name in self._design.paths.water:
                side.faults[f"{name}_steaming"] = fluid_j_kg > self._drum.water_j_kg
                bulk_k = np.minimum((inlet_k + outlet_k) / 2, boiling_k - _MIN_SUPERHEAT_K)
            else:
                bulk_k = np.maximum((inlet_k + outlet_k) / 2, boiling_k + _MIN_SUPERHEAT_K)
            side.fluids[name] = StageFluid(flow_kg_s, outlet_pa, inlet_k, outlet_k, bulk_k)
        return flow_kg_s

    def _spray_water_j_kg(self, spray: str) -> Array:
        water_k = self._design.sprays[spray].water_temperature
        return steam.water_enthalpy_j_kg(self._drum_pa, water_k) if water_k else self._feed_j_kg


def is_beyond_steam_tables(side: SteamSide) -> Mask:
    """Whether, in each row, some stage's outlet is hotter than the steam tables cover."""
    hot = [passage.outlet_k > _MAX_STEAM_K - 1 for passage in side.fluids.values()]
    return np.asarray(np.any(hot, axis=0))


def _water_per_steam(before_j_kg: Array, after_j_kg: Array, water_j_kg: Array) -> Array:
    fraction = np.maximum(spray_fraction(before_j_kg, after_j_kg, water_j_kg), 0.0)
    return np.asarray(fraction / (1 - fraction))


def _temperature_k(pressure_pa: float, enthalpy_j_kg: Array) -> Array:
    """Capped, because an early sweep may overshoot the steam tables."""
    max_j_kg = steam.enthalpy_j_kg(pressure_pa, _MAX_STEAM_K)
    return steam.temperature_k(pressure_pa, np.minimum(enthalpy_j_kg, max_j_kg))
