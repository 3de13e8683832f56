"""The sums of the open period, and the intervals that are added to them.

Oxide and wall thickness are constant within a period, so all its rows are calculated at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.tubes.exposure import ExposureRows
from boilermon.physics.basics import HOUR_S, Array, Mask
from boilermon.physics.heat_transfer.tube_wall import TubeCondition
from boilermon.physics.materials.tube_life import DutyHours

# A vector of sums holds the fields of Hours, the fields of TubeCondition times a weight, that
# weight, and the operating hours without data.
AMOUNTS = slice(0, len(DutyHours._fields))
CONDITION = slice(AMOUNTS.stop, AMOUNTS.stop + len(TubeCondition._fields))
WEIGHT, GAP = CONDITION.stop, CONDITION.stop + 1
SUM_COUNT = GAP + 1

_POSITIONS = DutyHours._make(range(AMOUNTS.start, AMOUNTS.stop))
OXIDE = int(_POSITIONS.oxide)
AGEING = int(_POSITIONS.ageing)
CORROSION = int(_POSITIONS.corrosion)
CREEP = int(_POSITIONS.creep)
CREEP_MINIMUM_CURVE = int(_POSITIONS.creep_minimum_curve)
CREEP_EXTRAPOLATED = int(_POSITIONS.creep_extrapolated)
OPERATING = int(_POSITIONS.operating)
UNOBSERVED = int(_POSITIONS.unobserved)
EXTRAPOLATED = int(_POSITIONS.extrapolated)
SCALE_REMOVALS = int(_POSITIONS.scale_removals)


class LastExposure(NamedTuple):
    """The values in force on the last row of a block, from which the next block continues."""

    time_s: float
    last_known_s: float  # of the last row that was good, or known to be off
    is_off: bool
    blowing: float
    condition: TubeCondition


class HeldExposure(NamedTuple):
    """The last row of the previous block, then this block's rows, with bad rows forward-filled.

    A row's values hold until the next row, so interval i runs from point i to point i + 1.
    """

    # By point.
    time_s: Array
    condition: Array
    is_off: Mask
    # By interval.
    observed_h: Array
    gap_h: Array
    outage_gap_h: Array  # unobserved, but with the boiler off at both ends
    blow_starts: Mask

    last: LastExposure


def sample_and_hold(
    time_s: Array, rows: ExposureRows, previous: LastExposure | None, max_hold_s: float
) -> HeldExposure:
    """Hold each good row for up to ``max_hold_s``. Any time after that is a gap."""
    if previous is None:
        first_s, first = float(time_s[0]), TubeCondition(*rows.condition[:, 0].tolist())
        previous = LastExposure(first_s, first_s - max_hold_s, False, 0.0, first)
    times_s = np.append(previous.time_s, time_s)
    known = _last_usable(rows.is_good | rows.is_off)
    known_s = np.append(previous.last_known_s, time_s)[known]
    is_off = np.append(previous.is_off, rows.is_off)[known]
    condition = np.column_stack([np.array(previous.condition), rows.condition])[:, known]
    blowing = np.append(previous.blowing, rows.blowing)[_last_usable(np.isfinite(rows.blowing))]

    elapsed_s = np.diff(times_s)
    observed_s = np.minimum(np.maximum(known_s[:-1] - times_s[:-1] + max_hold_s, 0.0), elapsed_s)
    unobserved_h, is_outage = (elapsed_s - observed_s) / HOUR_S, is_off[:-1] & rows.is_off
    return HeldExposure(
        time_s=times_s,
        condition=condition,
        is_off=is_off,
        observed_h=observed_s / HOUR_S,
        gap_h=unobserved_h * ~is_outage,
        outage_gap_h=unobserved_h * is_outage,
        blow_starts=np.diff(blowing) > 0,
        last=LastExposure(
            time_s=float(times_s[-1]),
            last_known_s=float(known_s[-1]),
            is_off=bool(is_off[-1]),
            blowing=float(blowing[-1]),
            condition=TubeCondition(*condition[:, -1].tolist()),
        ),
    )


def _last_usable(is_usable: Mask) -> NDArray[np.intp] | slice:
    """Return, for each point, the last usable point up to it. Point 0 is always usable."""
    if is_usable.all():
        return slice(None)
    return np.maximum.accumulate(np.append(0, np.arange(1, len(is_usable) + 1) * is_usable))
