"""Learns how lively each tag normally is, and notices when it freezes or turns noisy."""

from dataclasses import dataclass

import numpy as np

from boilermon.monitors.filters import Memory, decayed_sum, held, shifted
from boilermon.physics.basics import Array, Mask

LESSON_S = 1800.0  # habits are updated on these boundaries of data time, from healthy rows only
FAST_SAMPLING_S = 150.0  # rows further apart cannot tell noise or a jump from the process

_LESSON_ROWS = 20
_LESSONS_REMEMBERED = 12
_FROZEN_ODDS = 2e-7  # of a healthy tag repeating itself so long
_FROZEN_LEAST_S, _FROZEN_LEAST_ROWS = 300.0, 6
_COMPRESSED_REPEATS = 0.6  # above this share the repeats come from a dead band, not from chance
_ROUGH_SIGMAS, _ROUGH_ACCURACIES = 3.2, 0.3
_ROUGH_MEMORY_S = 600.0
_NOISY_ABOVE, _CALM_BELOW = 0.38, 0.2  # share of rough rows; one spike stays below the first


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
        self.last_roughness = np.zeros(channels)
        self.last_noisy = np.zeros(channels, dtype=bool)
        self.last_frozen = np.zeros(channels, dtype=bool)
        self.last_lesson = np.zeros((4, channels))  # rows, repeats, kinks, sum of |kink|
        self.last_spoilt = np.zeros(channels, dtype=bool)
        self.last_lessons = np.zeros(channels)
        self.last_repeat_share = np.full(channels, np.nan)
        self.last_usual_kink = np.full(channels, np.nan)

    def step(self, time_s: Array, values: Array, accuracy: Array, is_lively: Mask) -> Conduct:
        """Rows within one lesson. ``is_lively`` marks the values that should be moving."""
        if time_s[0] // LESSON_S != self.last_time_s // LESSON_S:
            self._learn()
        elapsed_s = (time_s - shifted(time_s, self.last_time_s))[:, np.newaxis]
        change = values - shifted(values, self.last_values)
        repeats = (change == 0) & is_lively
        fast_change = np.where(elapsed_s <= FAST_SAMPLING_S, change, np.nan)
        kink = fast_change - shifted(fast_change, self.last_change)

        frozen = self._frozen(time_s, repeats, change == 0)
        noisy = self._noisy(elapsed_s, np.where(is_lively, kink, np.nan), accuracy)
        counted, kinked = is_lively & np.isfinite(change), is_lively & np.isfinite(kink)
        capped = np.fmin(np.abs(kink), 4 * np.maximum(self.last_usual_kink, 0.1 * accuracy))
        self.last_lesson += np.sum([counted, repeats, kinked, np.where(kinked, capped, 0)], axis=1)
        self.last_spoilt |= np.any(frozen | noisy, axis=0)
        self.last_time_s = np.array(time_s[-1])
        self.last_values, self.last_change = values[-1], fast_change[-1]
        usual_kink = np.broadcast_to(self.last_usual_kink, values.shape)
        return Conduct(fast_change, kink, usual_kink, frozen, noisy)

    def _frozen(self, time_s: Array, repeats: Mask, is_same: Mask) -> Mask:
        count = np.cumsum(repeats, axis=0)
        run = count - held(count, ~repeats, -self.last_repeats)
        moved_s = held(time_s[:, np.newaxis], ~repeats, self.last_moved_s)
        share = np.clip(self.last_repeat_share, 0.02, 1 - 1e-9)
        too_many = (
            np.log(_FROZEN_ODDS) / np.log(share) * np.where(share > _COMPRESSED_REPEATS, 4, 1)
        )
        is_stuck = (run >= np.maximum(too_many, _FROZEN_LEAST_ROWS)) & (
            time_s[:, np.newaxis] - moved_s >= _FROZEN_LEAST_S
        )
        # It stays frozen through a shutdown, until it moves.
        frozen = held(is_stuck, is_stuck | ~is_same, self.last_frozen)
        self.last_repeats, self.last_moved_s, self.last_frozen = run[-1], moved_s[-1], frozen[-1]
        return frozen

    def _noisy(self, elapsed_s: Array, kink: Array, accuracy: Array) -> Mask:
        limit = np.maximum(_ROUGH_SIGMAS * self.last_usual_kink, _ROUGH_ACCURACIES * accuracy)
        is_rough = np.abs(kink) > limit
        is_rough &= is_rough.sum(axis=1, keepdims=True) <= 3  # more than that is the plant itself
        keep = np.exp(-elapsed_s / _ROUGH_MEMORY_S)
        weight = np.minimum(1 - keep, 0.1)  # however sparse the rows, a few are no proof
        roughness = decayed_sum(keep, weight * is_rough, self.last_roughness)
        is_high = roughness > _NOISY_ABOVE
        noisy = held(is_high, is_high | (roughness < _CALM_BELOW), self.last_noisy)
        self.last_roughness, self.last_noisy = roughness[-1], noisy[-1]
        return noisy

    def _learn(self) -> None:
        rows, repeats, kinks, kink_sum = self.last_lesson
        is_due = (rows >= _LESSON_ROWS) & ~self.last_spoilt
        self.last_lessons += is_due
        weight = 1 / np.minimum(self.last_lessons, _LESSONS_REMEMBERED)

        def blended(old: Array, new: Array) -> Array:
            mixed = np.where(np.isnan(old), new, old + weight * (new - old))
            return np.where(is_due & np.isfinite(new), mixed, old)

        # A short lesson may by chance show too few repeats; counting two extra guards against it.
        extra = np.where(self.last_lessons <= 3, 2, 0)
        self.last_repeat_share = blended(self.last_repeat_share, (repeats + extra) / (rows + extra))
        sigma = np.where(kinks >= _LESSON_ROWS / 2, np.sqrt(np.pi / 2) * kink_sum / kinks, np.nan)
        self.last_usual_kink = blended(self.last_usual_kink, sigma)
        self.last_lesson = np.where(is_due | self.last_spoilt, 0.0, self.last_lesson)
        self.last_spoilt = np.zeros_like(is_due)
