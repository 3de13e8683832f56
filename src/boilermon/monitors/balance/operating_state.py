"""Off, starting, moving or steady."""

import numpy as np

from boilermon.config.plant.boiler import Boiler
from boilermon.core.records import Column
from boilermon.monitors.balance.intake import Readings
from boilermon.monitors.filters import ExponentialMovingAverage, Latch, StatefulFilter
from boilermon.physics.basics import Array

_QUICK_S, _SLOW_S, _SETTLED_S = 120.0, 600.0, 600.0
# How far the quick mean may lie from the slow one: load, ln(drum pressure) and O2.
_STEADY_LIMITS = np.array([0.01, 0.006, 0.003])


class OperatingState(StatefulFilter):
    saved_attributes = {"quick": "_quick", "slow": "_slow", "settled": "_settled"}

    def __init__(self, boiler: Boiler) -> None:
        self._boiler = boiler
        self._quick, self._slow = (
            ExponentialMovingAverage(3, _QUICK_S),
            ExponentialMovingAverage(3, _SLOW_S),
        )
        self._settled = Latch(1, _SETTLED_S, 0.0)

    def step(self, time_s: Array, readings: Readings) -> Column:
        """Fired below the minimum load counts as starting, on the way down too."""
        load, rows = readings.load, readings.rows
        pressure_pa, oxygen = map(
            rows.read, (self._boiler.drum.pressure, self._boiler.flue_gas.oxygen)
        )
        levels = np.column_stack([load, np.log(pressure_pa), oxygen])
        drift = self._quick.step(time_s, levels) - self._slow.step(time_s, levels)
        is_calm = ~(np.abs(drift) > _STEADY_LIMITS).any(axis=1) & readings.is_on_load
        is_calm &= rows.blowing_kg_s == 0
        is_steady, _ = self._settled.step(time_s, is_calm[:, None], ~is_calm[:, None])
        states = {
            "unknown": np.isnan(load),
            "off": load == 0,
            "starting": load < self._boiler.minimum_load,
            "steady": is_steady[:, 0],
        }
        first = np.argmax([*states.values(), np.ones(len(load), dtype=bool)], axis=0)
        return np.asarray(np.array([*states, "moving"], dtype=object)[first])
