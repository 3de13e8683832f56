"""Notices when a tag freezes or turns noisy, against how lively it normally is."""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.filters import (
    StatefulFilter,
    exponential_sum,
    forward_fill,
    shift_rows,
    true_runs,
)
from boilermon.monitors.screening.noise_statistics import (
    COMPRESSED_REPEATS,
    LESSON_S,
    NoiseEstimator,
    WindowSums,
)
from boilermon.physics.basics import Array, Mask

_FAST_SAMPLING_S = 150.0  # rows further apart cannot tell noise or a jump from the process


# How unlikely a healthy run of equal values must be: by the share of repeats that was counted,
# and by the share that noise and resolution would give on a perfectly steady plant.
_FROZEN_ODDS_COUNTED, _FROZEN_ODDS_STEADY = 1e-6, 1e-5
_FROZEN_LEAST_S, _FROZEN_LEAST_ROWS = 300.0, 7
_COMPRESSED_CAUTION = 4.0

_ROUGH_SIGMAS, _ROUGH_ACCURACIES = 3.0, 0.3
_ROUGH_MEMORY_S = 600.0
_NOISY_ABOVE, _CALM_BELOW = 0.36, 0.2  # share of rough rows; one spike stays below the first


@dataclass(frozen=True, slots=True)
class FlatlineNoiseFlags:
    change: Array  # since the row before; NaN unless sampling is fast
    kink: Array  # change of that change
    usual_kink: Array  # its standard deviation when healthy; NaN until learnt
    frozen: Mask
    noisy: Mask


class _Runs(NamedTuple):
    """Readings by row and tag, each with the number of times that it has come again."""

    rows: NDArray[np.intp]
    tags: NDArray[np.intp]
    repeats: Array


class FlatlineNoiseDetector(StatefulFilter):
    saved_attributes = {
        "last_time_s": "last_time_s",
        "last_values": "last_values",
        "last_change": "last_change",
        "last_moved_s": "last_moved_s",
        "last_repeats": "last_repeats",
        "last_frozen": "last_frozen",
        "last_roughness": "last_roughness",
        "last_noisy": "last_noisy",
        "lessons": "_lessons",
    }

    def __init__(self, channels: int) -> None:
        self.last_time_s = np.array(-np.inf)
        self.last_values = np.full(channels, np.nan)
        self.last_change = np.full(channels, np.nan)
        self.last_moved_s = np.full(channels, np.nan)
        self.last_repeats = np.zeros(channels)
        self.last_frozen = np.zeros(channels, dtype=bool)
        self.last_roughness = np.zeros(channels)
        self.last_noisy = np.zeros(channels, dtype=bool)
        self._lessons = NoiseEstimator(channels)

    def step(
        self, time_s: Array, values: Array, accuracy: Array, is_lively: Mask
    ) -> FlatlineNoiseFlags:
        """``is_lively`` marks the values that should be moving."""
        before_s = shift_rows(time_s, self.last_time_s)
        elapsed_s = (time_s - before_s)[:, np.newaxis]
        is_fast = elapsed_s <= _FAST_SAMPLING_S
        change = values - shift_rows(values, self.last_values)
        fast_change = np.where(is_fast, change, np.nan)
        kink = fast_change - shift_rows(fast_change, self.last_change)
        is_same, kink_size = change == 0, np.abs(kink)
        runs = self._long_runs(time_s, is_same & is_lively)
        # The first lesson is the one that was open, and may get no row.
        starts = np.append(0, np.flatnonzero(time_s // LESSON_S != before_s // LESSON_S))
        lesson = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(time_s)))
        notes = WindowSums.of(starts, np.where(is_lively, change, np.nan), kink_size, accuracy)

        # Faults are judged by the habits, and habits are learnt only where there was no fault.
        # Each round has at least one more lesson right; without faults the first is enough.
        faults = np.zeros((len(starts), 2, values.shape[1]), dtype=bool)
        while True:
            lessons = copy(self._lessons)
            habits, caution, usual_kink = lessons.attend(notes, faults)
            is_stuck = _is_stuck(runs, is_fast, accuracy, lesson, habits, caution)
            # It stays frozen through a shutdown, until it moves.
            frozen = forward_fill(is_stuck, is_stuck | ~is_same, self.last_frozen)
            limit = np.maximum(_ROUGH_SIGMAS * usual_kink, _ROUGH_ACCURACIES * accuracy)
            roughness, noisy = self._noisy(elapsed_s, is_lively & (kink_size > limit))
            found = np.stack([notes.total(frozen), notes.total(noisy)], axis=1) > 0
            if np.array_equal(found[:-1], faults[:-1]):
                break
            faults = found
        lessons.last_had_fault = lessons.last_had_fault | found[-1]

        self._lessons, self.last_time_s = lessons, np.array(time_s[-1])
        self.last_values, self.last_change = values[-1].copy(), fast_change[-1].copy()
        fast_change[shift_rows(frozen, self.last_frozen)] = np.nan  # thawing is no jump
        self.last_frozen, self.last_roughness, self.last_noisy = frozen[-1], roughness, noisy[-1]
        return FlatlineNoiseFlags(fast_change, kink, usual_kink, frozen, noisy)

    def _long_runs(self, time_s: Array, repeats: Mask) -> _Runs:
        """The readings that have repeated for long enough to be frozen, whatever the habits."""
        tags, first, end = true_runs(repeats)
        is_carried = first == 0
        earlier = np.where(is_carried, self.last_repeats[tags], 0.0)
        moved_s = np.where(is_carried, self.last_moved_s[tags], time_s[first - 1])
        counts, is_open = earlier + end - first, end == len(time_s)
        self.last_repeats = np.zeros(repeats.shape[1])
        self.last_moved_s = np.full(repeats.shape[1], time_s[-1])
        self.last_repeats[tags[is_open]] = counts[is_open]
        self.last_moved_s[tags[is_open]] = moved_s[is_open]

        lengths = (end - first) * (counts >= _FROZEN_LEAST_ROWS)
        run = np.repeat(np.arange(len(lengths)), lengths)
        within = np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]
        rows = first[run] + within
        kept = time_s[rows] - moved_s[run] >= _FROZEN_LEAST_S
        return _Runs(rows[kept], tags[run][kept], (earlier[run] + within + 1)[kept])

    def _noisy(self, elapsed_s: Array, is_rough: Mask) -> tuple[Array, Mask]:
        """The last row's share of rough rows, and where a tag counts as noisy."""
        is_rough = is_rough & (is_rough.sum(axis=1, keepdims=True) <= 3)  # or it is the plant
        keep = np.exp(-elapsed_s / _ROUGH_MEMORY_S)
        weight = np.minimum(1 - keep, 0.1)  # however sparse the rows, a few are no proof
        # A tag that was calm and has no rough row can only grow calmer.
        last, noisy = self.last_roughness * keep.prod(), np.zeros_like(is_rough)
        stirred = is_rough.any(axis=0) | self.last_noisy | (self.last_roughness > _NOISY_ABOVE)
        if stirred.any():
            shares = exponential_sum(
                keep, weight * is_rough[:, stirred], self.last_roughness[stirred]
            )
            is_high, was_noisy = shares > _NOISY_ABOVE, self.last_noisy[stirred]
            noisy[:, stirred] = forward_fill(is_high, is_high | (shares < _CALM_BELOW), was_noisy)
            last[stirred] = shares[-1]
        return last, noisy


def _is_stuck(
    runs: _Runs,
    is_fast: Mask,
    accuracy: Array,
    lesson: NDArray[np.intp],
    habits: Array,
    caution: Array,
) -> Mask:
    """Where a run of equal values is too long for the habits in force."""
    is_stuck, (rows, tags, repeats) = np.zeros_like(accuracy, dtype=bool), runs
    if len(rows):
        repeat_share, sigma, usual_accuracy, resolution = habits[lesson[rows], :, tags].T
        least_noise = sigma / caution[lesson[rows], tags] / np.sqrt(6)
        least_noise *= np.minimum(accuracy[rows, tags] / usual_accuracy, 1.0)
        steady_share = np.tanh(resolution / least_noise / np.sqrt(2 * np.pi))  # nearly erf
        too_many = _improbable_run(repeat_share, steady_share)
        # Sparse rows come out of a historian, whose compression makes repeats come in runs.
        too_many *= np.where(is_fast[rows, 0], 1.0, _COMPRESSED_CAUTION)
        is_stuck[rows, tags] = repeats >= too_many
    return is_stuck


def _improbable_run(counted_share: Array, steady_share: Array) -> Array:
    """How many repeats in a row show a tag to be frozen; NaN until its habits are known."""
    by_count = np.log(_FROZEN_ODDS_COUNTED) / np.log(np.clip(counted_share, 1e-3, 1 - 1e-9))
    by_count *= np.where(counted_share > COMPRESSED_REPEATS, _COMPRESSED_CAUTION, 1.0)
    by_noise = np.log(_FROZEN_ODDS_STEADY) / np.log(np.clip(steady_share, 1e-3, 0.9))
    return np.asarray(np.maximum(by_count, np.fmax(by_noise, _FROZEN_LEAST_ROWS)))
