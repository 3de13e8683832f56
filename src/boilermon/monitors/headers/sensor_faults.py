"""Detects spikes, jumps and frozen values in wall thermocouples, from the physics of conduction.

A thick wall smooths every change at the bore, so a true reading cannot step, even in a hard
quench. Heat also spreads sideways, so one reading cannot stay constant while its neighbours change.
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

_NOISE_WINDOW_SAMPLES, _MIN_NOISE_SAMPLES = 200, 30
_PRIOR_NOISE_K, _PRIOR_NOISE_SAMPLES = 0.2, 3.0
_MIN_NOISE_K = 0.08  # filtering in the transmitter hides noise that is still there
_MAX_RESOLUTION_K = 1.0
# Noise is estimated from the geometric mean of |third difference| + floor, which resists spikes.
_THIRD_DIFFERENCE_FLOOR_K, _THIRD_DIFFERENCE_PER_NOISE = 0.1, 2.68

# A jump must exceed the minimum, and these multiples of the noise and of the resolution.
_MIN_JUMP_K, _JUMP_PER_NOISE, _JUMP_PER_RESOLUTION = 1.5, 12.0, 2.5
# Beyond this Fourier number, a step at the bore can reach the sensor between two readings.
_MAX_SMOOTH_FOURIER, _MAX_QUENCH_K = 0.1, 400.0
_GRADE_SUDDEN = 2  # a reading's grade: 0 on its trend, 1 off its trend, 2 sudden

# Neighbours have changed once they move by the minimum, and by this multiple of the noise.
_MIN_NEIGHBOUR_CHANGE_K, _NEIGHBOUR_CHANGE_PER_NOISE = 0.8, 5.0
# The repeats of one value after which a sensor is suspect or frozen.
_SUSPECT_REPEATS_IF_NEIGHBOURS_CHANGE = 3
_SUSPECT_REPEATS_IF_NOISY, _FROZEN_REPEATS_IF_NOISY = 12, 30
_FROZEN_DELAY_S = 90.0

# What the jump detector keeps of each sensor's previous reading. The rows are saved in this order.
_PREVIOUS_ROWS = (
    _TIME,
    _READING,
    _INTERVAL,
    _CHANGE,
    _SECOND_DIFFERENCE,
    _THRESHOLD,
    _GRADE,
    _FOLLOWS_SPIKE,
) = range(8)
# What the freeze detector keeps of each sensor's last change. The rows are saved in this order.
_AT_CHANGE_ROWS = _NEAREST_READING, _SECOND_NEAREST_READING, _HAS_VISIBLE_NOISE, _NOISE = range(4)


@dataclass(frozen=True, slots=True)
class WallSignalStatistics:
    """What the jump detector finds, by row and sensor."""

    change_k: Array  # since the sensor's previous reading; NaN where the reading is blank
    is_noise_known: Mask  # enough readings, close enough together, to tell noise from the process
    has_visible_noise: Mask  # so noisy that a long run of one value is practically impossible
    noise_k: Array  # with an allowance for rounding and filtering
    is_sudden: Mask  # a possible spike or jump, which the next reading decides
    follows_spike: Mask  # the previous reading was a spike
    jump_k: Array  # the previous reading was a jump of this size; else 0


class WallJumpDetector(StatefulFilter):
    """Estimates each sensor's noise, and detects changes that are too fast for conduction."""

    saved_attributes = {
        "last_readings": "_previous",
        "last_time_s": "_last_time_s",
        "last_wobble": "_noise_sums",
        "last_resolution_k": "_min_change_k",
    }

    def __init__(self, diffusion_times_s: Array) -> None:
        """``diffusion_times_s`` is each sensor's (distance from the bore)² / diffusivity."""
        self._diffusion_times_s = diffusion_times_s
        count = len(diffusion_times_s)
        self._previous = np.full((len(_PREVIOUS_ROWS), count), np.nan)
        self._last_time_s = np.array(np.nan)
        self._noise_sums = np.zeros(2 * count)  # of logarithms, then of weights
        self._min_change_k = np.full(count, np.nan)

    def step(self, time_s: Array, readings_k: Array) -> WallSignalStatistics:
        is_known = np.isfinite(readings_k)
        has_blanks, latest = not is_known.all(), np.empty_like(self._previous)

        def previous(row: int, values: Array) -> Array:
            """Return the values at each sensor's previous reading, and keep the last ones."""
            carried = self._previous[row]
            values = forward_fill(values, is_known, carried) if has_blanks else values
            latest[row] = values[-1]
            return shift_rows(values, carried)

        now_s = np.where(is_known, time_s[:, None], np.nan)
        interval_s = now_s - previous(_TIME, now_s)
        interval_ratio = interval_s / previous(_INTERVAL, interval_s)
        change_k = readings_k - previous(_READING, readings_k)
        last_change_k = previous(_CHANGE, change_k)
        trend_k = last_change_k * interval_ratio
        second_difference_k = change_k - trend_k
        last_second_difference_k = previous(_SECOND_DIFFERENCE, second_difference_k)
        widening = np.maximum(interval_ratio, 1)
        third_difference_k = np.abs(second_difference_k - last_second_difference_k) / widening
        noise_k, samples = self._update_noise(third_difference_k)
        resolution_k = self._update_resolution(change_k)

        noise_bound_k = noise_k * (1 + 10 / np.maximum(samples, 3) ** 1.2)  # wider on few samples
        fourier = interval_s / self._diffusion_times_s
        threshold_k = _jump_threshold_k(noise_bound_k, resolution_k, fourier)
        is_off_trend = _is_off_trend(second_difference_k, trend_k, threshold_k * widening, fourier)
        is_sudden = is_off_trend & (np.abs(second_difference_k) > threshold_k + np.abs(trend_k) / 2)
        last_grade = previous(_GRADE, 1.0 * is_off_trend + is_sudden)

        # A real quench continues, so a jump must also be off the trend of the next reading.
        last_threshold_k = previous(_THRESHOLD, threshold_k) * np.maximum(1 / interval_ratio, 1)
        next_trend_k = change_k / interval_ratio
        excess_k = last_change_k - next_trend_k
        has_jumped = (last_grade > 0) & (excess_k * last_second_difference_k > 0)
        has_jumped &= _is_off_trend(
            excess_k, next_trend_k, last_threshold_k, np.maximum(fourier, fourier / interval_ratio)
        )
        jump_k = np.sign(excess_k) * np.minimum(np.abs(excess_k), np.abs(last_second_difference_k))

        # A spike is back on the old trend in the very next row.
        old_trend_k = (last_change_k - last_second_difference_k) * interval_ratio
        residual_k = np.abs(last_second_difference_k + change_k - old_trend_k)
        is_back = residual_k < np.minimum(last_threshold_k, np.abs(last_second_difference_k) / 2)
        is_next_row = interval_s == (time_s - shift_rows(time_s, self._last_time_s))[:, None]
        follows_spike = has_jumped & is_back & is_next_row & (last_grade == _GRADE_SUDDEN)
        has_jumped &= ~follows_spike & (previous(_FOLLOWS_SPIKE, 1.0 * follows_spike) != 1)
        self._previous, self._last_time_s = latest, np.array(time_s[-1])

        is_noise_known = (samples > _MIN_NOISE_SAMPLES) & (fourier < _MAX_SMOOTH_FOURIER)
        has_visible_noise = is_noise_known & (resolution_k > 0)
        has_visible_noise &= noise_k > np.maximum(0.8 * resolution_k, _MIN_NOISE_K / 2)
        return WallSignalStatistics(
            change_k=change_k,
            is_noise_known=is_noise_known,
            has_visible_noise=has_visible_noise,
            noise_k=np.maximum(np.maximum(noise_bound_k, resolution_k / 2), _MIN_NOISE_K),
            is_sudden=is_sudden,
            follows_spike=follows_spike,
            jump_k=np.where(has_jumped, jump_k, 0.0),
        )

    def _update_noise(self, third_difference_k: Array) -> tuple[Array, Array]:
        """Return the noise's standard deviation, and the effective number of samples behind it."""
        is_known = np.isfinite(third_difference_k)
        logs = np.where(is_known, np.log(third_difference_k + _THIRD_DIFFERENCE_FLOOR_K), 0.0)
        decay = np.full((len(logs), 1), 1 - 1 / _NOISE_WINDOW_SAMPLES)
        sums = exponential_sum(decay, np.hstack([logs, is_known]), self._noise_sums)
        self._noise_sums = sums[-1]
        log_sum, samples = np.hsplit(sums, 2)
        prior = np.log(_THIRD_DIFFERENCE_PER_NOISE * _PRIOR_NOISE_K + _THIRD_DIFFERENCE_FLOOR_K)
        prior_weight = _PRIOR_NOISE_SAMPLES * np.maximum(1 - samples / _MIN_NOISE_SAMPLES, 0.0)
        mean_k = np.exp((log_sum + prior_weight * prior) / (samples + prior_weight))
        noise_k = np.maximum(mean_k - _THIRD_DIFFERENCE_FLOOR_K, 0.0) / _THIRD_DIFFERENCE_PER_NOISE
        return noise_k, samples

    def _update_resolution(self, change_k: Array) -> Array:
        """Return the smallest change so far, which reveals rounding and deadbands."""
        sizes_k = np.where(change_k != 0, np.abs(change_k), np.nan)
        sizes_k[0] = np.fmin(sizes_k[0], self._min_change_k)
        min_change_k = np.fmin.accumulate(sizes_k, axis=0)
        self._min_change_k = min_change_k[-1]
        return np.fmax(np.minimum(min_change_k, _MAX_RESOLUTION_K), 0.0)


def _jump_threshold_k(noise_k: Array, resolution_k: Array, fourier: Array) -> Array:
    """Return the smallest change that noise, rounding or a quench cannot explain."""
    sensor_k = np.maximum(_JUMP_PER_NOISE * noise_k, _JUMP_PER_RESOLUTION * resolution_k)
    quench_k = _MAX_QUENCH_K * np.clip(3 * (fourier - _MAX_SMOOTH_FOURIER), 0, 1)
    return np.asarray(np.maximum(sensor_k, _MIN_JUMP_K) + quench_k)


def _is_off_trend(excess_k: Array, trend_k: Array, threshold_k: Array, fourier: Array) -> Mask:
    """Mark changes that exceed the trend by more than a real rate can change in one interval."""
    same_direction_k = np.maximum(np.sign(excess_k) * trend_k, 0.0)
    return np.abs(excess_k) > threshold_k + (0.25 + 300 * fourier**2) * same_direction_k


class WallFreezeDetector(StatefulFilter):
    """Detects a sensor that repeats one value although it is noisy or its neighbours change."""

    saved_attributes = {
        "lasting": "_frozen",
        "last_at_change": "_at_last_change",
        "last_repeats": "_repeats",
        "last_doubted": "_is_suspect",
    }

    def __init__(self, neighbours: NDArray[np.intp], separation: Array) -> None:
        """``neighbours`` has two rows: each sensor's nearest and second nearest sensor.

        ``separation`` multiplies the change that they may show while the sensor shows none.
        """
        self._nearest, self._second_nearest = neighbours
        self._separation = separation
        count = len(separation)
        self._frozen = Latch(count, _FROZEN_DELAY_S, 0.0)
        self._at_last_change = np.full((len(_AT_CHANGE_ROWS), count), np.nan)
        self._repeats = np.zeros(count)
        self._is_suspect = np.zeros(count, dtype=bool)

    def step(
        self, time_s: Array, readings_k: Array, statistics: WallSignalStatistics
    ) -> tuple[Mask, Mask]:
        """Return which sensors may be frozen, and which are confirmed as frozen."""
        is_repeat = statistics.change_k == 0
        has_changed = np.isfinite(readings_k) & ~is_repeat
        total_repeats = np.cumsum(is_repeat, axis=0)
        repeats = total_repeats - forward_fill(total_repeats, has_changed, -self._repeats)
        latest = np.empty_like(self._at_last_change)

        def at_last_change(row: int, values: Array) -> Array:
            """Return the values at each sensor's last change, and keep the last ones."""
            held = forward_fill(values, has_changed, self._at_last_change[row])
            latest[row] = held[-1]
            return held

        nearest_k, second_k = readings_k[:, self._nearest], readings_k[:, self._second_nearest]
        has_visible_noise = statistics.has_visible_noise.astype(float)
        nearest_change_k = nearest_k - at_last_change(_NEAREST_READING, nearest_k)
        second_change_k = second_k - at_last_change(_SECOND_NEAREST_READING, second_k)
        was_noisy = at_last_change(_HAS_VISIBLE_NOISE, has_visible_noise) > 0
        own_noise_k = at_last_change(_NOISE, statistics.noise_k)
        self._repeats, self._at_last_change = repeats[-1], latest

        smaller_change_k = np.minimum(np.abs(nearest_change_k), np.abs(second_change_k))
        common_change_k = np.where(nearest_change_k * second_change_k > 0, smaller_change_k, 0.0)
        noise_k = np.maximum(own_noise_k, statistics.noise_k[:, self._nearest])
        threshold_k = np.maximum(_NEIGHBOUR_CHANGE_PER_NOISE * noise_k, _MIN_NEIGHBOUR_CHANGE_K)
        change_ratio = common_change_k / (self._separation * threshold_k)
        is_stuck = (change_ratio > 1) & (repeats >= _SUSPECT_REPEATS_IF_NEIGHBOURS_CHANGE)
        is_stuck |= was_noisy & (repeats >= _SUSPECT_REPEATS_IF_NOISY)
        is_suspect = forward_fill(is_stuck, is_stuck | has_changed, self._is_suspect)
        self._is_suspect = is_suspect[-1]
        is_certain = (change_ratio > 2) | (was_noisy & (repeats >= _FROZEN_REPEATS_IF_NOISY))
        is_frozen, _ = self._frozen.step(time_s, is_suspect & is_certain, has_changed)
        return is_suspect, is_frozen
