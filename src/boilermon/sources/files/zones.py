"""Local time to UTC, across both clock changes."""

from collections.abc import Iterator
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count
from boilermon.sources.files.spool import Array

_SLOT_S = 900  # clocks change on a quarter of an hour


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone. Use a name like Europe/Warsaw, America/Denver or UTC."
        ) from None


def local_to_utc(local_s: Array, zone: ZoneInfo) -> Array:
    """UTC of wall-clock times given in file order; NaN for one with no single place in it."""
    clock = WallClock(zone)
    clock.survey(local_s)
    utc_s, is_doubtful = clock.to_utc(local_s)
    return np.where(is_doubtful, np.nan, utc_s)


class WallClock:
    """Give it a table's times in file order and in any pieces, to `survey`, then to `to_utc`.

    The hour that occurs twice is told apart by the order of the rows.
    """

    def __init__(self, zone: ZoneInfo) -> None:
        self._zone = zone
        self._rows = self._steps_on = self._steps_back = 0
        self._last_s, self._lowest_s, self._highest_s = np.nan, np.inf, -np.inf
        # Only the rows of repeated hours are kept: their place in the table, time and series.
        self._twice = [np.empty((3, 0))]
        self._passes: Array | None = None  # of those rows: 0 for the first, 1, or NaN
        self._is_long = False
        self._lost: dict[str, tuple[int, float]] = {}

    def survey(self, local_s: Array, series: NDArray[np.intp] | None = None) -> None:
        if not len(local_s):
            return
        earlier_s, later_s = _candidates(local_s, self._zone)
        rows = np.flatnonzero(earlier_s < later_s)
        self._is_long = series is not None
        own = np.zeros(len(rows)) if series is None else series[rows]
        self._twice.append(np.stack([self._rows + rows, local_s[rows], own]))
        steps_s = np.diff(local_s, prepend=self._last_s)
        self._steps_on += int(np.count_nonzero(steps_s > 0))
        self._steps_back += int(np.count_nonzero(steps_s < 0))
        self._rows, self._last_s = self._rows + len(local_s), local_s[-1]
        self._lowest_s = min(self._lowest_s, local_s.min())
        self._highest_s = max(self._highest_s, local_s.max())

    def to_utc(self, local_s: Array) -> tuple[Array, NDArray[np.bool_]]:
        """NaN for a time that the clock skips. Also which may as well be an hour later."""
        if not len(local_s):
            return local_s, np.zeros(0, bool)
        if self._passes is None:
            self._passes = self._told_apart()
        earlier_s, later_s = _candidates(local_s, self._zone)
        is_twice, is_skipped = earlier_s < later_s, earlier_s > later_s
        passes = np.zeros(len(local_s))
        passes[is_twice], self._passes = np.split(self._passes, [np.count_nonzero(is_twice)])
        reasons = {
            f"that {self._zone} skips in spring. Check the time zone": is_skipped,
            f"that occurs twice in {self._zone}, where the order of rows does not tell which is "
            "meant": np.isnan(passes),
        }
        for reason, is_lost in reasons.items():
            if is_lost.any():
                count, first_s = self._lost.get(reason, (0, local_s[is_lost][0]))
                self._lost[reason] = count + int(is_lost.sum()), first_s
        utc_s = np.where(is_skipped, np.nan, np.where(passes == 1, later_s, earlier_s))
        return utc_s, np.isnan(passes)

    def notes(self) -> Iterator[str]:
        for reason, (count, first_s) in self._lost.items():
            first = np.datetime64(int(first_s), "s")
            yield f"dropped {format_count(count, 'row')} (first: {first}) at a time {reason}."

    def _told_apart(self) -> Array:
        places, local_s, series = np.concatenate(self._twice, axis=1)
        passes = np.full(len(local_s), np.nan)
        direction = 1 if self._steps_on >= self._steps_back else -1
        is_ordered = min(self._steps_on, self._steps_back) <= max(self._rows / 5, 2)
        nights = np.round(local_s / 86400 + 0.25)
        for night in np.unique(nights):
            rows = np.flatnonzero(nights == night)[::direction]
            first = None
            if np.ptp(places[rows]) == len(rows) - 1:  # not scattered through the file
                first = _rows_in_first_pass(local_s[rows], self._lowest_s, self._highest_s)
            if first is not None:
                passes[rows] = np.arange(len(rows)) >= first
            elif self._is_long and is_ordered:  # one tag after another, each through the hour
                for own in (rows[series[rows] == number] for number in np.unique(series[rows])):
                    if (first := _rows_in_first_pass(local_s[own], -np.inf, np.inf)) is not None:
                        passes[own] = np.arange(len(own)) >= first
        return passes


def _candidates(local_s: Array, zone: ZoneInfo) -> tuple[Array, Array]:
    """UTC by the offset before a clock change, and by the offset after it."""
    offsets_s = np.empty((2, len(local_s)))
    days, day_of_row = np.unique(local_s // 86400, return_inverse=True)
    bounds = np.array([[_offsets_s((day + n) * 86400, zone) for n in (0, 1)] for day in days])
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


def _rows_in_first_pass(times_s: Array, lowest_s: float, highest_s: float) -> int | None:
    """Of the rows in one repeated hour, in a table that runs between the two other times."""
    steps_back = np.flatnonzero(np.diff(times_s) < 0)
    if len(steps_back) == 1:
        return int(steps_back[0]) + 1
    if len(times_s) == 2 and times_s[0] == times_s[1]:  # hourly rows
        return 1
    if len(steps_back) or np.any(np.diff(times_s) == 0):
        return None
    # One pass only: known if the file stops in the first, or starts in the second.
    has_before, has_after = lowest_s < times_s[0], highest_s > times_s[-1]
    if has_before == has_after:
        return None
    return len(times_s) if has_before else 0
