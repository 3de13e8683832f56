"""Learns how lively each tag normally is, half an hour at a time and from healthy rows only."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.filters import StatefulFilter
from boilermon.physics.basics import Array, Mask

LESSON_S = 1800.0  # habits are updated on these boundaries of data time
COMPRESSED_REPEATS = 0.6  # above this share the repeats come from a dead band, not from chance

_LESSON_ROWS = 20
_LESSONS_REMEMBERED = 12
_NOISY_LESSONS = 48  # after a day of it, noise has become the tag's habit
_COARSE_ACCURACIES = 2.5


@dataclass(frozen=True, slots=True)
class WindowSums:
    """A block's rows, cut into lessons. Only the first lesson can be empty."""

    starts: NDArray[np.intp]
    sums: Array  # by lesson, in the order of Lessons.last_sums; |kink| is left for later
    finest: Array  # the smallest change, by lesson
    kink: Array  # by row; 0 where it does not count
    accuracy: Array

    @classmethod
    def of(cls, starts: NDArray[np.intp], change: Array, kink: Array, accuracy: Array) -> Self:
        counts, is_same = np.isfinite(change), change == 0
        has_kink = counts & np.isfinite(kink)
        sums = np.zeros((len(starts), 5, change.shape[1]))
        for place, values in enumerate([counts, is_same, counts * accuracy, has_kink]):
            sums[:, place] = _by_lesson(np.add, values, starts, 0.0)
        sizes = np.where(counts & ~is_same, np.abs(change), np.inf)
        finest = _by_lesson(np.minimum, sizes, starts, np.inf)
        return cls(starts, sums, finest, np.where(has_kink, kink, 0.0), accuracy)

    def total(self, flags: Mask) -> Array:
        if not flags.any():
            return np.zeros(self.finest.shape)
        return _by_lesson(np.add, flags, self.starts, 0.0)


def _by_lesson(how: np.ufunc, rows: Array | Mask, starts: NDArray[np.intp], none: float) -> Array:
    found: Array = how.reduceat(rows, starts, dtype=float)
    if len(starts) > 1 and starts[1] == 0:
        found[0] = none
    return found


class NoiseEstimator(StatefulFilter):
    """Gathers what each tag does, and blends it into its habits unless a fault spoilt it.

    No array is changed in place, so a shallow copy can try a block out.
    """

    saved_attributes = {
        "last_sums": "last_sums",
        "last_finest": "last_finest",
        "last_had_fault": "last_had_fault",
        "last_noisy_lessons": "last_noisy_lessons",
        "last_lessons": "last_lessons",
        "last_habits": "last_habits",
    }

    def __init__(self, channels: int) -> None:
        self.last_sums = np.zeros((5, channels))  # rows, repeats, accuracy, kinks, |kink|
        self.last_finest = np.full(channels, np.inf)
        self.last_had_fault = np.zeros((2, channels), dtype=bool)  # frozen, noisy
        self.last_noisy_lessons = np.zeros(channels)
        self.last_lessons = np.zeros(channels)
        # The share of repeats, the usual kink, the accuracy that went with it, the resolution.
        self.last_habits = np.full((4, channels), np.nan)

    def attend(self, notes: WindowSums, faults: Mask) -> tuple[Array, Array, Array]:
        """The habits in force in each lesson, the caution due to them, and each row's usual kink.

        ``faults`` is by lesson, like ``last_had_fault``. The last lesson stays open.
        """
        habits, cautions, usual_kinks = [], [], np.empty_like(notes.kink)
        starts = notes.starts.tolist()
        for lesson, rows in enumerate(map(slice, starts, [*starts[1:], None])):
            if lesson:
                self._learn(self.last_had_fault | faults[lesson - 1])
            # Some noise grows with the reading and some does not, so each test assumes the worse.
            repeat_share, sigma, usual_accuracy, _ = self.last_habits
            accuracy = notes.accuracy[rows]
            caution = 1 + 0.8 / self.last_lessons**1.5  # the first lessons may mislead
            usual = sigma * caution * np.maximum(accuracy / usual_accuracy, 1.0)
            # A tag that reports only now and then moves in jumps, however smooth the process is.
            if (is_coarse := repeat_share > COMPRESSED_REPEATS).any():
                coarse = np.maximum(usual / (1 - repeat_share), _COARSE_ACCURACIES * accuracy)
                usual = np.where(is_coarse, coarse, usual)
            capped = np.minimum(notes.kink[rows], 4 * np.fmax(usual, 0.5 * accuracy))
            self.last_sums = self.last_sums + notes.sums[lesson]
            self.last_sums[4] += capped.sum(axis=0)
            self.last_finest = np.minimum(self.last_finest, notes.finest[lesson])
            habits.append(self.last_habits)
            cautions.append(caution)
            usual_kinks[rows] = usual
        return np.array(habits), np.array(cautions), usual_kinks

    def _learn(self, had_fault: Mask) -> None:
        rows, repeats, accuracy, kinks, kink_sum = self.last_sums
        was_frozen, was_noisy = had_fault
        self.last_noisy_lessons = (self.last_noisy_lessons + 1) * was_noisy
        is_spoilt = was_frozen | (was_noisy & (self.last_noisy_lessons <= _NOISY_LESSONS))
        is_due = (rows >= _LESSON_ROWS) & ~is_spoilt
        self.last_lessons = self.last_lessons + is_due

        sigma = np.where(kinks >= _LESSON_ROWS / 2, np.sqrt(np.pi / 2) * kink_sum / kinks, np.nan)
        old = self.last_habits
        new = np.array([repeats / rows, sigma, accuracy / rows, self.last_finest])
        blend = old + (new - old) / np.minimum(self.last_lessons, _LESSONS_REMEMBERED)
        blend[3] = np.minimum(old[3], new[3])
        self.last_habits = np.where(
            is_due & np.isfinite(new), np.where(np.isnan(old), new, blend), old
        )
        is_over = is_due | is_spoilt
        self.last_sums = np.where(is_over, 0.0, self.last_sums)
        self.last_finest = np.where(is_over, np.inf, self.last_finest)
        self.last_had_fault = np.zeros_like(self.last_had_fault)
