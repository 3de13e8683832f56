"""Keeps the last minutes of wall readings, and cuts the windows that the inverse method needs.

Rows may come at any pace. Each window is an even grid, laid over the readings by interpolation,
from the newest reading that its row may use back to some minutes before the row.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.base import State
from boilermon.monitors.filters import StatefulFilter, forward_fill, shift_rows
from boilermon.monitors.headers.sample_interval import Pace
from boilermon.monitors.headers.sensors import Verdict
from boilermon.physics.basics import Array, Mask
from boilermon.physics.heat_transfer.inverse_conduction import WINDOW

Rows = NDArray[np.intp]

STEPS_AHEAD = 6
_STEPS_BEHIND, _LEAST_ROWS_BEHIND = sum(WINDOW) - 1 - STEPS_AHEAD, 4
_WINDOW_SIZES = np.cumsum(WINDOW)
_AVERAGED_STEPS = 0.77  # under one, so that rows at the grid's own pace are left as they are
_SLACK = 1e-4  # keeps rounding errors from tipping a whole number of steps


@dataclass(frozen=True, slots=True)
class Windows:
    """One for each row to be estimated."""

    newest_s: Array
    step_s: Array
    samples: Rows
    ahead: Rows  # how many of the samples are later than the row
    is_used: Mask  # by sensor; all false where there is no window
    offsets_k: Array
    noise_k: Array
    level_k: Array  # the mean reading at the row's own time
    times_s: Array  # these two are shared by all rows
    readings_k: Array

    def cut(self, rows: Rows) -> Array:
        """Levelled readings less ``level_k``, by sensor, sample and row.

        The rows must agree in sensors and samples.
        """
        sensors, samples = self.is_used[rows[0]], self.samples[rows[0]]
        at_s = self.newest_s[rows] - np.outer(range(samples), self.step_s[rows])
        place = np.interp(at_s, self.times_s, np.arange(len(self.times_s)))
        before, readings_k = place.astype(int), self.readings_k.T[sensors]
        window_k: Array = readings_k.take(before, axis=1, mode="clip")
        if (share := place - before).any():
            rises_k = np.diff(readings_k, append=readings_k[:, -1:])
            window_k += share * rises_k.take(before, axis=1, mode="clip")
        window_k -= (self.offsets_k[rows].T[sensors] + self.level_k[rows])[:, None]
        return window_k


class History(StatefulFilter):
    saved_attributes = {
        "pace": "_pace",
        "last_read_s": "last_read_s",
        "last_spoilt_s": "last_spoilt_s",
        "last_gap_s": "last_gap_s",
    }

    def __init__(self, sensors: int, grid_s: float) -> None:
        """``grid_s`` is the finest step of a window; faster rows are averaged."""
        self._grid_s, self._pace = grid_s, Pace(grid_s)
        self.last_read_s, self.last_spoilt_s = np.full(sensors, np.nan), np.full(sensors, -np.inf)
        self.last_gap_s = np.array(-np.inf)
        self._rows = np.empty((0, 1 + sensors))  # time, then the readings with holes bridged
        # For the newest rows: the usual step and when the last gap ended; then, by sensor, since
        # when it can be used, whether its reading is sudden, its offset and its noise.
        self._verdicts = np.empty((0, 2 + 4 * sensors))

    def __len__(self) -> int:
        return len(self._rows)

    def state(self) -> State:
        return super().state() | {"rows": self._rows.tolist(), "verdicts": self._verdicts.tolist()}

    def restore(self, state: State) -> None:
        super().restore(state)
        if state["rows"]:
            self._rows, self._verdicts = np.array(state["rows"]), np.array(state["verdicts"])

    def add(self, time_s: Array, readings_k: Array, verdict: Verdict) -> None:
        steps, now_s, is_read = self._pace.step(time_s), time_s[:, None], np.isfinite(readings_k)
        is_gap = steps.since_last_s > steps.longest_s
        gap_s = np.maximum.accumulate(np.where(is_gap, time_s, self.last_gap_s))
        read_s = forward_fill(now_s, is_read, self.last_read_s)
        is_bridged = now_s - shift_rows(read_s, self.last_read_s) <= steps.longest_s[:, None]
        is_spoilt = verdict.spoils_past | ~(is_bridged | (is_gap[:, None] & is_read))
        # The margin keeps spoilt readings out of the averages that fast rows are taken in.
        spoilt_s = np.where(is_spoilt, now_s + 2 * self._grid_s, self.last_spoilt_s)
        spoilt_s = np.maximum.accumulate(spoilt_s, axis=0)
        self.last_gap_s, self.last_read_s = np.array(gap_s[-1]), read_s[-1]
        self.last_spoilt_s = spoilt_s[-1]

        since_s = np.where(verdict.is_usable, np.maximum(spoilt_s, gap_s[:, None]), np.inf)
        by_sensor = [since_s, verdict.is_sudden, verdict.offsets_k, verdict.noise_k]
        verdicts = np.column_stack([steps.usual_s, gap_s, *by_sensor])
        self._verdicts = np.vstack([self._verdicts, verdicts])
        self._rows = np.vstack([self._rows, np.column_stack([time_s, readings_k])])
        rows, sensors = np.nonzero(verdict.follows_spike)
        self._rows[rows - len(time_s) - 1, 1 + sensors] = np.nan
        self._bridge_holes()

    def _bridge_holes(self) -> None:
        time_s, readings_k = self._rows[:, 0], self._rows[:, 1:]
        for column in np.flatnonzero(np.isnan(readings_k).any(axis=0)):
            is_known = np.isfinite(readings_k[:, column])
            if is_known.any():
                known = time_s[is_known], readings_k[is_known, column]
                readings_k[:, column] = np.interp(time_s, *known, right=np.nan)

    def forget_before(self, time_s: float) -> None:
        """Drop what no row from this time on will need."""
        times_s = self._rows[:, 0]
        own = int(times_s.searchsorted(time_s, "right")) - 1
        oldest = int(times_s.searchsorted(time_s - (_STEPS_BEHIND + 2) * self._grid_s)) - 1
        self._verdicts = self._verdicts[max(own, 0) - len(times_s) :]
        self._rows = self._rows[max(min(oldest, own - _LEAST_ROWS_BEHIND - 1), 0) :]

    def windows(self, time_s: Array, horizon_s: Array) -> Windows:
        """For these times, each from the readings up to its horizon and on its side of any gap."""
        raw_s, unjudged = self._rows[:, 0], len(self._rows) - len(self._verdicts)
        own = np.maximum(raw_s.searchsorted(time_s, "right") - 1, unjudged)
        gaps_s = self._verdicts[:, 1]
        before_gap = unjudged + gaps_s.searchsorted(gaps_s[own - unjudged], "right") - 1
        newest = np.clip(raw_s.searchsorted(horizon_s, "right") - 1, own, before_gap)
        verdicts = self._verdicts[newest - unjudged]
        since_s, sudden, offsets_k, noise_k = np.hsplit(verdicts[:, 2:], 4)

        # A sudden reading is not believed until the next has followed it.
        is_sudden = (sudden > 0) & np.isfinite(since_s)
        steps_back = is_sudden.any(axis=1) & (raw_s[newest - 1] >= time_s) & (newest > own)
        newest = newest - steps_back
        is_used = (since_s <= time_s[:, None]) & (steps_back[:, None] | ~is_sudden)
        is_used &= ((raw_s[own] <= time_s) & (raw_s[newest] >= time_s))[:, None]

        times_s, readings_k, averaged = self._averages()
        ahead_s, usual_s = times_s[newest] - time_s, np.maximum(verdicts[:, 0], self._grid_s)
        ahead = np.clip(np.floor(ahead_s / usual_s + 0.5 + _SLACK), 0, STEPS_AHEAD).astype(int)
        step_s = np.where(ahead > 0, ahead_s / ahead, usual_s)
        newest_s = np.where(ahead > 0, times_s[newest], np.minimum(time_s, times_s[newest]))

        # The window is as long as most of the sensors allow; any with a shorter past sits out.
        ranked_s = np.sort(np.where(is_used, since_s, np.inf), axis=1)
        most_s = ranked_s[np.arange(len(time_s)), is_used.sum(axis=1) // 2]
        reach_s = raw_s[np.maximum(own - _LEAST_ROWS_BEHIND, 0)]
        start_s = np.maximum(np.minimum(time_s - _STEPS_BEHIND * self._grid_s, reach_s), most_s)
        is_used &= since_s <= start_s[:, None]
        available = np.floor((newest_s - start_s) / step_s + _SLACK) + 1
        samples = _WINDOW_SIZES[np.maximum(_WINDOW_SIZES.searchsorted(available, "right") - 1, 0)]

        shares = is_used / is_used.sum(axis=1, keepdims=True)
        # Averaging does not remove rounding or hum, so it is given only part of the credit.
        noise_k = np.sqrt(np.sum(shares * noise_k**2, axis=1)) / averaged[newest] ** 0.3
        now = np.minimum(times_s.searchsorted(time_s - _SLACK), newest)
        level_k = np.sum(shares * (readings_k[now] - offsets_k), axis=1)
        grids = newest_s, step_s, samples, ahead
        return Windows(*grids, is_used, offsets_k, noise_k, level_k, times_s, readings_k)

    def _averages(self) -> tuple[Array, Array, Rows]:
        """Times and readings averaged over about one grid step, and how many rows that took."""
        table = np.nan_to_num(self._rows)
        firsts = table[:, 0].searchsorted(table[:, 0] - _AVERAGED_STEPS * self._grid_s)
        counts = np.arange(len(table)) + 1 - firsts
        total = np.zeros_like(table)
        for back in range(1, counts.max()):
            total[back:] += (table[:-back] - table[back:]) * (counts[back:, None] > back)
        table += total / counts[:, None]
        return table[:, 0], table[:, 1:], counts
