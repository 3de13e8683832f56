"""Levels wall thermocouples against each other while the part is isothermal.

One kelvin between neighbours reads as some 10 MPa at the bore, so this matters more than noise.
An error that all sensors share cannot be seen, and does no harm to the stresses.
"""

import numpy as np

from boilermon.monitors.filters import StatefulFilter
from boilermon.physics.basics import Array, Mask

# Readings are judged in spells. The first are short, so that the first results are level.
_FIRST_SPELL_S, _SPELL_S, _SPELL_ROWS = 59.0, 479.0, 4
_CALM_K_S = 0.4 / 60
_UNKNOWN_K2 = 1.0  # variance of an offset before any levelling
_WANDER_K2_S = 0.05**2 / 3600
_SLOPE_ERROR = 0.001  # offset gained per kelvin, as thermocouples differ in sensitivity
_LEAST_ERROR_K = 0.03
_DISPLACED_K = 1.5
# Where sensors are close, a true cold spot shows at least 12 % of itself at the next one.
_LONELY_SHARE, _AGREEING_K = 0.05, 0.2


class Levelling(StatefulFilter):
    saved_attributes = {
        "last_spell": "last_spell",
        "last_sums": "last_sums",
        "last_offsets_k": "last_offsets_k",
        "last_variances_k2": "last_variances_k2",
        "last_levelled_at_k": "last_levelled_at_k",
        "last_jumped_k": "last_jumped_k",
        "last_lonely": "last_lonely",
        "last_adrift": "last_adrift",
    }

    def __init__(self, largest_k: float, calm_k_s: float, is_close: Mask, is_lowest: Mask) -> None:
        """``is_close`` marks the sensors that have a near neighbour to vouch for them."""
        self._largest_k, self._calm_k_s = largest_k, min(calm_k_s, _CALM_K_S)
        self._is_close, self._is_lowest = is_close, is_lowest
        count = len(is_close)
        self.last_spell = np.array([np.nan, _FIRST_SPELL_S, 0.0])  # start, length, rows so far
        self.last_sums = np.zeros((5, count))  # of 1, t, t², reading, and t times reading
        self.last_offsets_k = np.zeros(count)
        self.last_variances_k2 = np.full(count, _UNKNOWN_K2)
        self.last_levelled_at_k = np.array(np.nan)
        self.last_jumped_k = np.zeros(count)
        self.last_lonely = np.zeros(count, dtype=bool)
        self.last_adrift = np.zeros(count, dtype=bool)

    def step(
        self, time_s: Array, readings_k: Array, noise_k: Array, jump_k: Array
    ) -> tuple[Array, Mask]:
        """Each row's offsets, and which sensors have jumped or drifted away from the rest."""
        offsets_k, is_astray = np.empty_like(readings_k), np.empty(readings_k.shape, dtype=bool)
        is_known = np.isfinite(readings_k)
        ones_and_readings = np.hstack([is_known, np.where(is_known, readings_k, 0.0)])
        has_jumps, first = jump_k.any(), 0
        while first < len(time_s):
            start_s, length_s, rows = self.last_spell.tolist()
            start_s = start_s if rows else time_s[first]
            last = max(
                int(time_s.searchsorted(start_s + length_s)), first + _SPELL_ROWS - 1 - int(rows)
            )
            spell = slice(first, last + 1)
            t = time_s[spell] - start_s
            sums = (np.vander(t, 3, increasing=True).T @ ones_and_readings[spell]).reshape(3, 2, -1)
            self.last_sums = self.last_sums + np.concatenate([sums[:, 0], sums[:2, 1]])
            jumped_k = self.last_jumped_k
            if has_jumps:
                jumped_k = jumped_k + np.cumsum(jump_k[spell], axis=0)
                self.last_jumped_k = jumped_k[-1]
            offsets_k[spell] = self.last_offsets_k
            is_astray[spell] = self.last_adrift | (np.abs(jumped_k) > _DISPLACED_K)
            self.last_spell = np.array([start_s, length_s, rows + len(t)])
            if last < len(time_s):
                self._judge(t[-1], noise_k[last])
                offsets_k[last] = self.last_offsets_k
                self.last_sums = np.zeros_like(self.last_sums)
                self.last_spell = np.array([np.nan, min(2 * length_s, _SPELL_S), 0.0])
            first = last + 1
        return offsets_k, is_astray

    def _judge(self, length_s: float, noise_k: Array) -> None:
        rows, t, tt, x, tx = self.last_sums
        spread_s2 = tt - t**2 / rows
        slope_k_s = (tx - t * x / rows) / spread_s2
        level_k = (x - slope_k_s * t) / rows + slope_k_s * length_s / 2 - self.last_offsets_k
        is_seen = rows >= max(0.8 * rows.max(), _SPELL_ROWS - 1)
        is_astray = self.last_adrift | (np.abs(self.last_jumped_k) > _DISPLACED_K)
        if is_astray.all():  # nothing is left to compare with, so begin again
            self._readmit(is_astray)
        is_trusted = is_seen & ~is_astray
        self.last_variances_k2 = np.minimum(
            self.last_variances_k2 + _WANDER_K2_S * length_s, _UNKNOWN_K2
        )
        if not is_trusted.any():
            return
        wall_k = level_k[is_trusted].mean()
        misfit_k = level_k - wall_k
        is_still = np.abs(slope_k_s) < self._calm_k_s + 3 * noise_k / np.sqrt(spread_s2)
        offsets_k = self.last_offsets_k + misfit_k
        if is_still[is_trusted].all() and np.abs(offsets_k[is_trusted]).max() <= max(
            self._largest_k, 1
        ):
            error_k2 = noise_k**2 / rows + _LEAST_ERROR_K**2
            self._level(is_trusted, wall_k, misfit_k, error_k2)
            if is_astray.any():
                agrees = np.abs(offsets_k) < max(0.8 * self._largest_k, 1)
                is_back = is_astray & is_seen & is_still & agrees
                self._readmit(is_back)
                if self._largest_k:
                    self.last_offsets_k = np.where(is_back, offsets_k, self.last_offsets_k)
        self._find_drift(is_trusted, misfit_k)

    def _level(self, is_trusted: Mask, wall_k: float, misfit_k: Array, error_k2: Array) -> None:
        """A Kalman update, unless the misfit is too new and large to be the sensors' doing."""
        if not self._largest_k or is_trusted.sum() < 2:
            return
        old_k, misfit_k = self.last_offsets_k, np.where(is_trusted, misfit_k, 0.0)
        warmed_k = np.fmax(abs(wall_k - self.last_levelled_at_k), 0.0)
        variances_k2 = self.last_variances_k2 + (_SLOPE_ERROR * warmed_k) ** 2
        if (misfit_k**2 > 16 * (variances_k2 + error_k2)).any():
            # Still, a flatter wall shows that the old offsets held some true stratification.
            if np.sum((old_k + misfit_k) ** 2) > np.sum(old_k**2) / 2:
                return
            variances_k2 = np.full(len(old_k), _UNKNOWN_K2)
        gain = np.where(is_trusted, variances_k2 / (variances_k2 + error_k2), 0.0)
        shift_k = gain * misfit_k
        self.last_offsets_k = old_k + shift_k - is_trusted * shift_k[is_trusted].mean()
        self.last_variances_k2 = (1 - gain) * variances_k2
        self.last_levelled_at_k = np.array(wall_k)

    def _find_drift(self, is_trusted: Mask, misfit_k: Array) -> None:
        """One sensor apart from all the others, which agree, for two spells running.

        It is levelled anew or, if that would take more than the largest offset, is adrift.
        """
        was_lonely, self.last_lonely = self.last_lonely, np.zeros_like(is_trusted)
        away_k = np.where(is_trusted, np.abs(misfit_k), 0.0)
        too_far = is_trusted & (np.abs(misfit_k + self.last_offsets_k) > self._largest_k)
        odd = np.argmax(away_k + self._largest_k * too_far)
        if not (self._largest_k and self._is_close[odd] and is_trusted.sum() >= 4):
            return
        may_be_water = self._is_lowest[odd] and misfit_k[odd] < 0
        if not too_far[odd] and (may_be_water or away_k[odd] < 2 * _AGREEING_K):
            return
        others = is_trusted & (np.arange(len(away_k)) != odd)
        allowed_k = _AGREEING_K + _LONELY_SHARE * away_k[odd]
        if too_far[odd] and not may_be_water:  # the others may not have been levelled yet
            allowed_k += 3 * np.sqrt(self.last_variances_k2[others].max())
        self.last_lonely[odd] = np.ptp(misfit_k[others]) < allowed_k
        is_odd = self.last_lonely & was_lonely
        if too_far[odd]:
            self.last_adrift = self.last_adrift | is_odd
        elif is_odd.any():
            apart_k = misfit_k[odd] - misfit_k[others].mean()
            self.last_offsets_k = self.last_offsets_k + apart_k * is_odd

    def _readmit(self, sensors: Mask) -> None:
        self.last_adrift = self.last_adrift & ~sensors
        self.last_jumped_k = np.where(sensors, 0.0, self.last_jumped_k)
