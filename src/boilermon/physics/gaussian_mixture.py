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
        self.basis = whiten.T @ axes
        self.precisions = 1 / (1 + np.outer(np.maximum(strengths, 0.0), _SCALES))
        self.log_odds = np.log(odds) + np.log(self.precisions).sum(axis=0) / 2
        self.log_odds -= np.log(np.diag(root)).sum() + _RARITY * np.log(_SCALES)
        self.from_fixed = (fixed[count:] @ self.basis).T
        self.from_moving = (moving[count:] @ self.basis).T


def blended_estimate(readings: Array, families: Sequence[Family], sharpness: float) -> Array:
    """The unknowns for each row of readings. A sharpness under 1 evens out the weights."""
    rotated = [readings @ family.basis for family in families]
    misfits = np.array([z**2 @ f.precisions for z, f in zip(rotated, families, strict=True)])
    log_weights = np.array([family.log_odds for family in families])[:, None] - (
        (readings.shape[1] + _NOISE_SAMPLES) / 2 * np.log(_NOISE_SAMPLES + misfits)
    )
    log_weights -= log_weights.max(axis=(0, 2), keepdims=True)
    # The floor keeps clear of denormal numbers, which are slow.
    weights = np.exp(np.maximum(sharpness * log_weights, -60.0))
    weights /= weights.sum(axis=(0, 2), keepdims=True)
    estimate = np.zeros((len(readings), families[0].from_fixed.shape[1]))
    for z, weight, family in zip(rotated, weights, families, strict=True):
        estimate += (z * (weight @ family.precisions.T)) @ family.from_fixed
        estimate += (z * ((weight * _SCALES) @ family.precisions.T)) @ family.from_moving
    return estimate
