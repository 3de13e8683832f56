"""Estimates each tag's normal noise, over windows of 30 min and from healthy rows only."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.filters import StatefulFilter
from boilermon.physics.basics import Array, Mask

WINDOW_S = 1800.0  # the statistics are updated on these boundaries of data time
DEADBAND_REPEAT_FRACTION = 0.6  # above this, repeats come from a deadband and not from chance

_MIN_WINDOW_ROWS = 20
_WINDOWS_AVERAGED = 12
_MAX_NOISY_WINDOWS = 48  # noise that lasts a day is accepted as normal for the tag
_DEADBAND_ACCURACIES = 2.5

# The rows of the window sums: counts of rows, of repeats and of second differences, and the sums
# of the accuracy and of the absolute second difference.
_ROW_COUNT, _REPEAT_COUNT, _ACCURACY_SUM, _DIFFERENCE_COUNT, _DIFFERENCE_SUM = _SUMS = range(5)
# The rows of the statistics. The sigma is that of the second difference, at the typical accuracy.
_REPEAT_FRACTION, _SIGMA, _TYPICAL_ACCURACY, _RESOLUTION = _STATISTICS = range(4)


@dataclass(frozen=True, slots=True)
class WindowSums:
    """The sums of a block's rows in each window. Only the first window can be empty."""

    starts: NDArray[np.intp]  # the first row of each window
    sums: Array  # by window, sum and tag; _DIFFERENCE_SUM is added later, with outliers capped
    min_change: Array  # by window and tag
    second_difference: Array  # absolute, by row and tag; 0 where it does not count
    accuracy: Array

    @classmethod
    def from_rows(
        cls, starts: NDArray[np.intp], change: Array, second_difference: Array, accuracy: Array
    ) -> Self:
        counts, is_repeat = np.isfinite(change), change == 0
        has_difference = counts & np.isfinite(second_difference)
        terms = {
            _ROW_COUNT: counts,
            _REPEAT_COUNT: is_repeat,
            _ACCURACY_SUM: counts * accuracy,
            _DIFFERENCE_COUNT: has_difference,
        }
        sums = np.zeros((len(starts), len(_SUMS), change.shape[1]))
        for position, values in terms.items():
            sums[:, position] = _reduce_windows(np.add, values, starts, 0.0)
        sizes = np.where(counts & ~is_repeat, np.abs(change), np.inf)
        min_change = _reduce_windows(np.minimum, sizes, starts, np.inf)
        differences = np.where(has_difference, second_difference, 0.0)
        return cls(starts, sums, min_change, differences, accuracy)

    def count(self, flags: Mask) -> Array:
        """Count the flagged rows of each window and tag."""
        if not flags.any():
            return np.zeros(self.min_change.shape)
        return _reduce_windows(np.add, flags, self.starts, 0.0)


def _reduce_windows(
    operation: np.ufunc, rows: Array | Mask, starts: NDArray[np.intp], if_empty: float
) -> Array:
    reduced: Array = operation.reduceat(rows, starts, dtype=float)
    if len(starts) > 1 and starts[1] == 0:
        reduced[0] = if_empty
    return reduced


class NoiseEstimator(StatefulFilter):
    """Averages each window into the tag's statistics, unless the tag had a fault in that window.

    No array is changed in place, so a shallow copy can process a block on trial.
    """

    saved_attributes = {
        "window_sums": "_sums",
        "min_change": "_min_change",
        "had_fault": "_had_fault",
        "noisy_windows": "_noisy_windows",
        "windows": "_windows",
        "statistics": "_statistics",
    }

    def __init__(self, channels: int) -> None:
        self._sums = np.zeros((len(_SUMS), channels))  # of the open window
        self._min_change = np.full(channels, np.inf)
        self._had_fault = np.zeros((2, channels), dtype=bool)  # frozen, noisy
        self._noisy_windows = np.zeros(channels)
        self._windows = np.zeros(channels)
        self._statistics = np.full((len(_STATISTICS), channels), np.nan)

    def update(self, windows: WindowSums, faults: Mask) -> tuple[Array, Array, Array]:
        """Add a block. ``faults`` is by window, kind of fault and tag; the last window stays open.

        Returns the statistics that apply in each window, the safety factor on their sigma, and
        the expected sigma of the second difference on each row.
        """
        statistics, safety_factors = [], []
        sigmas = np.empty_like(windows.second_difference)
        starts = windows.starts.tolist()
        for window, rows in enumerate(map(slice, starts, [*starts[1:], None])):
            if window:
                self._close_window(self._had_fault | faults[window - 1])
            repeat_fraction, sigma, typical_accuracy, _ = self._statistics
            accuracy = windows.accuracy[rows]
            safety_factor = 1 + 0.8 / self._windows**1.5  # the first windows may be untypical
            # Some noise grows with the reading and some does not, so each test assumes the worse.
            expected = sigma * safety_factor * np.maximum(accuracy / typical_accuracy, 1.0)
            # A tag with a deadband moves in steps, however smooth the process is.
            if (has_deadband := repeat_fraction > DEADBAND_REPEAT_FRACTION).any():
                step = np.maximum(expected / (1 - repeat_fraction), _DEADBAND_ACCURACIES * accuracy)
                expected = np.where(has_deadband, step, expected)
            cap = 4 * np.fmax(expected, 0.5 * accuracy)
            capped = np.minimum(windows.second_difference[rows], cap)
            self._sums = self._sums + windows.sums[window]
            self._sums[_DIFFERENCE_SUM] += capped.sum(axis=0)
            self._min_change = np.minimum(self._min_change, windows.min_change[window])
            statistics.append(self._statistics)
            safety_factors.append(safety_factor)
            sigmas[rows] = expected
        return np.array(statistics), np.array(safety_factors), sigmas

    def mark_faults(self, faults: Mask) -> None:
        """Record the faults in the open window, by kind of fault and tag."""
        self._had_fault = self._had_fault | faults

    def _close_window(self, had_fault: Mask) -> None:
        rows, repeats, accuracy_sum, differences, difference_sum = self._sums
        was_frozen, was_noisy = had_fault
        self._noisy_windows = (self._noisy_windows + 1) * was_noisy
        is_rejected = was_frozen | (was_noisy & (self._noisy_windows <= _MAX_NOISY_WINDOWS))
        is_accepted = (rows >= _MIN_WINDOW_ROWS) & ~is_rejected
        self._windows = self._windows + is_accepted

        # For Gaussian noise, sigma is sqrt(π/2) times the mean absolute value.
        sigma = np.sqrt(np.pi / 2) * difference_sum / differences
        sigma = np.where(differences >= _MIN_WINDOW_ROWS / 2, sigma, np.nan)
        old = self._statistics
        new = np.array([repeats / rows, sigma, accuracy_sum / rows, self._min_change])
        mean = old + (new - old) / np.minimum(self._windows, _WINDOWS_AVERAGED)
        mean[_RESOLUTION] = np.minimum(old[_RESOLUTION], new[_RESOLUTION])
        self._statistics = np.where(
            is_accepted & np.isfinite(new), np.where(np.isnan(old), new, mean), old
        )
        is_closed = is_accepted | is_rejected  # a window with too few rows runs on
        self._sums = np.where(is_closed, 0.0, self._sums)
        self._min_change = np.where(is_closed, np.inf, self._min_change)
        self._had_fault = np.zeros_like(self._had_fault)
