"""Accumulates the fatigue and creep usage of a header, in the manner of EN 12952-4.

The totals are kept across restarts and changes of config, and are never recalculated.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from boilermon.monitors.base import State, StateMismatchError
from boilermon.monitors.headers.model import HeaderModel
from boilermon.monitors.headers.sample_interval import SampleIntervals
from boilermon.physics.basics import HOUR_S, Array, Mask
from boilermon.physics.materials.creep import CREEP_THRESHOLD_K
from boilermon.physics.materials.fatigue import FatigueCurve, cycle_temperature_k
from boilermon.physics.materials.rainflow import Cycle, RainflowCounter

MAX_LIFE_H = 1e6
_RAINFLOW_GATE_PA = 40e6  # well above the noise at a hole, and well below any damaging range
_MIN_FORECAST_H = 24.0  # of observation
_SIGNIFICANT_CREEP_1_H = 1e-7  # 1 % in 100,000 h
_TOTAL_IDS = ("creep", "observed_h", "unobserved_h", "extrapolated_h")  # in the saved state


@dataclass(frozen=True, slots=True)
class UsageTotals:
    """The totals after each row. Usage is a fraction of the life."""

    fatigue_by_hole: Array  # of closed and open cycles, since monitoring began
    fatigue: Array  # of closed cycles at the worst hole, including `initial_usage`
    fatigue_residue: Array  # what the open cycles would add
    creep: Array  # including `initial_usage`
    unobserved_h: Array
    extrapolated_h: Array
    remaining_h: Array


class _HoleFatigue:
    """The rainflow count and the fatigue usage of one hole."""

    def __init__(
        self, curve: FatigueCurve, closed_usage: float, reversals: list[tuple[float, float]]
    ) -> None:
        """``reversals`` holds the stress and the metal temperature of each open reversal."""
        self._curve, self.closed_usage = curve, closed_usage
        self.rainflow = RainflowCounter(_RAINFLOW_GATE_PA, list(reversals))

    @property
    def open_range_pa(self) -> float:
        return float(np.ptp([stress_pa for stress_pa, _ in self.rainflow.residue] or [0]))

    def step(self, stress_pa: Array, metal_k: Array) -> Array:
        """Return two rows: the usage of closed cycles, and that of open ones as half cycles."""
        reversals = self.rainflow.residue  # updated in place by the count
        halves = [self._cycle_usage(pair) / 2 for pair in pairwise(reversals)]
        rows, usages = [0], [(self.closed_usage, sum(halves))]
        for row, closed in self.rainflow.count(stress_pa, metal_k):
            self.closed_usage += sum(map(self._cycle_usage, closed))
            if len(reversals) > 1:  # only the last half cycle can be new
                newest = self._cycle_usage((reversals[-2], reversals[-1])) / 2
                halves[len(reversals) - 2 :] = [newest]
            rows.append(row)
            usages.append((self.closed_usage, sum(halves)))
        return np.repeat(usages, np.diff([*rows, len(stress_pa)]), axis=0).T

    def _cycle_usage(self, cycle: Cycle) -> float:
        (first_pa, first_k), (second_pa, second_k) = cycle
        range_pa, mean_pa = abs(first_pa - second_pa), (first_pa + second_pa) / 2
        cycle_k = cycle_temperature_k(first_k, second_k)
        return 1 / self._curve.allowed_cycles(range_pa, mean_pa, cycle_k)


class HeaderUsage:
    """The life counters of one header: fatigue at each hole, creep, and hours."""

    def __init__(self, model: HeaderModel) -> None:
        self._model = model
        self._holes = [_HoleFatigue(model.fatigue_curve, 0.0, []) for _ in model.hole_angles]
        self._totals = np.zeros(len(_TOTAL_IDS))

    def state(self) -> State:
        holes = [
            {
                "angle": angle,
                "booked": hole.closed_usage,
                "residue": [[stress_pa, metal_k] for stress_pa, metal_k in hole.rainflow.residue],
            }
            for angle, hole in zip(self._model.hole_angles, self._holes, strict=True)
        ]
        return {"holes": holes, **dict(zip(_TOTAL_IDS, self._totals.tolist(), strict=True))}

    def restore(self, state: State) -> bool:
        """Restore the counters, and return whether the config has moved the holes.

        If it has, every hole continues from the history of the worst saved hole. Raises
        StateMismatchError if a counter is damaged.
        """
        self._totals = np.array([_decode_counter(state, key) for key in _TOTAL_IDS])
        curve = self._model.fatigue_curve
        holes = [_decode_hole(saved, curve) for saved in state["holes"]]
        if not holes:
            raise StateMismatchError("the fatigue history is empty")
        have_moved = tuple(saved["angle"] for saved in state["holes"]) != self._model.hole_angles
        if have_moved:
            worst = max(holes, key=lambda hole: (hole.closed_usage, hole.open_range_pa))
            holes = [
                _HoleFatigue(curve, worst.closed_usage, worst.rainflow.residue) for _ in self._holes
            ]
        self._holes = holes
        return have_moved

    def step(
        self,
        intervals: SampleIntervals,
        hole_pa: Array,
        bore_k: Array,
        hottest_k: Array,
        gauge_pa: Array,
    ) -> UsageTotals:
        """Accumulate rows. Each covers the time since the previous row, unless that was a gap."""
        header = self._model.header
        # The other two principal stresses at the edge are −p, so this is the Tresca stress.
        difference_pa = hole_pa + gauge_pa[:, None]
        closed_usage, open_usage = np.stack(
            [hole.step(difference_pa[:, n], bore_k[:, n]) for n, hole in enumerate(self._holes)],
            axis=2,
        )
        hours = np.nan_to_num(intervals.elapsed_s, posinf=0.0) / HOUR_S
        is_observed = np.isfinite(difference_pa[:, 0])
        is_observed &= intervals.elapsed_s <= intervals.gap_threshold_s
        creep_1_h, is_extrapolated = self._creep_rate_1_h(hottest_k, gauge_pa)
        rates = {
            "creep": np.where(is_observed, creep_1_h, 0.0),
            "observed_h": is_observed,
            "unobserved_h": ~is_observed,
            "extrapolated_h": is_observed & is_extrapolated,
        }
        increments = np.column_stack([rates[key] for key in _TOTAL_IDS]) * hours[:, None]
        totals = self._totals + np.cumsum(increments, axis=0)
        self._totals = totals[-1]
        creep, observed_h, unobserved_h, extrapolated_h = totals.T

        fatigue_by_hole = closed_usage + open_usage
        fatigue, with_open_cycles = closed_usage.max(axis=1), fatigue_by_hole.max(axis=1)
        # The mean rate so far is assumed for the unobserved hours, and for the future.
        rate_1_h = (fatigue + creep) / observed_h
        initial_usage = header.fatigue.initial_usage + header.creep.initial_usage
        left = np.maximum(
            1 - initial_usage - with_open_cycles - creep - rate_1_h * unobserved_h, 0.0
        )
        remaining_h = np.where(left > 0, np.minimum(left / rate_1_h, MAX_LIFE_H), 0.0)
        has_forecast = observed_h >= _MIN_FORECAST_H - 1e-6
        if self._model.steel.creep is None:
            has_forecast &= extrapolated_h == 0
            creep = np.where(extrapolated_h > 0, np.nan, creep)
        return UsageTotals(
            fatigue_by_hole=fatigue_by_hole,
            fatigue=fatigue + header.fatigue.initial_usage,
            fatigue_residue=with_open_cycles - fatigue,
            creep=creep + header.creep.initial_usage,
            unobserved_h=unobserved_h,
            extrapolated_h=extrapolated_h,
            remaining_h=np.where(has_forecast, remaining_h, np.nan),
        )

    def _creep_rate_1_h(self, hottest_k: Array, gauge_pa: Array) -> tuple[Array, Mask]:
        """Return the life used per hour, and where that lies beyond the steel's creep data."""
        model, settings = self._model, self._model.header.creep
        metal_k = hottest_k + settings.temperature_allowance
        if model.steel.creep is None:
            return np.zeros(len(metal_k)), metal_k > CREEP_THRESHOLD_K
        wall_m = settings.minimum_measured_wall or model.header.wall
        membrane = (model.header.outer_diameter - wall_m) / (2 * wall_m)
        stress_pa = (
            gauge_pa * membrane / (settings.ligament_efficiency * settings.strength_fraction)
        )
        curve = model.steel.creep.mean
        rate_1_h = 1 / curve.rupture_time_h(stress_pa, metal_k)
        return rate_1_h, ~curve.covers(stress_pa, metal_k) & (rate_1_h > _SIGNIFICANT_CREEP_1_H)


def _decode_counter(state: State, key: str) -> float:
    value = state[key]
    if not (isinstance(value, int | float) and value >= 0):
        raise StateMismatchError(f"the life counter {key!r} is {value!r}")
    return float(value)


def _decode_hole(state: State, curve: FatigueCurve) -> _HoleFatigue:
    reversals = [(stress_pa, metal_k) for stress_pa, metal_k in state["residue"]]
    if not all(math.isfinite(stress_pa + metal_k) for stress_pa, metal_k in reversals):
        raise StateMismatchError("an open fatigue cycle has no value")
    return _HoleFatigue(curve, _decode_counter(state, "booked"), reversals)
