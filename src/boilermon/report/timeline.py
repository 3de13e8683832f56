"""The rows of a period: which of them share a point in a plot, and where the gaps are."""

import numpy as np
from numpy.typing import NDArray

from boilermon.physics.basics import Array

MAX_BUCKETS = 2000
_MAX_GAPS = 500
_MAX_CUTS = 40
_GAP_STEPS = 6  # a longer silence than this many usual steps is a gap


class Timeline:
    def __init__(self, time_s: Array) -> None:
        self.time_s = time_s
        steps_s = np.diff(time_s)
        self.step_s = float(np.median(steps_s)) if len(steps_s) else 0.0
        # Against its neighbours too, since an archive may hold older rows at a slower rate.
        beside_s = np.pad(steps_s, 1, constant_values=np.inf)
        nearby_s = np.minimum(beside_s[:-2], beside_s[2:])
        is_gap = (steps_s > _GAP_STEPS * self.step_s) & (steps_s > 2 * nearby_s)
        self.gap_count = int(is_gap.sum())
        # The time that each row stands for. Nothing is assumed about a gap.
        self.weight_s = np.append(self.step_s, np.where(is_gap, self.step_s, steps_s))

        rows_per_bucket = -(-len(time_s) // MAX_BUCKETS)
        after_gaps = np.flatnonzero(is_gap & (steps_s > rows_per_bucket * self.step_s)) + 1
        after_gaps = after_gaps[np.argsort(-steps_s[after_gaps - 1], kind="stable")][:_MAX_GAPS]
        self.is_thinned = rows_per_bucket > 2
        regular = np.arange(0, len(time_s), rows_per_bucket if self.is_thinned else 1)
        self.first_rows: NDArray[np.intp] = np.union1d(regular, after_gaps)
        self.buckets_after_gaps = np.searchsorted(self.first_rows, np.sort(after_gaps))

        # Gaps to cut out of the time axis, if they would leave the data little room.
        long = after_gaps[steps_s[after_gaps - 1] > 0.03 * self.covered_s][:_MAX_CUTS]
        is_sparse = steps_s[long - 1].sum() > 0.4 * (time_s[-1] - time_s[0])
        self.cuts_s = [(time_s[row - 1], time_s[row]) for row in np.sort(long) if is_sparse]

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def start_s(self) -> float:
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def covered_s(self) -> float:
        return float(self.weight_s.sum())

    def covered_between(self, start_s: float, end_s: float) -> float:
        """Seconds from one time up to another, less the gaps."""
        first, last = np.searchsorted(self.time_s, [start_s, end_s], side="right")
        return float(self.weight_s[first:last].sum())
