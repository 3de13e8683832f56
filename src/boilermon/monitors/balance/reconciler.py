"""Finds the state of the boiler that agrees best with all readings and all checks."""

from dataclasses import dataclass

import numpy as np

from boilermon.config.plant.baseline import Baseline
from boilermon.config.plant.boiler import Boiler
from boilermon.monitors.balance.checks import FEEDERS
from boilermon.monitors.balance.diagnosis import Diagnosis, diagnose, true_steps
from boilermon.monitors.balance.intake import Readings
from boilermon.monitors.balance.linear import Linearised
from boilermon.monitors.balance.lineariser import Lineariser
from boilermon.monitors.balance.rows import FUEL, FUEL_VARIABLES, Rows
from boilermon.monitors.balance.solution import Solution
from boilermon.monitors.filters import ExponentialMovingAverage, NoiseVarianceRatio, StatefulFilter
from boilermon.monitors.instruments import Instruments
from boilermon.physics.basics import Array, Mask

CHECK_SMOOTHING_S = 300.0
_FUEL_SMOOTHING_S = 1500.0
FUEL_PAUSE_S = 600.0  # the coal in the bunkers outlasts an outage
_REFINEMENTS = 2  # of a replaced tag, whose first guess may be far off
_UNREST_MEMORY_S = 600.0
_UNREST_LOAD_RATE_PER_S = 0.007 / 60  # a ramp this fast doubles the variance of the checks


@dataclass(frozen=True, slots=True)
class Estimate:
    """For the rows of a block that are on load."""

    time_s: Array
    solution: Solution
    linear: Linearised
    diagnosis: Diagnosis
    is_missing: Mask
    false_step: Array  # the size of a jump that the checks do not bear out
    is_replaced: Mask
    pace_per_s: Array  # how fast the load has lately been moving

    @property
    def is_guess(self) -> Mask:
        """The replaced readings that no check pins down to within their accuracy."""
        is_guess = np.zeros(self.is_replaced.shape, dtype=bool)
        for rows, model, bad in self.linear.groups(self.is_replaced):
            variance = np.diag(model.gain(bad, smoothed=True).covariance)
            is_guess[rows] = bad & (variance > (2 * model.accuracy) ** 2)
        return is_guess


class Reconciler(StatefulFilter):
    saved_attributes = {
        "lineariser": "_lineariser",
        "residuals": "_residuals",
        "steps": "_steps",
        "fuel": "_fuel",
        "noise_left": "_noise_left",
        "ramp": "_ramp",
        "pace": "_pace",
    }

    def __init__(
        self, boiler: Boiler, baseline: Baseline | None, instruments: Instruments, checks: int
    ) -> None:
        self._lineariser = Lineariser(boiler, baseline, instruments)
        self._infers_fuel = baseline is not None and FEEDERS in baseline.checks
        self._residuals = ExponentialMovingAverage(2 * checks, CHECK_SMOOTHING_S)
        self._steps = ExponentialMovingAverage(
            len(instruments.names) + len(FUEL_VARIABLES), CHECK_SMOOTHING_S
        )
        self._fuel = ExponentialMovingAverage(len(FUEL_VARIABLES), _FUEL_SMOOTHING_S, FUEL_PAUSE_S)
        self._noise_left = NoiseVarianceRatio(CHECK_SMOOTHING_S)
        self._noise_left_in_baseline = (
            self._noise_left.at_steps_of(baseline.step_s) if baseline else 1.0
        )
        self._ramp = ExponentialMovingAverage(1, CHECK_SMOOTHING_S / 2)
        self._pace = ExponentialMovingAverage(1, _UNREST_MEMORY_S)

    def step(self, time_s: Array, readings: Readings) -> Estimate:
        """Needs at least one row on load."""
        on = readings.is_on_load
        time_s, rows, is_missing = time_s[on], readings.rows[on], readings.is_missing[on]
        step, load = readings.step[on], readings.load[on]
        first = self._lineariser.solve(rows)
        residuals = self._lineariser.residuals(first)
        linear = self._lineariser.linearised(time_s, load, first, residuals)

        # Fill the missing tags first, so that their guesses leave nothing in the smoothed checks.
        if len(gappy := np.flatnonzero(is_missing.any(axis=1))):
            values = rows.values.copy()
            filled = self._reconciled(
                linear[gappy], rows[gappy], residuals[gappy], is_missing[gappy]
            )
            values[gappy] = np.where(is_missing[gappy], filled, values[gappy])
            rows = rows.with_values(values)
            residuals[gappy] = self._residuals_at(rows[gappy])

        ramp = self._ramp.step(time_s, readings.load_rate_per_s[on, np.newaxis])
        pace_per_s = np.sqrt(self._pace.step(time_s, ramp**2)[:, 0])
        smoothed, is_true = self._smoothed_checks(time_s, linear, rows, residuals, step, is_missing)
        false_step = np.where(is_true, 0.0, step)
        is_bad = is_missing | (false_step != 0)
        noisier = np.maximum(self._noise_left.step(time_s) / self._noise_left_in_baseline, 1.0)
        unrest = (1 + noisier) / 2 + (pace_per_s / _UNREST_LOAD_RATE_PER_S) ** 2
        diagnosis = diagnose(linear, smoothed, is_bad, unrest)
        is_bad |= diagnosis.is_certain

        shift = step * is_true - diagnosis.likely_error - diagnosis.error * diagnosis.is_certain
        rows = rows.with_values(rows.values + shift)
        if len(moved := np.flatnonzero(shift.any(axis=1))):
            residuals[moved] = self._residuals_at(rows[moved])
        values = self._reconciled(linear, rows, residuals, is_bad)
        fuel_shift = self._fuel_shift(linear, smoothed, is_bad, diagnosis)
        values[:, FUEL] = self._fuel.step(time_s, fuel_shift)
        solution = self._lineariser.solve(rows.with_values(values))
        return Estimate(
            time_s,
            solution,
            linear,
            diagnosis,
            is_missing,
            false_step,
            is_bad,
            pace_per_s,
        )

    def _smoothed_checks(
        self,
        time_s: Array,
        linear: Linearised,
        rows: Rows,
        residuals: Array,
        step: Array,
        is_missing: Mask,
    ) -> tuple[Array, Mask]:
        """The checks with every jump left in that they bear out, and which jumps those are."""
        as_read = residuals.copy()
        if len(jumped := np.flatnonzero(step.any(axis=1))):
            as_read[jumped] = self._residuals_at(rows.with_values(rows.values + step)[jumped])
        both = self._residuals.step(time_s, np.hstack([residuals, as_read]))
        without_jumps, as_read = np.hsplit(np.nan_to_num(both), 2)
        smoothed_step = self._steps.step(time_s, step)
        smoothed_step[np.abs(smoothed_step) < 1e-9] = 0.0
        is_true = true_steps(linear, without_jumps, smoothed_step, is_missing)
        # A jump is true as well if the readings would be physically impossible without it.
        known_without, known_with = (half.sum(axis=1) for half in np.hsplit(np.isfinite(both), 2))
        is_true |= (known_with > known_without)[:, np.newaxis] & (step != 0)
        mixed = as_read - linear.residuals_of(smoothed_step * ~is_true)
        return np.where(is_true.any(axis=1, keepdims=True), mixed, without_jumps), is_true

    def _residuals_at(self, rows: Rows) -> Array:
        return self._lineariser.residuals(self._lineariser.solve(rows))

    def _reconciled(self, linear: Linearised, rows: Rows, residuals: Array, is_bad: Mask) -> Array:
        values = rows.values - _correction(linear, residuals, is_bad)
        rough = np.flatnonzero(is_bad.any(axis=1))
        for _ in range(_REFINEMENTS if len(rough) else 0):
            start, near = rows.values[rough], linear[rough]
            at_start = self._residuals_at(rows[rough].with_values(values[rough]))
            at_start += near.residuals_of(np.nan_to_num(start - values[rough]))
            values[rough] = start - _correction(near, at_start, is_bad[rough])
        return values

    def _fuel_shift(
        self, linear: Linearised, smoothed: Array, is_bad: Mask, diagnosis: Diagnosis
    ) -> Array:
        """The moisture and ash beyond the analysis that the smoothed checks imply.

        The feeders give the heating value. Water adds gas and ash hardly does, so the gas-side
        balances part the two.
        """
        shift = -diagnosis.likely_error[:, FUEL]
        unexplained = smoothed - linear.residuals_of(diagnosis.likely_error)
        for rows, model, bad in linear.groups(is_bad):
            shift[rows] -= unexplained[rows] @ model.gain(bad, smoothed=True).correction[FUEL].T
        return shift * self._infers_fuel


def _correction(linear: Linearised, residuals: Array, is_bad: Mask) -> Array:
    correction = np.zeros(is_bad.shape)
    for rows, model, bad in linear.groups(is_bad):
        correction[rows] = (
            np.nan_to_num(residuals[rows]) @ model.gain(bad, smoothed=False).correction.T
        )
    return correction
