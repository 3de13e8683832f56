"""Finds the best fixed timers, using the simulator's deposit law, which the policies cannot see."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boilermon.config import Config
from boilermon.physics.basics import HOUR_S, Array
from boilermon.simulator import Scenario
from boilermon.simulator.controls import nominal_excess_air
from boilermon.simulator.deposits import DEFAULT_REMOVAL
from boilermon.simulator.design import DEPOSIT_LAWS, FULL_FUEL_KG_S, require
from boilermon.simulator.plant import settle_plant
from boilermon.simulator.scenarios import value_at
from boilermon.simulator.surroundings import reference_conditions

_LOADS = (0.5, 0.75, 1.0)
# A surface's fuel price is the slope between these two values of cleanliness.
_LIGHTLY_FOULED, _HEAVILY_FOULED = 0.9, 0.78
_TUNING_H = 24 * 60  # long enough that no timer gains by where the run ends
_INTERVALS_H, _FIRST_H = range(4, 73), range(24)


class BlowTimer(NamedTuple):
    """The fixed schedule of one blower group."""

    interval_h: float
    first_h: float
    removal_cost_j: float  # per unit of resistance: a blow's cost over what it removes


class TimerOptimiser:
    """Tunes timers on a simple model: a fuel price for each deposit, from steady states."""

    def __init__(self, config: Config) -> None:
        self._config = config
        states = [
            [self._solve_steady_state(load, name) for name in (None, *DEPOSIT_LAWS)]
            for load in _LOADS
        ]
        useful_w, efficiency, fuel_kg_s = np.transpose(states)
        lost_w = useful_w[0] * (1 / efficiency[1:] - 1 / efficiency[0])
        self._prices_w = dict(
            zip(DEPOSIT_LAWS, lost_w / math.log(_LIGHTLY_FOULED / _HEAVILY_FOULED), strict=True)
        )
        self._firing = fuel_kg_s[0] / FULL_FUEL_KG_S

    def find_best_timer(self, group: str, scenarios: Sequence[Scenario]) -> BlowTimer:
        """Return the cheapest of all whole-hour intervals and starting hours, for the scenarios."""
        soiling, config = DEPOSIT_LAWS[group], self._config
        blow_j = config.blowers[group].steam_flow * soiling.blow_s * config.sootblowing.steam_heat
        interval_h, first_h = (grid.ravel() for grid in np.meshgrid(_INTERVALS_H, _FIRST_H))
        resistance, cost_j, removed, blows = np.zeros((4, len(interval_h)))
        for hour in range(_TUNING_H):
            repeat, at_h = divmod(hour + 0.5, scenarios[0].hours)
            scenario = scenarios[int(repeat) % len(scenarios)]
            load = value_at(scenario.load, at_h)
            rate = value_at(scenario.slagging if group == "furnace" else scenario.fouling, at_h)
            is_blown = (hour - first_h) % interval_h == 0
            removal = is_blown * DEFAULT_REMOVAL * resistance
            resistance, removed, blows = resistance - removal, removed + removal, blows + is_blown
            growth = rate * np.interp(load, _LOADS, self._firing) * soiling.growth_per_h
            change = growth - resistance / soiling.shedding_h
            price_w = np.interp(load, _LOADS, self._prices_w[group])
            cost_j += is_blown * blow_j + price_w * np.log1p(resistance + change / 2) * HOUR_S
            resistance = resistance + change
        best = np.argmin(cost_j)
        removal_cost_j = blow_j * blows[best] / removed[best]
        return BlowTimer(float(interval_h[best]), float(first_h[best]), float(removal_cost_j))

    def _solve_steady_state(self, load: float, fouled: str | None) -> Array:
        outside = reference_conditions(
            require(self._config.boiler, "[boiler]"), load, nominal_excess_air(load)
        )
        outside.cleanliness = {
            name: _HEAVILY_FOULED if name == fouled else _LIGHTLY_FOULED for name in DEPOSIT_LAWS
        }
        values = settle_plant(self._config, outside).values
        useful_w = values["fired_heat"] - values["lost_heat"]
        return np.array([useful_w, useful_w / values["fired_heat"], values["fuel_flow"]])
