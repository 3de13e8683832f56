"""Corrects the offsets between wall thermocouples while the header is isothermal.

An offset of 1 K between neighbours gives some 10 MPa at the bore, so it matters more than noise.
An error that is common to all sensors cannot be detected, and does not affect the stresses.
"""

import numpy as np

from boilermon.monitors.filters import StatefulFilter
from boilermon.physics.basics import Array, Mask

# Readings are evaluated in windows. The first are short, so that early results are corrected too.
_FIRST_WINDOW_S, _MAX_WINDOW_S, _MIN_WINDOW_ROWS = 59.0, 479.0, 4
_MAX_STEADY_RATE_K_S = 0.4 / 60
_PRIOR_VARIANCE_K2 = 1.0  # of an offset before any correction
_DRIFT_VARIANCE_K2_S = 0.05**2 / 3600
_SENSITIVITY_ERROR = 0.001  # offset gained per kelvin, as thermocouples differ in sensitivity
_MIN_ERROR_K = 0.03
_MAX_NET_JUMP_K = 1.5
# Where sensors are close, a real cold spot shows at least 12 % of its depth at the next one. So
# a sensor is an outlier only if the others agree to within a smaller fraction of its deviation.
_OUTLIER_FRACTION, _AGREEMENT_K = 0.05, 0.2


class OffsetCorrector(StatefulFilter):
    """Estimates each sensor's offset with a Kalman filter, and detects sensors that drift."""

    saved_attributes = {
        "last_spell": "_window",
        "last_sums": "_window_sums",
        "last_offsets_k": "_offsets_k",
        "last_variances_k2": "_variances_k2",
        "last_levelled_at_k": "_wall_at_update_k",
        "last_jumped_k": "_net_jump_k",
        "last_lonely": "_is_outlier",
        "last_adrift": "_has_drifted",
    }

    def __init__(
        self, max_offset_k: float, steady_rate_k_s: float, has_neighbour: Mask, is_lowest: Mask
    ) -> None:
        """``has_neighbour`` marks the sensors that are near enough to another to be compared."""
        self._max_offset_k = max_offset_k
        self._steady_rate_k_s = min(steady_rate_k_s, _MAX_STEADY_RATE_K_S)
        self._has_neighbour, self._is_lowest = has_neighbour, is_lowest
        count = len(has_neighbour)
        self._window = np.array([np.nan, _FIRST_WINDOW_S, 0.0])  # start, length, rows so far
        self._window_sums = np.zeros((5, count))  # of 1, t, t², reading and t × reading
        self._offsets_k = np.zeros(count)
        self._variances_k2 = np.full(count, _PRIOR_VARIANCE_K2)
        self._wall_at_update_k = np.array(np.nan)
        self._net_jump_k = np.zeros(count)
        self._is_outlier = np.zeros(count, dtype=bool)
        self._has_drifted = np.zeros(count, dtype=bool)

    def step(
        self, time_s: Array, readings_k: Array, noise_k: Array, jump_k: Array
    ) -> tuple[Array, Mask]:
        """Return each row's offsets, and the sensors that have jumped or drifted from the rest."""
        offsets_k, is_displaced = np.empty_like(readings_k), np.empty(readings_k.shape, dtype=bool)
        is_known = np.isfinite(readings_k)
        ones_and_readings = np.hstack([is_known, np.where(is_known, readings_k, 0.0)])
        has_jumps, first = jump_k.any(), 0
        while first < len(time_s):
            start_s, length_s, row_count = self._window.tolist()
            start_s = start_s if row_count else time_s[first]
            last_by_count = first + _MIN_WINDOW_ROWS - 1 - int(row_count)
            last = max(int(time_s.searchsorted(start_s + length_s)), last_by_count)
            window = slice(first, last + 1)
            t = time_s[window] - start_s
            moments = np.vander(t, 3, increasing=True).T @ ones_and_readings[window]
            of_ones, of_readings = np.hsplit(moments, 2)
            self._window_sums = self._window_sums + np.concatenate([of_ones, of_readings[:2]])
            net_jump_k = self._net_jump_k
            if has_jumps:
                net_jump_k = net_jump_k + np.cumsum(jump_k[window], axis=0)
                self._net_jump_k = net_jump_k[-1]
            offsets_k[window] = self._offsets_k
            is_displaced[window] = self._has_drifted | (np.abs(net_jump_k) > _MAX_NET_JUMP_K)
            self._window = np.array([start_s, length_s, row_count + len(t)])
            if last < len(time_s):
                self._evaluate_window(t[-1], noise_k[last])
                offsets_k[last] = self._offsets_k
                self._window_sums = np.zeros_like(self._window_sums)
                self._window = np.array([np.nan, min(2 * length_s, _MAX_WINDOW_S), 0.0])
            first = last + 1
        return offsets_k, is_displaced

    def _evaluate_window(self, length_s: float, noise_k: Array) -> None:
        """Fit a line to each sensor's readings, and compare the sensors at mid-window."""
        count, sum_t, sum_tt, sum_x, sum_tx = self._window_sums
        spread_s2 = sum_tt - sum_t**2 / count
        slope_k_s = (sum_tx - sum_t * sum_x / count) / spread_s2
        middle_k = (sum_x - slope_k_s * sum_t) / count + slope_k_s * length_s / 2 - self._offsets_k
        has_data = count >= max(0.8 * count.max(), _MIN_WINDOW_ROWS - 1)
        is_displaced = self._has_drifted | (np.abs(self._net_jump_k) > _MAX_NET_JUMP_K)
        if is_displaced.all():  # no sensor is left to compare with, so start again
            self._readmit(is_displaced)
        is_valid = has_data & ~is_displaced
        self._variances_k2 = np.minimum(
            self._variances_k2 + _DRIFT_VARIANCE_K2_S * length_s, _PRIOR_VARIANCE_K2
        )
        if not is_valid.any():
            return
        wall_k = middle_k[is_valid].mean()
        residual_k = middle_k - wall_k
        is_steady = np.abs(slope_k_s) < self._steady_rate_k_s + 3 * noise_k / np.sqrt(spread_s2)
        offsets_k = self._offsets_k + residual_k
        is_uniform = np.abs(offsets_k[is_valid]).max() <= max(self._max_offset_k, 1)
        if is_steady[is_valid].all() and is_uniform:
            error_k2 = noise_k**2 / count + _MIN_ERROR_K**2
            self._update_offsets(is_valid, wall_k, residual_k, error_k2)
            if is_displaced.any():
                agrees = np.abs(offsets_k) < max(0.8 * self._max_offset_k, 1)
                has_recovered = is_displaced & has_data & is_steady & agrees
                self._readmit(has_recovered)
                if self._max_offset_k:
                    self._offsets_k = np.where(has_recovered, offsets_k, self._offsets_k)
        self._detect_drift(is_valid, residual_k)

    def _update_offsets(
        self, is_valid: Mask, wall_k: float, residual_k: Array, error_k2: Array
    ) -> None:
        """Apply a Kalman update, unless the residuals grew too fast to be sensor error."""
        if not self._max_offset_k or is_valid.sum() < 2:
            return
        old_k, residual_k = self._offsets_k, np.where(is_valid, residual_k, 0.0)
        wall_change_k = np.fmax(abs(wall_k - self._wall_at_update_k), 0.0)
        variances_k2 = self._variances_k2 + (_SENSITIVITY_ERROR * wall_change_k) ** 2
        if (residual_k**2 > 16 * (variances_k2 + error_k2)).any():  # beyond four sigma
            # Unless the wall is now more uniform: then the old offsets held real stratification.
            if np.sum((old_k + residual_k) ** 2) > np.sum(old_k**2) / 2:
                return
            variances_k2 = np.full(len(old_k), _PRIOR_VARIANCE_K2)
        gain = np.where(is_valid, variances_k2 / (variances_k2 + error_k2), 0.0)
        shift_k = gain * residual_k
        self._offsets_k = old_k + shift_k - is_valid * shift_k[is_valid].mean()
        self._variances_k2 = (1 - gain) * variances_k2
        self._wall_at_update_k = np.array(wall_k)

    def _detect_drift(self, is_valid: Mask, residual_k: Array) -> None:
        """Find a sensor that differs for two windows running from all the others, which agree.

        Its offset is corrected. If that would exceed the maximum offset, it is marked as drifted.
        """
        was_outlier, self._is_outlier = self._is_outlier, np.zeros_like(is_valid)
        deviation_k = np.where(is_valid, np.abs(residual_k), 0.0)
        exceeds_max = is_valid & (np.abs(residual_k + self._offsets_k) > self._max_offset_k)
        worst = np.argmax(deviation_k + self._max_offset_k * exceeds_max)
        if not (self._max_offset_k and self._has_neighbour[worst] and is_valid.sum() >= 4):
            return
        may_be_water = self._is_lowest[worst] and residual_k[worst] < 0
        if not exceeds_max[worst] and (may_be_water or deviation_k[worst] < 2 * _AGREEMENT_K):
            return
        others = is_valid & (np.arange(len(deviation_k)) != worst)
        tolerance_k = _AGREEMENT_K + _OUTLIER_FRACTION * deviation_k[worst]
        if exceeds_max[worst] and not may_be_water:  # the others may not be corrected yet
            tolerance_k += 3 * np.sqrt(self._variances_k2[others].max())
        self._is_outlier[worst] = np.ptp(residual_k[others]) < tolerance_k
        is_confirmed = self._is_outlier & was_outlier
        if exceeds_max[worst]:
            self._has_drifted = self._has_drifted | is_confirmed
        elif is_confirmed.any():
            difference_k = residual_k[worst] - residual_k[others].mean()
            self._offsets_k = self._offsets_k + difference_k * is_confirmed

    def _readmit(self, sensors: Mask) -> None:
        self._has_drifted = self._has_drifted & ~sensors
        self._net_jump_k = np.where(sensors, 0.0, self._net_jump_k)
