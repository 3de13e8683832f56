"""Keeps the last minutes of wall readings, and resamples them into windows for the inverse method.

Rows may arrive at any interval. Each window is an even grid, interpolated from the readings. It
runs from the newest reading that its row may use back to some minutes before the row.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.base import State, StateMismatchError
from boilermon.monitors.filters import StatefulFilter, forward_fill, shift_rows
from boilermon.monitors.headers.sample_interval import SampleIntervalTracker
from boilermon.monitors.headers.sensors import WallSensorStatus
from boilermon.physics.basics import Array, Mask
from boilermon.physics.heat_transfer.inverse_conduction import WINDOW_BINS

Integers = NDArray[np.intp]

STEPS_AHEAD = 6
_STEPS_BEHIND, _MIN_ROWS_BEHIND = sum(WINDOW_BINS) - 1 - STEPS_AHEAD, 4
_WINDOW_SIZES = np.cumsum(WINDOW_BINS)
_AVERAGING_STEPS = 0.77  # below 1, so that rows at the grid's own interval are not averaged
_TOLERANCE = 1e-4  # keeps rounding errors from changing a whole number of steps

# The columns of the two tables. They are saved in this order.
_TIME, _READINGS = 0, slice(1, None)
_TYPICAL_INTERVAL, _LAST_GAP_END, _SENSOR_GROUPS = 0, 1, slice(2, None)
# Each group has one column for each sensor.
_GROUPS = _USABLE_SINCE, _IS_SUDDEN, _OFFSET, _NOISE = range(4)


@dataclass(frozen=True, slots=True)
class SampleWindows:
    """The window of readings from which each row is estimated."""

    # By row to be estimated.
    newest_s: Array
    step_s: Array
    sample_counts: Integers
    samples_ahead: Integers  # how many of the samples are later than the row
    is_used: Mask  # by row and sensor; all false where there is no window
    offsets_k: Array  # by row and sensor
    noise_k: Array
    reference_k: Array  # the mean reading at the row's own time
    # The history, which all windows share.
    times_s: Array
    readings_k: Array

    def resample(self, rows: Integers) -> Array:
        """Return the offset-corrected readings minus ``reference_k``, by sensor, sample and row.

        All the rows must use the same sensors and the same number of samples.
        """
        sensors, sample_count = self.is_used[rows[0]], self.sample_counts[rows[0]]
        grid_s = self.newest_s[rows] - np.outer(range(sample_count), self.step_s[rows])
        position = np.interp(grid_s, self.times_s, np.arange(len(self.times_s)))
        before, readings_k = position.astype(int), self.readings_k.T[sensors]
        window_k: Array = readings_k.take(before, axis=1, mode="clip")
        if (fraction := position - before).any():
            changes_k = np.diff(readings_k, append=readings_k[:, -1:])
            window_k += fraction * changes_k.take(before, axis=1, mode="clip")
        window_k -= (self.offsets_k[rows].T[sensors] + self.reference_k[rows])[:, None]
        return window_k


class ReadingHistory(StatefulFilter):
    """The recent readings of a header's wall thermocouples, with the status of each sensor."""

    saved_attributes = {
        "pace": "_intervals",
        "last_read_s": "_last_read_s",
        "last_spoilt_s": "_invalid_until_s",
        "last_gap_s": "_last_gap_end_s",
    }

    def __init__(self, sensor_count: int, grid_s: float) -> None:
        """``grid_s`` is the finest step of a window; faster rows are averaged."""
        self._grid_s, self._intervals = grid_s, SampleIntervalTracker(grid_s)
        self._last_read_s = np.full(sensor_count, np.nan)
        self._invalid_until_s = np.full(sensor_count, -np.inf)
        self._last_gap_end_s = np.array(-np.inf)
        self._rows = np.empty((0, _READINGS.start + sensor_count))  # with blanks interpolated
        # Kept for the newest rows only.
        self._statuses = np.empty((0, _SENSOR_GROUPS.start + len(_GROUPS) * sensor_count))

    def __len__(self) -> int:
        return len(self._rows)

    def state(self) -> State:
        return super().state() | {"rows": self._rows.tolist(), "verdicts": self._statuses.tolist()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._rows = decode_table(state, "rows", self._rows.shape[1])
        self._statuses = decode_table(state, "verdicts", self._statuses.shape[1])

    def add(self, time_s: Array, readings_k: Array, status: WallSensorStatus) -> None:
        """Append rows of readings, with what the sensor checks found on them."""
        intervals = self._intervals.step(time_s)
        now_s, is_read = time_s[:, None], np.isfinite(readings_k)
        is_gap = intervals.elapsed_s > intervals.gap_threshold_s
        gap_end_s = np.maximum.accumulate(np.where(is_gap, time_s, self._last_gap_end_s))
        read_s = forward_fill(now_s, is_read, self._last_read_s)
        unread_s = now_s - shift_rows(read_s, self._last_read_s)
        can_interpolate = unread_s <= intervals.gap_threshold_s[:, None]
        is_invalid = status.invalidates_history | ~(can_interpolate | (is_gap[:, None] & is_read))
        # The margin keeps invalid readings out of the moving average over fast rows.
        invalid_until_s = np.where(is_invalid, now_s + 2 * self._grid_s, self._invalid_until_s)
        invalid_until_s = np.maximum.accumulate(invalid_until_s, axis=0)
        self._last_gap_end_s, self._last_read_s = np.array(gap_end_s[-1]), read_s[-1]
        self._invalid_until_s = invalid_until_s[-1]

        statuses = np.empty((len(time_s), self._statuses.shape[1]))
        statuses[:, _TYPICAL_INTERVAL], statuses[:, _LAST_GAP_END] = intervals.typical_s, gap_end_s
        valid_since_s = np.maximum(invalid_until_s, gap_end_s[:, None])
        groups = _sensor_groups(statuses)
        groups[_USABLE_SINCE][:] = np.where(status.is_usable, valid_since_s, np.inf)
        groups[_IS_SUDDEN][:] = status.is_sudden
        groups[_OFFSET][:] = status.offsets_k
        groups[_NOISE][:] = status.noise_k
        self._statuses = np.vstack([self._statuses, statuses])
        self._rows = np.vstack([self._rows, np.column_stack([time_s, readings_k])])
        rows, sensors = np.nonzero(status.follows_spike)
        self._rows[rows - len(time_s) - 1, _READINGS.start + sensors] = np.nan
        self._interpolate_blanks()

    def _interpolate_blanks(self) -> None:
        time_s, readings_k = self._rows[:, _TIME], self._rows[:, _READINGS]
        for sensor in np.flatnonzero(np.isnan(readings_k).any(axis=0)):
            is_known = np.isfinite(readings_k[:, sensor])
            if is_known.any():
                known = time_s[is_known], readings_k[is_known, sensor]
                readings_k[:, sensor] = np.interp(time_s, *known, right=np.nan)

    def discard_before(self, time_s: float) -> None:
        """Discard the readings that no window from this time on will need."""
        times_s = self._rows[:, _TIME]
        own_row = int(times_s.searchsorted(time_s, "right")) - 1
        oldest = int(times_s.searchsorted(time_s - (_STEPS_BEHIND + 2) * self._grid_s)) - 1
        self._statuses = self._statuses[max(own_row, 0) - len(times_s) :]
        self._rows = self._rows[max(min(oldest, own_row - _MIN_ROWS_BEHIND - 1), 0) :]

    def select_windows(self, time_s: Array, horizon_s: Array) -> SampleWindows:
        """Select a window for each time, from the readings up to its horizon. None spans a gap."""
        raw_s, first_status = self._rows[:, _TIME], len(self._rows) - len(self._statuses)
        own_row = np.maximum(raw_s.searchsorted(time_s, "right") - 1, first_status)
        gap_ends_s = self._statuses[:, _LAST_GAP_END]
        own_gap_end_s = gap_ends_s[own_row - first_status]
        before_next_gap = first_status + gap_ends_s.searchsorted(own_gap_end_s, "right") - 1
        newest = np.clip(raw_s.searchsorted(horizon_s, "right") - 1, own_row, before_next_gap)
        statuses = self._statuses[newest - first_status]
        groups = _sensor_groups(statuses)
        since_s, offsets_k = groups[_USABLE_SINCE], groups[_OFFSET]

        # A sudden reading is not used until the next reading has confirmed it.
        is_sudden = (groups[_IS_SUDDEN] > 0) & np.isfinite(since_s)
        drops_newest = is_sudden.any(axis=1) & (raw_s[newest - 1] >= time_s) & (newest > own_row)
        newest = newest - drops_newest
        is_used = (since_s <= time_s[:, None]) & (drops_newest[:, None] | ~is_sudden)
        is_used &= ((raw_s[own_row] <= time_s) & (raw_s[newest] >= time_s))[:, None]

        times_s, readings_k, averaged_rows = self._moving_average()
        ahead_s = times_s[newest] - time_s
        typical_s = np.maximum(statuses[:, _TYPICAL_INTERVAL], self._grid_s)
        steps_ahead = np.floor(ahead_s / typical_s + 0.5 + _TOLERANCE)
        ahead = np.clip(steps_ahead, 0, STEPS_AHEAD).astype(int)
        step_s = np.where(ahead > 0, ahead_s / ahead, typical_s)
        newest_s = np.where(ahead > 0, times_s[newest], np.minimum(time_s, times_s[newest]))

        # The window is as long as most sensors allow. One with a shorter history is excluded.
        sorted_s = np.sort(np.where(is_used, since_s, np.inf), axis=1)
        median_since_s = sorted_s[np.arange(len(time_s)), is_used.sum(axis=1) // 2]
        min_rows_start_s = raw_s[np.maximum(own_row - _MIN_ROWS_BEHIND, 0)]
        full_start_s = np.minimum(time_s - _STEPS_BEHIND * self._grid_s, min_rows_start_s)
        start_s = np.maximum(full_start_s, median_since_s)
        is_used &= since_s <= start_s[:, None]
        available = np.floor((newest_s - start_s) / step_s + _TOLERANCE) + 1
        sizes = _WINDOW_SIZES[np.maximum(_WINDOW_SIZES.searchsorted(available, "right") - 1, 0)]

        weights = is_used / is_used.sum(axis=1, keepdims=True)
        noise_k = np.sqrt(np.sum(weights * groups[_NOISE] ** 2, axis=1))
        now = np.minimum(times_s.searchsorted(time_s - _TOLERANCE), newest)
        return SampleWindows(
            newest_s=newest_s,
            step_s=step_s,
            sample_counts=sizes,
            samples_ahead=ahead,
            is_used=is_used,
            offsets_k=offsets_k,
            # Averaging does not remove rounding or mains hum, so the exponent is below 0.5.
            noise_k=noise_k / averaged_rows[newest] ** 0.3,
            reference_k=np.sum(weights * (readings_k[now] - offsets_k), axis=1),
            times_s=times_s,
            readings_k=readings_k,
        )

    def _moving_average(self) -> tuple[Array, Array, Integers]:
        """Return times and readings averaged over about one grid step, and the rows in each."""
        table = np.nan_to_num(self._rows)
        firsts = table[:, _TIME].searchsorted(table[:, _TIME] - _AVERAGING_STEPS * self._grid_s)
        counts = np.arange(len(table)) + 1 - firsts
        total = np.zeros_like(table)
        for back in range(1, counts.max()):
            total[back:] += (table[:-back] - table[back:]) * (counts[back:, None] > back)
        table += total / counts[:, None]
        return table[:, _TIME], table[:, _READINGS], counts


def decode_table(state: State, key: str, column_count: int) -> Array:
    """Return the saved rows under a key as an array. Raises StateMismatchError if they differ."""
    if key not in state:
        raise StateMismatchError(f"the entry {key!r} is missing")
    if any(len(row) != column_count for row in state[key]):
        raise StateMismatchError(f"the entry {key!r} has the wrong size")
    return np.array(state[key], dtype=float).reshape(-1, column_count)


def _sensor_groups(statuses: Array) -> list[Array]:
    """Return a view of each group of columns in a table of statuses."""
    return np.hsplit(statuses[:, _SENSOR_GROUPS], len(_GROUPS))
