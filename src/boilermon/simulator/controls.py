"""The unit's control loops and its start-up sequence. They see true values, not the tags."""

from typing import Literal

from boilermon.simulator import water
from boilermon.simulator.design import FULL_AIR_MOL_S, FULL_FUEL_KG_S, LIVE_STEAM_PA, SPRAYS
from boilermon.simulator.dynamics import clamp, step_lag

Order = Literal["fire", "purge", "box up"]

_MIN_AIR, _NATURAL_DRAUGHT = 0.30, 0.01  # of full air: with the fans running, and without
_BYPASS_LOAD, _MAX_BYPASS_OPENING = 0.16, 1.5  # the flow that cools the superheaters in a start
_SYNCHRONISING_PA = 8e6
_LOADING_PER_S = 0.007 / 60  # from synchronising until the demand is met
_WARMING_K_S = 1.5 / 60  # the limit on saturation temperature, for the drum's sake
_DRY_WARMING_K_S = 0.7 / 60  # while little steam cools the superheaters
_FUEL_PER_K_S = 2.7  # fraction of full fuel that warms the evaporator by 1 K/s


def sliding_pressure_pa(load: float) -> float:
    return LIVE_STEAM_PA - 2.9e6 * clamp((0.85 - load) / 0.35, 0.0, 1.7)


def nominal_excess_air(load: float) -> float:
    return 1.20 + 0.15 * max(0.85 - load, 0.0) / 0.35


class UnitMaster:
    """The turbine valve holds steam flow; firing holds a pressure that slides with load."""

    def __init__(self, load: float, pressure_pa: float) -> None:
        """At a load of zero the unit is off."""
        self.synchronised = load > 0
        self.valve = load * LIVE_STEAM_PA / pressure_pa
        self.feeder_kg_s = load * FULL_FUEL_KG_S
        self._is_loading = False
        self._demand = self._turbine_demand = load
        self._boiling_k = water.boiling_k(pressure_pa)  # pressure is controlled in these terms
        self._trim = self._error_k = 0.0

    def shut_down(self, pressure_pa: float) -> None:
        self.synchronised, self._is_loading = False, True
        self.valve = self.feeder_kg_s = self._trim = 0.0
        self._boiling_k = water.boiling_k(pressure_pa)

    def step(self, target: float, load: float, pressure_pa: float, step_s: float) -> None:
        is_ready = pressure_pa > _SYNCHRONISING_PA and load > 0.9 * _BYPASS_LOAD
        self.synchronised = self.synchronised or is_ready
        if self.synchronised:
            if self._is_loading:
                self._demand += _LOADING_PER_S * step_s
                self._is_loading = self._demand < target
            if not self._is_loading:
                self._demand = target
            # The turbine demand lags like the mills, which limits the pressure swing.
            self._turbine_demand = step_lag(self._turbine_demand, self._demand, 70.0, step_s)
            opening = (self._turbine_demand - load) * step_s / 25.0
            self.valve = clamp(self.valve + opening, 0.1, 1.12)
        else:
            opening = min(_BYPASS_LOAD * LIVE_STEAM_PA / pressure_pa, _MAX_BYPASS_OPENING)
            self.valve = step_lag(self.valve, opening, 500.0, step_s)
            self._demand = self._turbine_demand = load
        self._fire(pressure_pa, step_s)

    def _fire(self, pressure_pa: float, step_s: float) -> None:
        remaining_k = water.boiling_k(sliding_pressure_pa(self._demand)) - self._boiling_k
        limit_k_s = _WARMING_K_S if self._demand > 0.12 else _DRY_WARMING_K_S
        warming_k_s = clamp(remaining_k / 480.0, -limit_k_s, limit_k_s)
        self._boiling_k += warming_k_s * step_s
        error_k = self._boiling_k - water.boiling_k(pressure_pa)
        self._error_k = step_lag(self._error_k, error_k, 30.0, step_s)
        correction = 0.014 * (error_k + 3.0 * (error_k - self._error_k))  # with derivative action
        self._trim = clamp(self._trim + 0.014 * error_k * step_s / 1200.0, -0.2, 0.25)
        fuel = 0.03 + 0.97 * self._demand + _FUEL_PER_K_S * warming_k_s + correction
        fuel += self._trim * max(self._demand, 0.3)
        self.feeder_kg_s = FULL_FUEL_KG_S * clamp(fuel, 0.03, 1.3)


def air_mol_s(order: Order, demand_mol_s: float) -> float:
    return max(demand_mol_s, FULL_AIR_MOL_S * (_NATURAL_DRAUGHT if order == "box up" else _MIN_AIR))


def feedwater_kg_s(leaving_kg_s: float, level_m: float) -> float:
    """Three-element control: replace what leaves the drum, and correct its level."""
    return max(leaving_kg_s - 45.0 * level_m, 0.0)


def overflow_kg_s(level_m: float) -> float:
    """The start-up drain, which discharges the water's expansion. It has no meter."""
    return max(40.0 * (level_m - 0.15), 0.0)


class Attemperator:
    """A cascade: the next stage's outlet temperature sets the target enthalpy after the spray."""

    def __init__(self, name: str) -> None:
        self._set_point_k, self._capacity_kg_s = SPRAYS[name]
        self._integral_j_kg = 3e6
        self.spray_fraction = 0.0  # of the flow that leaves it

    def step(
        self,
        flow_kg_s: float,
        steam_j_kg: float,
        water_j_kg: float,
        pressure_pa: float,
        controlled_k: float,
        step_s: float,
    ) -> None:
        if flow_kg_s < 5.0:
            self.spray_fraction, self._integral_j_kg = 0.0, steam_j_kg
            return
        span_j_kg = steam_j_kg - water_j_kg
        dry_j_kg = water.enthalpy_j_kg(pressure_pa, water.boiling_k(pressure_pa) + 8, steam=True)
        min_j_kg = max(dry_j_kg, steam_j_kg - span_j_kg * self._capacity_kg_s / flow_kg_s)
        min_j_kg = min(min_j_kg, steam_j_kg)
        correction_j_kg = 2200.0 * (self._set_point_k - controlled_k)
        reset_s = 11e3 / flow_kg_s  # the stage responds more slowly at low flow
        self._integral_j_kg += correction_j_kg * step_s / reset_s
        self._integral_j_kg = clamp(self._integral_j_kg, min_j_kg, steam_j_kg)
        target_j_kg = clamp(self._integral_j_kg + correction_j_kg, min_j_kg, steam_j_kg)
        self.spray_fraction = step_lag(
            self.spray_fraction, (steam_j_kg - target_j_kg) / span_j_kg, 15.0, step_s
        )
