"""Tracks when each blower group ran, from its running tag."""

from typing import NamedTuple

import numpy as np

from boilermon.monitors.filters import StatefulFilter, forward_fill, shift_rows
from boilermon.physics.basics import Array

_MAX_TAG_GAP_S = 900.0  # a longer gap in a running tag could hide a whole blow


class BlowerActivity(NamedTuple):
    """Arrays by row and group. The last three are times, in Unix seconds."""

    running: Array  # 1, 0, or NaN if unknown
    run_s: Array  # how long the group ran since the previous row
    last_run_s: Array  # when it last ran; −infinity if never
    last_gap_s: Array  # when its tag last returned from a gap that could hide a blow
    first_seen_s: Array  # when its tag first had a value; NaN until then


class ActivityTracker(StatefulFilter):
    """Turns the running tags of all groups into a ``BlowerActivity``."""

    saved_attributes = {
        "last_seen_s": "_last_seen_s",
        "last_on": "_was_on",
        "last_ran_s": "_last_run_s",
        "last_unseen_s": "_last_gap_s",
        "last_first_s": "_first_seen_s",
    }

    def __init__(self, groups: int) -> None:
        self._last_seen_s = np.full(groups, -np.inf)
        self._was_on = np.zeros(groups, dtype=bool)
        self._last_run_s = np.full(groups, -np.inf)
        self._last_gap_s = np.full(groups, -np.inf)
        self._first_seen_s = np.full(groups, np.nan)

    def step(self, time_s: Array, tag_values: Array) -> BlowerActivity:
        """Advance by a block of running-tag values, by row and group."""
        now_s, is_seen = time_s[:, np.newaxis], np.isfinite(tag_values)
        running = np.where(is_seen, tag_values > 0.5, np.nan)
        seen_s = forward_fill(now_s, is_seen, self._last_seen_s)
        gap_s = now_s - shift_rows(seen_s, self._last_seen_s)
        is_on = forward_fill(running == 1, is_seen, self._was_on)
        was_on = is_seen & shift_rows(is_on, self._was_on)
        last_run_s = forward_fill(now_s, (running == 1) | was_on, self._last_run_s)
        last_gap_s = forward_fill(now_s, is_seen & (gap_s > _MAX_TAG_GAP_S), self._last_gap_s)
        first_seen_s = forward_fill(now_s, is_seen & np.isinf(gap_s), self._first_seen_s)
        self._last_seen_s, self._was_on, self._last_run_s = seen_s[-1], is_on[-1], last_run_s[-1]
        self._last_gap_s, self._first_seen_s = last_gap_s[-1], first_seen_s[-1]
        run_s = np.where(was_on, np.minimum(gap_s, _MAX_TAG_GAP_S), 0.0)
        return BlowerActivity(running, run_s, last_run_s, last_gap_s, first_seen_s)
