"""The best timers: tuned on the simulator's own deposit law, which no policy may see."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boilermon.config import Config
from boilermon.physics.basics import HOUR_S, Array
from boilermon.simulator import Scenario
from boilermon.simulator.controls import usual_excess_air
from boilermon.simulator.deposits import USUAL_REMOVAL
from boilermon.simulator.design import FULL_FUEL_KG_S, SOILING, given
from boilermon.simulator.plant import settle_plant
from boilermon.simulator.scenarios import value_at
from boilermon.simulator.surroundings import calm

_LOADS = (0.5, 0.75, 1.0)
_LIGHT, _HEAVY = 0.9, 0.78  # the cleanliness between which a surface's price is taken
_TUNING_H = 24 * 60  # long enough that no timer gains by where the run ends
_INTERVALS_H, _FIRST_H = range(4, 73), range(24)


class Timer(NamedTuple):
    interval_h: float
    first_h: float
    worth_j: float  # of a unit of resistance: the cost of a blow over what it removes


class Surrogate:
    """The plant as a fuel price for each deposit, from its settled states."""

    def __init__(self, config: Config) -> None:
        self._config = config
        states = [[self._settled(load, name) for name in (None, *SOILING)] for load in _LOADS]
        useful_w, efficiency, fuel_kg_s = np.transpose(states)
        lost_w = useful_w[0] * (1 / efficiency[1:] - 1 / efficiency[0])
        self._prices_w = dict(zip(SOILING, lost_w / math.log(_LIGHT / _HEAVY), strict=True))
        self._firing = fuel_kg_s[0] / FULL_FUEL_KG_S

    def best_timer(self, group: str, scenarios: Sequence[Scenario]) -> Timer:
        """The cheapest of all whole-hour intervals and starting hours, over these scenarios."""
        soiling, config = SOILING[group], self._config
        blow_j = config.blowers[group].steam_flow * soiling.blow_s * config.sootblowing.steam_heat
        interval_h, first_h = (grid.ravel() for grid in np.meshgrid(_INTERVALS_H, _FIRST_H))
        resistance, cost_j, removed, blows = np.zeros((4, len(interval_h)))
        for hour in range(_TUNING_H):
            turn, at_h = divmod(hour + 0.5, scenarios[0].hours)
            scenario = scenarios[int(turn) % len(scenarios)]
            load = value_at(scenario.load, at_h)
            pace = value_at(scenario.slagging if group == "furnace" else scenario.fouling, at_h)
            is_blown = (hour - first_h) % interval_h == 0
            taken = is_blown * USUAL_REMOVAL * resistance
            resistance, removed, blows = resistance - taken, removed + taken, blows + is_blown
            growth = pace * np.interp(load, _LOADS, self._firing) * soiling.growth_per_h
            change = growth - resistance / soiling.shedding_h
            price_w = np.interp(load, _LOADS, self._prices_w[group])
            cost_j += is_blown * blow_j + price_w * np.log1p(resistance + change / 2) * HOUR_S
            resistance = resistance + change
        best = np.argmin(cost_j)
        worth_j = blow_j * blows[best] / removed[best]
        return Timer(float(interval_h[best]), float(first_h[best]), float(worth_j))

    def _settled(self, load: float, fouled: str | None) -> Array:
        outside = calm(given(self._config.boiler, "[boiler]"), load, usual_excess_air(load))
        outside.cleanliness = {name: _HEAVY if name == fouled else _LIGHT for name in SOILING}
        values = settle_plant(self._config, outside).values
        useful_w = values["fired_heat"] - values["lost_heat"]
        return np.array([useful_w, useful_w / values["fired_heat"], values["fuel_flow"]])
