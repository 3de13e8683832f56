"""The best linear estimate under each of many Gaussian priors, blended by their likelihood."""

from collections.abc import Sequence

import numpy as np

from boilermon.physics.basics import Array

# Variances of the moving part, over that of the noise: from dead calm to a 300 K step.
_SCALES = np.logspace(-3, 6.5, 14)
_RARITY = 0.25  # prior odds go with 1 / scale to this power, as a plant is mostly calm
# The noise level is trusted as if it came from this many samples. Readings that no prior
# explains then count as extra noise, and are smoothed instead of being amplified.
_NOISE_SAMPLES = 40.0
_NUMBERS_AT_ONCE = 100_000  # of the rotated readings, so that they stay in the processor's cache
_NEGLIGIBLE = 1e-14  # of the largest eigenvalue


class Family:
    """The priors ``fixed + scale * moving``, for every scale, with unit noise on the readings.

    Both are covariances with a column per reading. Their rows are the readings, followed by
    the unknowns. One change of basis makes all scales diagonal, so many cost little more than one.
    """

    def __init__(self, fixed: Array, moving: Array, odds: float) -> None:
        count = fixed.shape[1]
        root = np.linalg.cholesky(fixed[:count] + np.eye(count))
        whiten = np.linalg.inv(root)
        strengths, axes = np.linalg.eigh(whiten @ moving[:count] @ whiten.T)
        basis, strengths = whiten.T @ axes, np.maximum(strengths, 0.0)
        self.rotation, self.fixed_readings = basis.T, fixed[:count]
        self.precisions = 1 / (1 + np.outer(_SCALES, strengths))
        self.log_odds = np.log(odds) + np.log(self.precisions).sum(axis=1) / 2
        self.log_odds -= np.log(np.diag(root)).sum() + _RARITY * np.log(_SCALES)
        # The estimate is that of the fixed part alone, plus a share of each rotated reading's
        # effect. Only those shares depend on the scale.
        fixed_effects = fixed[count:] @ basis
        self.fixed_gain = fixed_effects @ basis.T
        self.shares = self.precisions.T * _SCALES
        self.effects = moving[count:] @ basis - fixed_effects * strengths


class Mixture:
    """Several families at once. A sharpness under 1 evens out their weights."""

    def __init__(self, families: Sequence[Family], sharpness: float) -> None:
        self._rotations = np.vstack([family.rotation for family in families])
        self._precisions = np.array([family.precisions for family in families])
        self._log_odds = sharpness * np.array([family.log_odds for family in families])[..., None]
        self._power = -sharpness * (self._rotations.shape[1] + _NOISE_SAMPLES) / 2
        self._shares = np.array([family.shares for family in families])
        self._effects = np.hstack([family.effects for family in families])
        # The fixed parts see only a few sums of the readings, such as each sensor's mean.
        sizes, directions = np.linalg.eigh(sum(family.fixed_readings for family in families))
        self._sums = directions.T[sizes > _NEGLIGIBLE * sizes[-1]]
        self._fixed_effects = np.hstack([family.fixed_gain @ self._sums.T for family in families])

    def estimate(self, readings: Array) -> Array:
        """The unknowns for each column of readings. numpy's loops are quick along a row."""
        at_once = 16 * (_NUMBERS_AT_ONCE // len(self._rotations) // 16 + 1)
        firsts = range(0, readings.shape[1], at_once)
        return np.hstack([self._blended(readings[:, n : n + at_once]) for n in firsts])

    def _blended(self, readings: Array) -> Array:
        count, cases = readings.shape
        rotated = (self._rotations @ readings).reshape(-1, count, cases)
        scratch = np.square(rotated)
        weights = self._precisions @ scratch  # the misfits, by family and scale
        weights += _NOISE_SAMPLES
        np.log(weights, out=weights)
        weights *= self._power
        weights += self._log_odds
        weights -= weights.max(axis=(0, 1))
        # The floor keeps clear of denormal numbers, which are slow.
        np.exp(np.maximum(weights, -60.0, out=weights), out=weights)
        by_family = weights.sum(axis=1, keepdims=True)
        rotated *= np.matmul(self._shares, weights, out=scratch)
        estimate: Array = self._effects @ rotated.reshape(-1, cases)
        estimate += self._fixed_effects @ (by_family * (self._sums @ readings)).reshape(-1, cases)
        estimate /= by_family.sum(axis=0)
        return estimate
