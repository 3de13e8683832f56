"""Tracks the typical interval between rows, and from it the interval that counts as a gap."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boilermon.monitors.filters import StatefulFilter, shift_rows
from boilermon.physics.basics import Array

_MEDIAN_WINDOW = 5  # intervals
_GAP_FACTOR = 3.5  # times the typical interval
_MAX_GAP_THRESHOLD_S = 1800.0


@dataclass(frozen=True, slots=True)
class SampleIntervals:
    """The time between rows, by row."""

    elapsed_s: Array  # since the previous row; infinite for the very first
    typical_s: Array  # the running median; 0 until there has been an interval
    gap_threshold_s: Array  # a longer interval is a gap


class SampleIntervalTracker(StatefulFilter):
    """Keeps a running median of the intervals between rows."""

    saved_attributes = {"last_time_s": "_last_time_s", "last_steps_s": "_last_intervals_s"}

    def __init__(self, min_interval_s: float) -> None:
        """Rows closer together than ``min_interval_s`` do not lower the gap threshold further."""
        self._min_interval_s = min_interval_s
        self._last_time_s = np.array(np.nan)
        self._last_intervals_s = np.full(_MEDIAN_WINDOW - 1, np.nan)

    def step(self, time_s: Array) -> SampleIntervals:
        elapsed_s = time_s - shift_rows(time_s, self._last_time_s)
        recent_s = np.concatenate([self._last_intervals_s, elapsed_s])
        sorted_s = np.sort(sliding_window_view(recent_s, _MEDIAN_WINDOW), axis=1)  # NaN sorts last
        middle = (np.count_nonzero(sorted_s > 0, axis=1) - 1) // 2
        typical_s = np.nan_to_num(sorted_s[np.arange(len(time_s)), middle])
        self._last_time_s = np.array(time_s[-1])
        self._last_intervals_s = recent_s[1 - _MEDIAN_WINDOW :]
        threshold_s = _GAP_FACTOR * np.maximum(typical_s, self._min_interval_s)
        elapsed_s = np.where(np.isnan(elapsed_s), np.inf, elapsed_s)
        return SampleIntervals(elapsed_s, typical_s, np.minimum(threshold_s, _MAX_GAP_THRESHOLD_S))
