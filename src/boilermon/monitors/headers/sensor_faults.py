"""Tests of wall thermocouples that rest on what a thick wall cannot do.

Heat arrives through the wall smoothly, so however hard the bore is quenched, a reading cannot
step. And it spreads sideways, so one spot cannot stand still while its surroundings move.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.filters import (
    Latch,
    StatefulFilter,
    exponential_sum,
    forward_fill,
    shift_rows,
)
from boilermon.physics.basics import Array, Mask

_NOISE_SAMPLES, _LEARNT_SAMPLES = 200, 30
_FIRST_NOISE_K, _FIRST_NOISE_SAMPLES = 0.2, 3.0
_LEAST_NOISE_K = 0.08  # filtering in the transmitter hides noise that is still there
_COARSEST_RESOLUTION_K = 1.0
# Noise comes from the geometric mean of |third difference| + this, which spikes hardly move.
_WOBBLE_FLOOR_K, _WOBBLE_PER_NOISE = 0.1, 2.68

_LEAST_JUMP_K, _JUMP_NOISES, _JUMP_RESOLUTIONS = 1.5, 12.0, 2.5
# Beyond this Fourier number a step of the bore can reach the sensor between two readings.
_SEES_A_STEP, _LARGEST_QUENCH_K = 0.1, 400.0

_LEAST_STIR_K, _STIR_NOISES = 0.8, 5.0
_STILL_ROWS, _DOUBTED_ROWS, _FROZEN_ROWS = 3, 12, 30
_FROZEN_S = 90.0


@dataclass(frozen=True, slots=True)
class Conduct:
    """One column per sensor. Where a reading is blank, so are the changes."""

    change_k: Array  # since its last reading
    is_learnt: Mask  # enough readings, close enough together, to tell noise from the plant
    is_lively: Mask  # so noisy that a long run of one value is all but impossible
    noise_k: Array  # with allowance for rounding and filtering
    sudden: Mask  # may be a jump; the next reading will tell
    # What the reading before has proved to be:
    follows_spike: Mask  # a single wild value
    jump_k: Array  # a jump of this size; else 0


class Jumps(StatefulFilter):
    saved_attributes = {
        "last_readings": "last_readings",
        "last_time_s": "last_time_s",
        "last_wobble": "last_wobble",
        "last_resolution_k": "last_resolution_k",
    }

    def __init__(self, crossings_s: Array) -> None:
        """``crossings_s`` is each sensor's squared distance from the bore over the diffusivity."""
        self._crossings_s = crossings_s
        count = len(crossings_s)
        self.last_readings = np.full((8, count), np.nan)  # one row for each call of `before`
        self.last_time_s = np.array(np.nan)
        self.last_wobble = np.zeros(2 * count)  # a sum of logarithms, then of weights
        self.last_resolution_k = np.full(count, np.nan)

    def step(self, time_s: Array, readings_k: Array) -> Conduct:
        is_known = np.isfinite(readings_k)
        is_whole = is_known.all()
        latest: list[Array] = []

        def before(values: Array) -> Array:
            """The value at the sensor's previous reading."""
            last = self.last_readings[len(latest)]
            values = values if is_whole else forward_fill(values, is_known, last)
            latest.append(values[-1])
            return shift_rows(values, last)

        now_s = np.where(is_known, time_s[:, None], np.nan)
        step_s, change_k = now_s - before(now_s), readings_k - before(readings_k)
        last_step_s, last_change_k = before(step_s), before(change_k)
        stretch = step_s / last_step_s
        trend_k = last_change_k * stretch
        kink_k = change_k - trend_k
        last_kink_k = before(kink_k)
        measured_k, samples = self._noise(np.abs(kink_k - last_kink_k) / np.maximum(stretch, 1))
        resolution_k = self._resolution(change_k)

        cautious_k = measured_k * (1 + 10 / np.maximum(samples, 3) ** 1.2)
        least_k = _JUMP_NOISES * cautious_k
        least_k = np.maximum(np.maximum(least_k, _JUMP_RESOLUTIONS * resolution_k), _LEAST_JUMP_K)
        fourier = step_s / self._crossings_s
        least_k += _LARGEST_QUENCH_K * np.clip(3 * (fourier - _SEES_A_STEP), 0, 1)
        stands_out = _stands_out(kink_k, trend_k, least_k * np.maximum(stretch, 1), fourier)
        # A true quench keeps going, so the same must hold looking back from the next reading.
        last_least_k = before(least_k) * np.maximum(1 / stretch, 1)
        sequel_k = change_k / stretch
        drop_k = last_change_k - sequel_k
        is_sudden = stands_out & (np.abs(kink_k) > least_k + np.abs(trend_k) / 2)
        last_grade = before(1.0 * stands_out + is_sudden)
        has_jumped = (last_grade > 0) & (drop_k * last_kink_k > 0)
        has_jumped &= _stands_out(
            drop_k, sequel_k, last_least_k, np.maximum(fourier, fourier / stretch)
        )
        jump_k = np.sign(drop_k) * np.minimum(np.abs(drop_k), np.abs(last_kink_k))
        # A spike is back on the old trend with the very next row.
        off_trend_k = last_kink_k + change_k - (last_change_k - last_kink_k) * stretch
        is_back = np.abs(off_trend_k) < np.minimum(last_least_k, np.abs(last_kink_k) / 2)
        is_next = step_s == (time_s - shift_rows(time_s, self.last_time_s))[:, None]
        follows_spike = has_jumped & is_back & is_next & (last_grade == 2)
        has_jumped &= ~follows_spike & (before(1.0 * follows_spike) != 1)
        self.last_readings, self.last_time_s = np.array(latest), np.array(time_s[-1])
        is_learnt = (samples > _LEARNT_SAMPLES) & (fourier < _SEES_A_STEP)
        is_lively = is_learnt & (resolution_k > 0)
        is_lively &= measured_k > np.maximum(0.8 * resolution_k, _LEAST_NOISE_K / 2)
        return Conduct(
            change_k,
            is_learnt,
            is_lively,
            np.maximum(np.maximum(cautious_k, resolution_k / 2), _LEAST_NOISE_K),
            is_sudden,
            follows_spike,
            np.where(has_jumped, jump_k, 0.0),
        )

    def _noise(self, wobble_k: Array) -> tuple[Array, Array]:
        counts = np.isfinite(wobble_k)
        logs = np.where(counts, np.log(wobble_k + _WOBBLE_FLOOR_K), 0.0)
        keep = np.full((len(logs), 1), 1 - 1 / _NOISE_SAMPLES)
        sums = exponential_sum(keep, np.hstack([logs, counts]), self.last_wobble)
        self.last_wobble = sums[-1]
        total, samples = np.hsplit(sums, 2)
        first = np.log(_WOBBLE_PER_NOISE * _FIRST_NOISE_K + _WOBBLE_FLOOR_K)
        weight = _FIRST_NOISE_SAMPLES * np.maximum(1 - samples / _LEARNT_SAMPLES, 0.0)
        mean_k = np.exp((total + weight * first) / (samples + weight))
        return np.maximum(mean_k - _WOBBLE_FLOOR_K, 0.0) / _WOBBLE_PER_NOISE, samples

    def _resolution(self, change_k: Array) -> Array:
        """The smallest change so far, which shows rounding and dead bands."""
        sizes_k = np.where(change_k != 0, np.abs(change_k), np.nan)
        sizes_k[0] = np.fmin(sizes_k[0], self.last_resolution_k)
        smallest_k = np.fmin.accumulate(sizes_k, axis=0)
        self.last_resolution_k = smallest_k[-1]
        return np.fmax(np.minimum(smallest_k, _COARSEST_RESOLUTION_K), 0.0)


def _stands_out(excess_k: Array, trend_k: Array, least_k: Array, fourier: Array) -> Mask:
    """Whether a change outruns its neighbour by more than a true rate can alter in one step."""
    along_k = np.maximum(np.sign(excess_k) * trend_k, 0.0)
    return np.abs(excess_k) > least_k + (0.25 + 300 * fourier**2) * along_k


class Freezes(StatefulFilter):
    saved_attributes = {
        "lasting": "_lasting",
        "last_at_change": "last_at_change",
        "last_repeats": "last_repeats",
        "last_doubted": "last_doubted",
    }

    def __init__(self, witnesses: NDArray[np.intp], looseness: Array) -> None:
        """Each sensor's two nearest others, and how far they may truly move without it."""
        self._witnesses, self._looseness = witnesses, looseness
        count = len(looseness)
        self._lasting = Latch(count, _FROZEN_S, 0.0)
        self.last_at_change = np.full((4, count), np.nan)
        self.last_repeats = np.zeros(count)
        self.last_doubted = np.zeros(count, dtype=bool)

    def step(self, time_s: Array, readings_k: Array, conduct: Conduct) -> tuple[Mask, Mask]:
        """Which sensors are better left out for now, and which are surely frozen."""
        repeats = conduct.change_k == 0
        moves = np.isfinite(readings_k) & ~repeats
        count = np.cumsum(repeats, axis=0)
        run = count - forward_fill(count, moves, -self.last_repeats)
        nearest_k, second_k = (readings_k[:, others] for others in self._witnesses)
        now = (nearest_k, second_k, 1.0 * conduct.is_lively, conduct.noise_k)
        then = [
            forward_fill(x, moves, last) for x, last in zip(now, self.last_at_change, strict=True)
        ]
        self.last_repeats, self.last_at_change = run[-1], np.array([x[-1] for x in then])

        one_k, other_k = nearest_k - then[0], second_k - then[1]
        stir_k = np.where(one_k * other_k > 0, np.minimum(np.abs(one_k), np.abs(other_k)), 0.0)
        noise_k = np.maximum(then[3], conduct.noise_k[:, self._witnesses[0]])
        stir = stir_k / (self._looseness * np.maximum(_STIR_NOISES * noise_k, _LEAST_STIR_K))
        was_lively = then[2] > 0
        is_odd = ((stir > 1) & (run >= _STILL_ROWS)) | (was_lively & (run >= _DOUBTED_ROWS))
        doubted = forward_fill(is_odd, is_odd | moves, self.last_doubted)
        self.last_doubted = doubted[-1]
        is_sure = doubted & ((stir > 2) | (was_lively & (run >= _FROZEN_ROWS)))
        return doubted, self._lasting.step(time_s, is_sure, moves)[0]
