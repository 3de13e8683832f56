"""Groups the rows of a period into buckets for plotting, and finds the gaps between rows.

It keeps a few thousand times and the gaps, however many rows there are.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from boilermon.physics.basics import Array

MAX_BUCKETS = 2000
_MAX_GAPS = 500
_MAX_CUTS = 40
_GAP_STEPS = 6  # a step longer than this many median steps is a gap
_CYCLES_PER_DAY = np.arange(1, 73)
# From one sample to the next, in cycles. The samples then sweep a daily cycle 50 times; faster
# cycles are weaker, and need less.
_MIN_PHASE_SHIFT = 50 / MAX_BUCKETS / _CYCLES_PER_DAY


class Timeline:
    """The times of a period's rows, in at most about ``MAX_BUCKETS`` buckets."""

    def __init__(self, times: Array | Callable[[], Iterable[Array]]) -> None:
        """Take rising times (at least one), or a function, called twice, that yields pieces."""
        self._pieces = (lambda: [times]) if isinstance(times, np.ndarray) else times
        self._rows, self.step_s = self._count_rows()
        rows_per_bucket = _avoid_aliasing(-(-self._rows // MAX_BUCKETS), self.step_s)
        self.is_thinned = rows_per_bucket > 2
        regular, gaps = self._find_buckets_and_gaps(rows_per_bucket if self.is_thinned else 1)
        self.start_s = float(regular[0, 1])
        self.gap_count = len(gaps)
        # Nothing is assumed about a gap: the row after it counts for one median step.
        self._gap_starts_s, self._gap_ends_s = gaps.T
        lengths_s = self._gap_ends_s - self._gap_starts_s
        self._lost_s = np.append(0.0, np.cumsum(lengths_s - self.step_s))
        self.covered_s = self.covered_between(-np.inf, np.inf)

        drawn = np.flatnonzero(lengths_s > rows_per_bucket * self.step_s)
        drawn = drawn[np.argsort(-lengths_s[drawn], kind="stable")][:_MAX_GAPS]
        firsts = np.unique(np.vstack([regular, gaps[drawn]]), axis=0)
        self.first_times_s: Array = firsts[:, 1].copy()
        self.last_times_s = np.append(firsts[1:, 0], self.end_s)  # of each bucket
        self.buckets_after_gaps = self.buckets_of(self._gap_ends_s[np.sort(drawn)])

        # Gaps to cut out of the time axis, if they would leave the data little room.
        long = drawn[lengths_s[drawn] > 0.03 * self.covered_s][:_MAX_CUTS]
        is_sparse = lengths_s[long].sum() > 0.4 * (self.end_s - self.start_s)
        self.cuts_s = [(start, end) for start, end in gaps[np.sort(long)] if is_sparse]

    def __len__(self) -> int:
        return self._rows

    @property
    def time_s(self) -> Array:
        """All times in one array. Use it for short periods only."""
        return np.concatenate(list(self._pieces()))

    def buckets_of(self, time_s: Array) -> NDArray[np.intp]:
        return np.searchsorted(self.first_times_s, time_s, side="right") - 1

    def buckets_among(self, time_s: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the buckets that hold any of these rising times, and the first row in each."""
        first, last = self.buckets_of(time_s[[0, -1]])
        starts = time_s.searchsorted(self.first_times_s[first : last + 1])
        is_touched = np.diff(starts, append=len(time_s)) > 0
        return first + np.flatnonzero(is_touched), starts[is_touched]

    def weights_s(self, time_s: Array, previous_s: float) -> Array:
        """Return the duration that each row represents, given the time of the previous row."""
        covered_s = self._covered_up_to(np.append(previous_s, time_s))
        # After an asset's own gap, its next row must not count for the whole gap.
        return np.minimum(np.diff(covered_s), self._max_step_s)

    def covered_between(self, start_s: float, end_s: float) -> float:
        """Return the seconds between two times, without the gaps."""
        first_s, last_s = self._covered_up_to(np.array([start_s, end_s]))
        return max(float(last_s - first_s), 0.0)

    def _covered_up_to(self, time_s: Array) -> Array:
        gaps = np.searchsorted(self._gap_ends_s, time_s, side="right")
        row_s = np.minimum(time_s, np.append(self._gap_starts_s, self.end_s)[gaps])
        covered_s = row_s - self.start_s + self.step_s - self._lost_s[gaps]
        return np.where(time_s < self.start_s, 0.0, covered_s)

    def _count_rows(self) -> tuple[int, float]:
        """Return the number of rows and the median step."""
        rows, seen = 0, Counter[float]()
        for before_s, time_s, _ in self._with_neighbours():
            rows += len(time_s)
            steps_s, counts = np.unique((time_s - before_s).round(3), return_counts=True)
            seen.update(dict(zip(steps_s.tolist(), counts.tolist(), strict=True)))
        del seen[np.inf]
        if not seen:
            return rows, 0.0
        steps_s, counts = np.array(sorted(seen.items())).T
        middle = np.searchsorted(counts.cumsum(), [rows // 2, (rows + 1) // 2])
        return rows, float(steps_s[middle].mean())

    def _find_buckets_and_gaps(self, every: int) -> tuple[Array, Array]:
        """Return (previous time, time) for every nth row, and for each row after a gap."""
        regular, gaps = [], [np.empty((0, 2))]
        rows, earlier_step_s, self._max_step_s = 0, np.inf, self.step_s
        for before_s, time_s, after_s in self._with_neighbours():
            steps_s, pairs = time_s - before_s, np.column_stack([before_s, time_s])
            # Compare with the neighbours too: an archive may hold older rows at a slower rate.
            nearby_s = np.minimum(np.append(earlier_step_s, steps_s[:-1]), after_s - time_s)
            is_step = np.isfinite(steps_s)
            is_gap = is_step & (steps_s > _GAP_STEPS * self.step_s) & (steps_s > 2 * nearby_s)
            regular.append(pairs[-rows % every :: every].copy())
            gaps.append(pairs[is_gap])
            self._max_step_s = steps_s[is_step & ~is_gap].max(initial=self._max_step_s)
            rows, earlier_step_s, self.end_s = rows + len(time_s), steps_s[-1], float(time_s[-1])
        return np.vstack(regular), np.vstack(gaps)

    def _with_neighbours(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield each piece as (previous, own, next) times; infinite at the period's ends."""
        window = np.array([-np.inf])
        for piece in chain(self._pieces(), [np.array([np.inf])]):
            if len(window := np.append(window[-2:], piece)) > 2:
                yield window[:-2], window[1:-1], window[2:]


def _avoid_aliasing(rows: int, step_s: float) -> int:
    """Widen the sample spacing slightly, so that it does not match blower timers or shifts."""

    def count_unaliased_cycles(spacing: int) -> int:
        cycles = _CYCLES_PER_DAY * spacing * step_s / 86400
        is_clear = np.abs(cycles - np.maximum(cycles.round(), 1)) >= _MIN_PHASE_SHIFT
        return int(is_clear.cumprod().sum())

    return (
        rows if rows <= 2 else max(range(rows, rows + rows // 10 + 3), key=count_unaliased_cycles)
    )
