"""Converts arrays of times to the site's clock, for plots."""

from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from boilermon.physics.basics import Array

_QUARTER_S = 900  # clocks change on a quarter of an hour


def to_local_clock(time_s: ArrayLike, zone: str) -> Array:
    """Shift Unix seconds so that, read as UTC, they show the zone's time. NaN stays NaN."""
    shifted = np.array(time_s, dtype=float)
    is_known = np.isfinite(shifted)
    quarters, quarter_of_row = np.unique(shifted[is_known] // _QUARTER_S, return_inverse=True)
    shifted[is_known] += np.array([_offset_s(quarter, zone) for quarter in quarters.tolist()])[
        quarter_of_row
    ]
    return shifted


@lru_cache(maxsize=2**14)  # every curve of a report has the same few thousand times
def _offset_s(quarter: float, zone: str) -> float:
    offset = datetime.fromtimestamp(quarter * _QUARTER_S, ZoneInfo(zone)).utcoffset()
    return offset.total_seconds() if offset else 0.0
