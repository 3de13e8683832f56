"""The sums of the open period. Oxide and wall stand still within one, so its rows vectorise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.tubes.exposure import Rows
from boilermon.physics.basics import Array, Mask
from boilermon.physics.heat_transfer.tube_wall import TubeCondition
from boilermon.physics.materials.tube_life import Hours

# A vector of sums holds the fields of Hours, those of Condition times a weight, that weight,
# and the hours of operation that nobody saw.
AMOUNTS = slice(0, len(Hours._fields))
CONDITION = slice(AMOUNTS.stop, AMOUNTS.stop + len(TubeCondition._fields))
WEIGHT, GAP = CONDITION.stop, CONDITION.stop + 1
SUM_COUNT = GAP + 1


class Carry(NamedTuple):
    """What one block hands to the next."""

    time_s: float
    known_s: float  # of the last row that was good, or known to be off
    off: float
    blowing: float
    condition: list[float]


class Points(NamedTuple):
    """The last row of the block before, then this block's rows, with bad rows filled from good.

    A row's values hold until the next row, so interval i runs from point i to point i + 1.
    """

    time_s: Array
    condition: Array
    off: Mask
    seen_h: Array  # by interval
    gap_h: Array
    idle_gap_h: Array  # unobserved, but with the boiler off at both ends
    blow_starts: Mask
    carry: Carry


def points(time_s: Array, rows: Rows, carry: Carry | None, max_hold_s: float) -> Points:
    if carry is None:
        first_s = float(time_s[0])
        carry = Carry(first_s, first_s - max_hold_s, 0.0, 0.0, rows.condition[:, 0].tolist())
    times_s = np.append(carry.time_s, time_s)
    known = _latest(rows.good | rows.off)
    known_s = np.append(carry.known_s, time_s)[known]
    off = np.append(bool(carry.off), rows.off)[known]
    condition = np.column_stack([carry.condition, rows.condition])[:, known]
    blowing = np.append(carry.blowing, rows.blowing)[_latest(np.isfinite(rows.blowing))]

    elapsed_s = np.diff(times_s)
    seen_s = np.minimum(np.maximum(known_s[:-1] - times_s[:-1] + max_hold_s, 0.0), elapsed_s)
    unseen_h, is_idle = (elapsed_s - seen_s) / 3600, off[:-1] & rows.off
    last = (float(values[-1]) for values in (times_s, known_s, off, blowing))
    return Points(
        times_s,
        condition,
        off,
        seen_s / 3600,
        unseen_h * ~is_idle,
        unseen_h * is_idle,
        np.diff(blowing) > 0,
        Carry._make([*last, condition[:, -1].tolist()]),
    )


def _latest(usable: Mask) -> NDArray[np.intp] | slice:
    """For each point, the last usable one up to it; point 0 always is."""
    if usable.all():
        return slice(None)
    return np.maximum.accumulate(np.append(0, np.arange(1, len(usable) + 1) * usable))
