"""Converts local time to UTC, including across daylight saving changes."""

from collections.abc import Iterator
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count
from boilermon.physics.basics import DAY_S
from boilermon.sources.files.spool import Array

_SLOT_S = 900  # clocks change on a quarter of an hour


def time_zone(name: str) -> ZoneInfo:
    """Return the IANA time zone of that name, or raise an InputError."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone. Use a name like Europe/Warsaw, America/Denver or UTC."
        ) from None


def local_to_utc(local_s: Array, zone: ZoneInfo) -> Array:
    """Convert local times, in file order, to UTC. An ambiguous or impossible time gives NaN."""
    converter = LocalTimeConverter(zone)
    converter.scan(local_s)
    utc_s, is_ambiguous = converter.to_utc(local_s)
    return np.where(is_ambiguous, np.nan, utc_s)


class LocalTimeConverter:
    """Converts the local times of one table to UTC, in two steps.

    Pass all the times in file order to `scan`, in chunks of any size, and then again to `to_utc`.
    The row order shows whether a time in the repeated autumn hour is the first or the second.
    """

    def __init__(self, zone: ZoneInfo) -> None:
        self._zone = zone
        self._rows = self._forward_steps = self._backward_steps = 0
        self._last_s, self._min_s, self._max_s = np.nan, np.inf, -np.inf
        # Only the rows of repeated hours are kept: their position in the table, time and series.
        self._repeated_hour_rows = [np.empty((3, 0))]
        self._passes: Array | None = None  # of those rows: 0 for the first, 1, or NaN
        self._is_long = False
        self._dropped: dict[str, tuple[int, float]] = {}

    def scan(self, local_s: Array, series: NDArray[np.intp] | None = None) -> None:
        """Record the order of the rows, and which of them fall in a repeated hour."""
        if not len(local_s):
            return
        earlier_s, later_s = _utc_candidates(local_s, self._zone)
        rows = np.flatnonzero(earlier_s < later_s)
        self._is_long = series is not None
        row_series = np.zeros(len(rows)) if series is None else series[rows]
        self._repeated_hour_rows.append(np.stack([self._rows + rows, local_s[rows], row_series]))
        steps_s = np.diff(local_s, prepend=self._last_s)
        self._forward_steps += int(np.count_nonzero(steps_s > 0))
        self._backward_steps += int(np.count_nonzero(steps_s < 0))
        self._rows, self._last_s = self._rows + len(local_s), local_s[-1]
        self._min_s = min(self._min_s, local_s.min())
        self._max_s = max(self._max_s, local_s.max())

    def to_utc(self, local_s: Array) -> tuple[Array, NDArray[np.bool_]]:
        """Return the UTC times (NaN in the skipped spring hour) and a mask of ambiguous ones."""
        if not len(local_s):
            return local_s, np.zeros(0, bool)
        if self._passes is None:
            self._passes = self._assign_passes()
        earlier_s, later_s = _utc_candidates(local_s, self._zone)
        is_repeated, is_skipped = earlier_s < later_s, earlier_s > later_s
        passes = np.zeros(len(local_s))
        passes[is_repeated], self._passes = np.split(self._passes, [np.count_nonzero(is_repeated)])
        reasons = {
            (
                f"that does not exist in {self._zone}, because the clocks go forward. Check the "
                "time zone"
            ): is_skipped,
            (
                f"that occurs twice in {self._zone}, because the clocks go back. To keep such "
                "rows, export in UTC or with UTC offsets"
            ): np.isnan(passes),
        }
        for reason, is_dropped in reasons.items():
            if is_dropped.any():
                count, first_s = self._dropped.get(reason, (0, local_s[is_dropped][0]))
                self._dropped[reason] = count + int(is_dropped.sum()), first_s
        utc_s = np.where(is_skipped, np.nan, np.where(passes == 1, later_s, earlier_s))
        return utc_s, np.isnan(passes)

    def notes(self) -> Iterator[str]:
        for reason, (count, first_s) in self._dropped.items():
            first = np.datetime64(int(first_s), "s")
            yield (
                f"dropped {format_count(count, 'row')} (first: {first}) with a local time {reason}."
            )

    def _assign_passes(self) -> Array:
        """Assign each row of a repeated hour to its first pass (0), second (1) or neither (NaN)."""
        positions, local_s, series = np.concatenate(self._repeated_hour_rows, axis=1)
        passes = np.full(len(local_s), np.nan)
        direction = 1 if self._forward_steps >= self._backward_steps else -1
        is_ordered = min(self._forward_steps, self._backward_steps) <= max(self._rows / 5, 2)
        nights = np.round(local_s / DAY_S + 0.25)
        for night in np.unique(nights):
            rows = np.flatnonzero(nights == night)[::direction]
            first = None
            if np.ptp(positions[rows]) == len(rows) - 1:  # not scattered through the file
                first = _rows_in_first_pass(local_s[rows], self._min_s, self._max_s)
            if first is not None:
                passes[rows] = np.arange(len(rows)) >= first
            elif self._is_long and is_ordered:  # sorted by tag, so check each tag separately
                for index in np.unique(series[rows]):
                    series_rows = rows[series[rows] == index]
                    first = _rows_in_first_pass(local_s[series_rows], -np.inf, np.inf)
                    if first is not None:
                        passes[series_rows] = np.arange(len(series_rows)) >= first
        return passes


def _utc_candidates(local_s: Array, zone: ZoneInfo) -> tuple[Array, Array]:
    """Return UTC using the offset before a clock change, and using the offset after it."""
    offsets_s = np.empty((2, len(local_s)))
    days, day_of_row = np.unique(local_s // DAY_S, return_inverse=True)
    bounds = np.array([[_offsets_s((day + n) * DAY_S, zone) for n in (0, 1)] for day in days])
    offsets_s[:] = bounds[day_of_row, 0, 0]
    changing = np.flatnonzero((np.ptp(bounds, axis=(1, 2)) > 0)[day_of_row])
    slots, slot_of_row = np.unique(local_s[changing] // _SLOT_S, return_inverse=True)
    if len(slots):
        by_slot = np.array([_offsets_s(slot * _SLOT_S, zone) for slot in slots])
        offsets_s[:, changing] = by_slot[slot_of_row].T
    return local_s - offsets_s[0], local_s - offsets_s[1]


def _offsets_s(local_s: float, zone: ZoneInfo) -> list[float]:
    wall = datetime.fromtimestamp(local_s, UTC)
    return [local_s - wall.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1)]


def _rows_in_first_pass(times_s: Array, min_s: float, max_s: float) -> int | None:
    """Count the rows of a repeated hour that belong to its first pass, or return None if unknown.

    `min_s` and `max_s` are the earliest and latest times of the whole table.
    """
    backward_steps = np.flatnonzero(np.diff(times_s) < 0)
    if len(backward_steps) == 1:
        return int(backward_steps[0]) + 1
    if len(times_s) == 2 and times_s[0] == times_s[1]:  # hourly rows
        return 1
    if len(backward_steps) or np.any(np.diff(times_s) == 0):
        return None
    # One pass only: known if the file stops in the first, or starts in the second.
    has_before, has_after = min_s < times_s[0], max_s > times_s[-1]
    if has_before == has_after:
        return None
    return len(times_s) if has_before else 0
