"""Local time to UTC, across both clock changes."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from boilermon.errors import InputError

Array = NDArray[np.float64]

_SLOT_S = 900  # clocks change on a quarter of an hour


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone. Use a name like Europe/Warsaw, America/Denver or UTC."
        ) from None


def local_to_utc(local_s: Array, zone: ZoneInfo) -> tuple[Array, NDArray[np.bool_]]:
    """UTC of wall-clock times given in file order, and which of them the clock skipped.

    The hour that occurs twice is told apart by the order of the rows. NaN where that fails,
    and for skipped times.
    """
    earlier_s, later_s = _candidates(local_s, zone)
    utc_s = np.where(earlier_s == later_s, earlier_s, np.nan)
    twice = np.flatnonzero(earlier_s < later_s)
    is_rising = np.sum(np.sign(np.diff(local_s))) >= 0
    nights = np.round(local_s[twice] / 86400 + 0.25)
    for night in np.unique(nights):
        rows = twice[nights == night][:: 1 if is_rising else -1]
        first_pass = _rows_in_first_pass(local_s, rows)
        if first_pass is not None:
            utc_s[rows[:first_pass]] = earlier_s[rows[:first_pass]]
            utc_s[rows[first_pass:]] = later_s[rows[first_pass:]]
    return utc_s, earlier_s > later_s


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


def _rows_in_first_pass(local_s: Array, rows: NDArray[np.intp]) -> int | None:
    if np.ptp(rows) != len(rows) - 1:  # scattered through the file
        return None
    times_s = local_s[rows]
    steps_back = np.flatnonzero(np.diff(times_s) < 0)
    if len(steps_back) == 1:
        return int(steps_back[0]) + 1
    if len(rows) == 2 and times_s[0] == times_s[1]:  # hourly rows
        return 1
    if len(steps_back) or np.any(np.diff(times_s) == 0):
        return None
    # One pass only: known if the file stops in the first, or starts in the second.
    has_before, has_after = local_s.min() < times_s[0], local_s.max() > times_s[-1]
    if has_before == has_after:
        return None
    return len(rows) if has_before else 0
