"""Detects a frozen or noisy tag, by comparing it with its normal noise."""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.filters import (
    StatefulFilter,
    exponential_sum,
    forward_fill,
    shift_rows,
    true_runs,
)
from boilermon.monitors.screening.noise_statistics import (
    DEADBAND_REPEAT_FRACTION,
    WINDOW_S,
    NoiseEstimator,
    WindowSums,
)
from boilermon.physics.basics import Array, Mask

_FAST_SAMPLING_S = 150.0  # rows further apart cannot tell noise or a jump from the process


# A run of equal values counts as frozen when it is this improbable for a healthy tag: both at the
# observed fraction of repeats, and at that which noise and resolution give on a steady plant.
_PROBABILITY_OBSERVED, _PROBABILITY_STEADY = 1e-6, 1e-5
_MIN_FROZEN_S, _MIN_FROZEN_ROWS = 300.0, 7
_DEADBAND_SAFETY_FACTOR = 4.0

_OUTLIER_SIGMAS, _OUTLIER_ACCURACIES = 3.0, 0.3
_OUTLIER_TIME_CONSTANT_S = 600.0
_NOISY_ABOVE, _NORMAL_BELOW = 0.36, 0.2  # fraction of outliers; one spike is too few


@dataclass(frozen=True, slots=True)
class FlatlineNoiseFlags:
    """The detector's results, by row and tag."""

    change: Array  # since the previous row; NaN unless sampling is fast
    second_difference: Array
    expected_sigma: Array  # of the second difference when healthy; NaN until estimated
    frozen: Mask
    noisy: Mask


class _Runs(NamedTuple):
    """Readings by row and tag, each with the number of times that it has repeated."""

    rows: NDArray[np.intp]
    tags: NDArray[np.intp]
    repeats: Array


class FlatlineNoiseDetector(StatefulFilter):
    """Flags improbably long runs of equal values, and too many large second differences."""

    saved_attributes = {
        "last_time_s": "last_time_s",
        "last_values": "last_values",
        "last_change": "last_change",
        "last_moved_s": "last_moved_s",
        "last_repeats": "last_repeats",
        "last_frozen": "last_frozen",
        "last_outlier_fraction": "last_outlier_fraction",
        "last_noisy": "last_noisy",
        "noise_statistics": "_estimator",
    }

    def __init__(self, channels: int) -> None:
        self.last_time_s = np.array(-np.inf)
        self.last_values = np.full(channels, np.nan)
        self.last_change = np.full(channels, np.nan)
        self.last_moved_s = np.full(channels, np.nan)
        self.last_repeats = np.zeros(channels)
        self.last_frozen = np.zeros(channels, dtype=bool)
        self.last_outlier_fraction = np.zeros(channels)
        self.last_noisy = np.zeros(channels, dtype=bool)
        self._estimator = NoiseEstimator(channels)

    def step(
        self, time_s: Array, values: Array, accuracy: Array, should_move: Mask
    ) -> FlatlineNoiseFlags:
        """Test a block. ``should_move`` marks the values that vary while the tag is healthy."""
        before_s = shift_rows(time_s, self.last_time_s)
        elapsed_s = (time_s - before_s)[:, np.newaxis]
        is_fast = elapsed_s <= _FAST_SAMPLING_S
        change = values - shift_rows(values, self.last_values)
        fast_change = np.where(is_fast, change, np.nan)
        second_difference = fast_change - shift_rows(fast_change, self.last_change)
        is_repeat, difference_size = change == 0, np.abs(second_difference)
        runs = self._find_long_runs(time_s, is_repeat & should_move)
        # The first window is the one that was open, and may get no row.
        starts = np.append(0, np.flatnonzero(time_s // WINDOW_S != before_s // WINDOW_S))
        window = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(time_s)))
        sums = WindowSums.from_rows(
            starts, np.where(should_move, change, np.nan), difference_size, accuracy
        )

        # Faults depend on the statistics, which leave out the windows with a fault. Each
        # iteration settles at least one more window; without faults the first is enough.
        faults = np.zeros((len(starts), 2, values.shape[1]), dtype=bool)
        while True:
            estimator = copy(self._estimator)
            statistics, safety_factor, expected_sigma = estimator.update(sums, faults)
            is_stuck = _is_stuck(runs, is_fast, accuracy, window, statistics, safety_factor)
            # A tag stays frozen through a shutdown, until it moves.
            frozen = forward_fill(is_stuck, is_stuck | ~is_repeat, self.last_frozen)
            limit = np.maximum(_OUTLIER_SIGMAS * expected_sigma, _OUTLIER_ACCURACIES * accuracy)
            outlier_fraction, noisy = self._detect_noise(
                elapsed_s, should_move & (difference_size > limit)
            )
            found = np.stack([sums.count(frozen), sums.count(noisy)], axis=1) > 0
            if np.array_equal(found[:-1], faults[:-1]):
                break
            faults = found
        estimator.mark_faults(found[-1])

        self._estimator, self.last_time_s = estimator, np.array(time_s[-1])
        self.last_values, self.last_change = values[-1].copy(), fast_change[-1].copy()
        fast_change[shift_rows(frozen, self.last_frozen)] = np.nan  # the end of a freeze is no jump
        self.last_frozen, self.last_outlier_fraction, self.last_noisy = (
            frozen[-1],
            outlier_fraction,
            noisy[-1],
        )
        return FlatlineNoiseFlags(fast_change, second_difference, expected_sigma, frozen, noisy)

    def _find_long_runs(self, time_s: Array, repeats: Mask) -> _Runs:
        """Find the readings that have repeated for the minimum time and number of rows."""
        tags, first, end = true_runs(repeats)
        is_carried = first == 0
        earlier = np.where(is_carried, self.last_repeats[tags], 0.0)
        moved_s = np.where(is_carried, self.last_moved_s[tags], time_s[first - 1])
        counts, is_open = earlier + end - first, end == len(time_s)
        self.last_repeats = np.zeros(repeats.shape[1])
        self.last_moved_s = np.full(repeats.shape[1], time_s[-1])
        self.last_repeats[tags[is_open]] = counts[is_open]
        self.last_moved_s[tags[is_open]] = moved_s[is_open]

        lengths = (end - first) * (counts >= _MIN_FROZEN_ROWS)
        run = np.repeat(np.arange(len(lengths)), lengths)
        within = np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]
        rows = first[run] + within
        kept = time_s[rows] - moved_s[run] >= _MIN_FROZEN_S
        return _Runs(rows[kept], tags[run][kept], (earlier[run] + within + 1)[kept])

    def _detect_noise(self, elapsed_s: Array, is_outlier: Mask) -> tuple[Array, Mask]:
        """Return each tag's latest fraction of outliers, and where it counts as noisy."""
        # Outliers in more than three tags at once are a plant upset.
        is_outlier = is_outlier & (is_outlier.sum(axis=1, keepdims=True) <= 3)
        keep = np.exp(-elapsed_s / _OUTLIER_TIME_CONSTANT_S)
        weight = np.minimum(1 - keep, 0.1)  # a few sparse rows must not be enough
        # The fraction of a tag with no outlier only decays, so it needs no row-by-row sum.
        last, noisy = self.last_outlier_fraction * keep.prod(), np.zeros_like(is_outlier)
        active = (
            is_outlier.any(axis=0) | self.last_noisy | (self.last_outlier_fraction > _NOISY_ABOVE)
        )
        if active.any():
            fractions = exponential_sum(
                keep, weight * is_outlier[:, active], self.last_outlier_fraction[active]
            )
            is_high, was_noisy = fractions > _NOISY_ABOVE, self.last_noisy[active]
            noisy[:, active] = forward_fill(
                is_high, is_high | (fractions < _NORMAL_BELOW), was_noisy
            )
            last[active] = fractions[-1]
        return last, noisy


def _is_stuck(
    runs: _Runs,
    is_fast: Mask,
    accuracy: Array,
    window: NDArray[np.intp],
    statistics: Array,
    safety_factor: Array,
) -> Mask:
    """Mark the runs of equal values that are too long for the tag's statistics."""
    is_stuck, (rows, tags, repeats) = np.zeros_like(accuracy, dtype=bool), runs
    if len(rows):
        repeat_fraction, sigma, typical_accuracy, resolution = statistics[window[rows], :, tags].T
        min_noise = sigma / safety_factor[window[rows], tags] / np.sqrt(6)
        min_noise *= np.minimum(accuracy[rows, tags] / typical_accuracy, 1.0)
        steady_fraction = np.tanh(resolution / min_noise / np.sqrt(2 * np.pi))  # nearly erf
        max_repeats = _improbable_run_length(repeat_fraction, steady_fraction)
        # Sparse rows come out of a historian, whose compression makes repeats come in runs.
        max_repeats *= np.where(is_fast[rows, 0], 1.0, _DEADBAND_SAFETY_FACTOR)
        is_stuck[rows, tags] = repeats >= max_repeats
    return is_stuck


def _improbable_run_length(observed_fraction: Array, steady_fraction: Array) -> Array:
    """Return how many repeats in a row mean a frozen tag; NaN until it has statistics."""
    by_count = np.log(_PROBABILITY_OBSERVED) / np.log(np.clip(observed_fraction, 1e-3, 1 - 1e-9))
    by_count *= np.where(observed_fraction > DEADBAND_REPEAT_FRACTION, _DEADBAND_SAFETY_FACTOR, 1.0)
    by_noise = np.log(_PROBABILITY_STEADY) / np.log(np.clip(steady_fraction, 1e-3, 0.9))
    return np.asarray(np.maximum(by_count, np.fmax(by_noise, _MIN_FROZEN_ROWS)))
