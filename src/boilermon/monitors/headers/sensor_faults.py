"""Tests of wall thermocouples that rest on what a thick wall cannot do.

Heat arrives through the wall smoothly, so however hard the bore is quenched, a reading cannot
step. And it spreads sideways, so one spot cannot stand still while its surroundings move.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.monitors.filters import Latch, Memory, decayed_sum, held, shifted
from boilermon.physics.basics import Array, Mask

_NOISE_SAMPLES = 200
_FIRST_NOISE_K, _FIRST_NOISE_SAMPLES = 0.2, 4.0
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
    step_s: Array
    measured_noise_k: Array
    resolution_k: Array
    noise_k: Array  # with allowance for rounding and filtering
    sudden: Mask  # may be a jump; the next reading will tell
    jump_k: Array  # the size of the jump that the reading before has proved to be; else 0


class Jumps(Memory):
    def __init__(self, crossings_s: Array) -> None:
        """``crossings_s`` is each sensor's squared distance from the bore over the diffusivity."""
        self._crossings_s = crossings_s
        count = len(crossings_s)
        self.last_readings = np.full((7, count), np.nan)  # one row for each call of `before`
        self.last_wobble = np.zeros(2 * count)  # a sum of logarithms, then of weights
        self.last_resolution_k = np.full(count, np.nan)

    def step(self, time_s: Array, readings_k: Array) -> Conduct:
        is_known = np.isfinite(readings_k)
        is_whole, latest = is_known.all(), []

        def before(values: Array) -> Array:
            """The value at the sensor's previous reading."""
            last = self.last_readings[len(latest)]
            values = values if is_whole else held(values, is_known, last)
            latest.append(values[-1])
            return shifted(values, last)

        now_s = np.where(is_known, time_s[:, None], np.nan)
        step_s, change_k = now_s - before(now_s), readings_k - before(readings_k)
        last_step_s, last_change_k = before(step_s), before(change_k)
        stretch = step_s / last_step_s
        trend_k = last_change_k * stretch
        kink_k = change_k - trend_k
        last_kink_k = before(kink_k)
        measured_k, samples = self._noise(np.abs(kink_k - last_kink_k) / np.maximum(stretch, 1))
        resolution_k = self._resolution(change_k)

        least_k = _JUMP_NOISES * measured_k * (1 + 10 / np.maximum(samples, 1))
        least_k = np.maximum(np.maximum(least_k, _JUMP_RESOLUTIONS * resolution_k), _LEAST_JUMP_K)
        fourier = step_s / self._crossings_s
        least_k += _LARGEST_QUENCH_K * np.clip(fourier - _SEES_A_STEP, 0, 1)
        stands_out = _stands_out(kink_k, trend_k, least_k * np.maximum(stretch, 1), fourier)
        # A true quench keeps going, so the same must hold looking back from the next reading.
        last_least_k = before(least_k) * np.maximum(1 / stretch, 1)
        sequel_k = change_k / stretch
        drop_k = last_change_k - sequel_k
        has_jumped = (before(stands_out * 1.0) == 1) & (drop_k * last_kink_k > 0)
        has_jumped &= _stands_out(
            drop_k, sequel_k, last_least_k, np.maximum(fourier, fourier / stretch)
        )
        jump_k = np.sign(drop_k) * np.minimum(np.abs(drop_k), np.abs(last_kink_k))
        self.last_readings = np.array(latest)
        return Conduct(
            change_k,
            step_s,
            measured_k,
            resolution_k,
            np.maximum(np.maximum(measured_k, resolution_k / 2), _LEAST_NOISE_K),
            stands_out & (np.abs(kink_k) > least_k + np.abs(trend_k) / 2),
            np.where(has_jumped, jump_k, 0.0),
        )

    def _noise(self, wobble_k: Array) -> tuple[Array, Array]:
        counts = np.isfinite(wobble_k)
        logs = np.where(counts, np.log(wobble_k + _WOBBLE_FLOOR_K), 0.0)
        keep = np.full((len(logs), 1), 1 - 1 / _NOISE_SAMPLES)
        sums = decayed_sum(keep, np.hstack([logs, counts]), self.last_wobble)
        self.last_wobble = sums[-1]
        total, samples = np.hsplit(sums, 2)
        first = np.log(_WOBBLE_PER_NOISE * _FIRST_NOISE_K + _WOBBLE_FLOOR_K)
        weight = np.maximum(_FIRST_NOISE_SAMPLES - samples / 10, 0.0)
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


class Freezes(Memory):
    def __init__(self, witnesses: Array, looseness: Array) -> None:
        """Each sensor's two nearest others, and how far they may truly move without it."""
        self._witnesses, self._looseness = witnesses.astype(int), looseness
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
        run = count - held(count, moves, -self.last_repeats)
        nearest_k, second_k = (readings_k[:, others] for others in self._witnesses)
        now = (nearest_k, second_k, conduct.measured_noise_k, conduct.noise_k)
        then = [held(x, moves, last) for x, last in zip(now, self.last_at_change, strict=True)]
        self.last_repeats, self.last_at_change = run[-1], np.array([x[-1] for x in then])

        one_k, other_k = nearest_k - then[0], second_k - then[1]
        stir_k = np.where(one_k * other_k > 0, np.minimum(np.abs(one_k), np.abs(other_k)), 0.0)
        noise_k = np.maximum(then[3], conduct.noise_k[:, self._witnesses[0]])
        stir = stir_k / (self._looseness * np.maximum(_STIR_NOISES * noise_k, _LEAST_STIR_K))
        # Noise of the size of the last digit makes long runs of one value all but impossible.
        was_lively = then[2] > np.maximum(0.8 * conduct.resolution_k, _LEAST_NOISE_K / 2)
        is_odd = ((stir > 1) & (run >= _STILL_ROWS)) | (was_lively & (run >= _DOUBTED_ROWS))
        doubted = held(is_odd, is_odd | moves, self.last_doubted)
        self.last_doubted = doubted[-1]
        is_sure = doubted & ((stir > 2) | (was_lively & (run >= _FROZEN_ROWS)))
        return doubted, self._lasting.step(time_s, is_sure, moves)[0]
