"""Linear estimation under a mixture of Gaussian priors, weighted by their likelihood."""

from collections.abc import Sequence

import numpy as np

from boilermon.physics.basics import Array

# Variance of the transient part over the noise variance: from steady state to a 300 K step.
_SCALES = np.logspace(-3, 6.5, 14)
_SCALE_ODDS_EXPONENT = 0.25  # prior odds fall as scale^−0.25: a plant is mostly steady
# Degrees of freedom of the noise estimate. With this heavy-tailed likelihood, readings that fit
# no prior count as extra noise, and are smoothed instead of amplified.
_NOISE_SAMPLES = 40.0
_CHUNK_VALUES = 100_000  # of the rotated readings, so that they stay in the processor's cache
_RANK_TOLERANCE = 1e-14  # of the largest eigenvalue


class PriorFamily:
    """A set of zero-mean Gaussian priors that differ only in the scale of their transient part.

        C = C_fixed + scale C_transient,   x̂ = C_xy (C_yy + I)⁻¹ y

    y are the readings and x the unknowns. One change of basis makes C_yy + I diagonal for every
    scale, so many scales cost little more than one.

    Range: scales from 1e-3 to 3e6. Readings must be in units of their noise, which is white.

    Parameters
    ----------
    fixed, transient : Covariances [noise²], with one column per reading. Their rows are the
        readings, followed by the unknowns.
    odds : Prior odds of this family against the others [-].

    References
    ----------
    The conditional mean of a Gaussian distribution. The scales are our own choice.
    """

    def __init__(self, fixed: Array, transient: Array, odds: float) -> None:
        count = fixed.shape[1]
        cholesky = np.linalg.cholesky(fixed[:count] + np.eye(count))
        whiten = np.linalg.inv(cholesky)
        eigenvalues, axes = np.linalg.eigh(whiten @ transient[:count] @ whiten.T)
        basis, eigenvalues = whiten.T @ axes, np.maximum(eigenvalues, 0.0)
        self.rotation, self.fixed_readings = basis.T, fixed[:count]
        self.precisions = 1 / (1 + np.outer(_SCALES, eigenvalues))
        self.log_odds = np.log(odds) + np.log(self.precisions).sum(axis=1) / 2
        self.log_odds -= np.log(np.diag(cholesky)).sum() + _SCALE_ODDS_EXPONENT * np.log(_SCALES)
        # The estimate is that of the fixed part alone, plus a gain times each rotated reading's
        # effect. Only those gains depend on the scale.
        fixed_effects = fixed[count:] @ basis
        self.fixed_gain = fixed_effects @ basis.T
        self.gains = self.precisions.T * _SCALES
        self.effects = transient[count:] @ basis - fixed_effects * eigenvalues


class MixtureEstimator:
    """An estimator that blends the estimates of all priors in several families.

        x̂ = Σ w x̂_prior / Σ w
        w = (odds scale^−0.25 |S|^−0.5 (40 + yᵀ S⁻¹ y)^(−(n + 40) / 2))^sharpness,  S = C_yy + I

    Range: the n readings y must be finite and in units of their noise.

    Parameters
    ----------
    families : The priors, all for the same readings and unknowns.
    sharpness : Exponent of the weights [-]. Below 1 it evens them out.

    Examples
    --------
    >>> prior = PriorFamily(np.full((2, 1), 3.0), np.zeros((2, 1)), odds=1.0)  # y = x + noise
    >>> estimate = MixtureEstimator([prior], sharpness=1.0).estimate(np.array([[2.0]]))
    >>> round(estimate.item(), 9)  # 2 * 3 / (3 + 1)
    1.5

    References
    ----------
    Bayesian model averaging with a Student's t likelihood. The constants are our own tuning.
    """

    def __init__(self, families: Sequence[PriorFamily], sharpness: float) -> None:
        self._rotations = np.vstack([family.rotation for family in families])
        self._precisions = np.array([family.precisions for family in families])
        self._log_odds = sharpness * np.array([family.log_odds for family in families])[..., None]
        self._power = -sharpness * (self._rotations.shape[1] + _NOISE_SAMPLES) / 2
        self._gains = np.array([family.gains for family in families])
        self._effects = np.hstack([family.effects for family in families])
        # The fixed parts depend on only a few sums of the readings, such as each sensor's mean.
        sizes, directions = np.linalg.eigh(sum(family.fixed_readings for family in families))
        self._sums = directions.T[sizes > _RANK_TOLERANCE * sizes[-1]]
        self._fixed_effects = np.hstack([family.fixed_gain @ self._sums.T for family in families])

    def estimate(self, readings: Array) -> Array:
        """Return a column of unknowns for each column of readings, both in units of the noise."""
        chunk = 16 * (_CHUNK_VALUES // len(self._rotations) // 16 + 1)
        starts = range(0, readings.shape[1], chunk)
        return np.hstack([self._blend(readings[:, n : n + chunk]) for n in starts])

    def _blend(self, readings: Array) -> Array:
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
        rotated *= np.matmul(self._gains, weights, out=scratch)
        estimate: Array = self._effects @ rotated.reshape(-1, cases)
        estimate += self._fixed_effects @ (by_family * (self._sums @ readings)).reshape(-1, cases)
        estimate /= by_family.sum(axis=0)
        return estimate
