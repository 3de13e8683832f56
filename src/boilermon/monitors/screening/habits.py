"""Learns how lively each tag normally is, and notices when it freezes or turns noisy."""

from dataclasses import dataclass

import numpy as np

from boilermon.monitors.filters import Memory, decayed_sum, held, shifted
from boilermon.physics.basics import Array, Mask

LESSON_S = 1800.0  # habits are updated on these boundaries of data time, from healthy rows only
_FAST_SAMPLING_S = 150.0  # rows further apart cannot tell noise or a jump from the process

_LESSON_ROWS = 20
_LESSONS_REMEMBERED = 12
_NOISY_LESSONS = 48  # after a day of it, noise has become the tag's habit

# How unlikely a healthy run of equal values must be: by the share of repeats that was counted,
# and by the share that noise and resolution would give on a perfectly steady plant.
_FROZEN_ODDS_COUNTED, _FROZEN_ODDS_STEADY = 1e-6, 1e-5
_FROZEN_LEAST_S, _FROZEN_LEAST_ROWS = 300.0, 7
_COMPRESSED_REPEATS = 0.6  # above this share the repeats come from a dead band, not from chance
_COMPRESSED_CAUTION = 4.0
_COARSE_ACCURACIES = 2.5

_ROUGH_SIGMAS, _ROUGH_ACCURACIES = 3.0, 0.3
_ROUGH_MEMORY_S = 600.0
_NOISY_ABOVE, _CALM_BELOW = 0.36, 0.2  # share of rough rows; one spike stays below the first


@dataclass(frozen=True, slots=True)
class Conduct:
    change: Array  # since the row before; NaN unless sampling is fast
    kink: Array  # change of that change
    usual_kink: Array  # its standard deviation when healthy; NaN until learnt
    frozen: Mask
    noisy: Mask


class Habits(Memory):
    def __init__(self, channels: int) -> None:
        self.last_time_s = np.array(-np.inf)
        self.last_values = np.full(channels, np.nan)
        self.last_change = np.full(channels, np.nan)
        self.last_moved_s = np.full(channels, np.nan)
        self.last_repeats = np.zeros(channels)
        self.last_frozen = np.zeros(channels, dtype=bool)
        self.last_roughness = np.zeros(channels)
        self.last_noisy = np.zeros(channels, dtype=bool)
        self._lessons = _Lessons(channels)

    def step(self, time_s: Array, values: Array, accuracy: Array, is_lively: Mask) -> Conduct:
        """Rows within one lesson. ``is_lively`` marks the values that should be moving."""
        lessons = self._lessons
        if time_s[0] // LESSON_S != self.last_time_s // LESSON_S:
            lessons.learn()
        elapsed_s = (time_s - shifted(time_s, self.last_time_s))[:, np.newaxis]
        is_fast = elapsed_s <= _FAST_SAMPLING_S
        change = values - shifted(values, self.last_values)
        fast_change = np.where(is_fast, change, np.nan)
        kink = fast_change - shifted(fast_change, self.last_change)

        # Some noise grows with the reading and some does not, so each test assumes the worse.
        repeat_share, sigma, usual_accuracy, resolution = lessons.last_habits
        caution = 1 + 0.8 / lessons.last_lessons**1.5  # the first lessons may mislead
        usual_kink = sigma * caution * np.maximum(accuracy / usual_accuracy, 1.0)
        # A tag that reports only now and then moves in jumps, however smooth the process is.
        coarse_kink = np.maximum(usual_kink / (1 - repeat_share), _COARSE_ACCURACIES * accuracy)
        usual_kink = np.where(repeat_share > _COMPRESSED_REPEATS, coarse_kink, usual_kink)
        least_noise = sigma / caution / np.sqrt(6) * np.minimum(accuracy / usual_accuracy, 1.0)
        steady_share = np.tanh(resolution / least_noise / np.sqrt(2 * np.pi))  # nearly erf
        too_many = _improbable_run(repeat_share, steady_share)
        # Sparse rows come out of a historian, whose compression makes repeats come in runs.
        too_many = too_many * np.where(is_fast, 1.0, _COMPRESSED_CAUTION)
        was_frozen = self.last_frozen
        frozen = self._frozen(time_s, change == 0, is_lively, too_many)
        fast_change[shifted(frozen, was_frozen)] = np.nan  # thawing is no jump
        limit = np.maximum(_ROUGH_SIGMAS * usual_kink, _ROUGH_ACCURACIES * accuracy)
        noisy = self._noisy(elapsed_s, is_lively & (np.abs(kink) > limit))

        capped_kink = np.minimum(np.abs(kink), 4 * np.fmax(usual_kink, 0.5 * accuracy))
        lessons.note(np.where(is_lively, change, np.nan), capped_kink, accuracy, frozen, noisy)
        self.last_time_s = np.array(time_s[-1])
        self.last_values, self.last_change = values[-1].copy(), fast_change[-1]
        return Conduct(fast_change, kink, usual_kink, frozen, noisy)

    def _frozen(self, time_s: Array, is_same: Mask, is_lively: Mask, too_many: Array) -> Mask:
        repeats, now_s = is_same & is_lively, time_s[:, np.newaxis]
        count = np.cumsum(repeats, axis=0)
        run = count - held(count, ~repeats, -self.last_repeats)
        moved_s = held(now_s, ~repeats, self.last_moved_s)
        is_stuck = (run >= too_many) & (now_s - moved_s >= _FROZEN_LEAST_S)
        # It stays frozen through a shutdown, until it moves.
        frozen = held(is_stuck, is_stuck | ~is_same, self.last_frozen)
        self.last_repeats, self.last_moved_s, self.last_frozen = run[-1], moved_s[-1], frozen[-1]
        return frozen

    def _noisy(self, elapsed_s: Array, is_rough: Mask) -> Mask:
        is_rough = is_rough & (is_rough.sum(axis=1, keepdims=True) <= 3)  # or it is the plant
        keep = np.exp(-elapsed_s / _ROUGH_MEMORY_S)
        weight = np.minimum(1 - keep, 0.1)  # however sparse the rows, a few are no proof
        roughness = decayed_sum(keep, weight * is_rough, self.last_roughness)
        is_high = roughness > _NOISY_ABOVE
        noisy = held(is_high, is_high | (roughness < _CALM_BELOW), self.last_noisy)
        self.last_roughness, self.last_noisy = roughness[-1], noisy[-1]
        return noisy


def _improbable_run(counted_share: Array, steady_share: Array) -> Array:
    """How many repeats in a row show a tag to be frozen; NaN until its habits are known."""
    by_count = np.log(_FROZEN_ODDS_COUNTED) / np.log(np.clip(counted_share, 1e-3, 1 - 1e-9))
    by_count *= np.where(counted_share > _COMPRESSED_REPEATS, _COMPRESSED_CAUTION, 1.0)
    by_noise = np.log(_FROZEN_ODDS_STEADY) / np.log(np.clip(steady_share, 1e-3, 0.9))
    return np.asarray(np.maximum(by_count, np.fmax(by_noise, _FROZEN_LEAST_ROWS)))


class _Lessons(Memory):
    """Gathers what each tag does, and blends it into its habits unless a fault spoilt it."""

    def __init__(self, channels: int) -> None:
        self.last_sums = np.zeros((5, channels))  # rows, repeats, accuracy, kinks, |kink|
        self.last_finest = np.full(channels, np.inf)
        self.last_had_fault = np.zeros((2, channels), dtype=bool)  # frozen, noisy
        self.last_noisy_lessons = np.zeros(channels)
        self.last_lessons = np.zeros(channels)
        # The share of repeats, the usual kink, the accuracy that went with it, the resolution.
        self.last_habits = np.full((4, channels), np.nan)

    def note(self, change: Array, kink: Array, accuracy: Array, frozen: Mask, noisy: Mask) -> None:
        counts = np.isfinite(change)
        has_kink = counts & np.isfinite(kink)
        news = [counts, change == 0, counts * accuracy, has_kink, np.where(has_kink, kink, 0.0)]
        self.last_sums = self.last_sums + np.nansum(news, axis=1)
        finest = np.where(counts & (change != 0), np.abs(change), np.inf).min(axis=0)
        self.last_finest = np.minimum(self.last_finest, finest)
        self.last_had_fault = self.last_had_fault | np.any([frozen, noisy], axis=1)

    def learn(self) -> None:
        rows, repeats, accuracy, kinks, kink_sum = self.last_sums
        was_frozen, was_noisy = self.last_had_fault
        self.last_noisy_lessons = (self.last_noisy_lessons + 1) * was_noisy
        is_spoilt = was_frozen | (was_noisy & (self.last_noisy_lessons <= _NOISY_LESSONS))
        is_due = (rows >= _LESSON_ROWS) & ~is_spoilt
        self.last_lessons = self.last_lessons + is_due

        sigma = np.where(kinks >= _LESSON_ROWS / 2, np.sqrt(np.pi / 2) * kink_sum / kinks, np.nan)
        old, new = (
            self.last_habits,
            np.array([repeats / rows, sigma, accuracy / rows, self.last_finest]),
        )
        blend = old + (new - old) / np.minimum(self.last_lessons, _LESSONS_REMEMBERED)
        blend[3] = np.minimum(old[3], new[3])
        self.last_habits = np.where(
            is_due & np.isfinite(new), np.where(np.isnan(old), new, blend), old
        )
        self.last_sums = np.where(is_due | is_spoilt, 0.0, self.last_sums)
        self.last_finest = np.where(is_due | is_spoilt, np.inf, self.last_finest)
        self.last_had_fault = np.zeros_like(self.last_had_fault)
