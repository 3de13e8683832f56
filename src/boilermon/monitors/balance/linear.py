"""The balance as a linear model about an operating point, and least squares on that model.

With readings x, checks r(x) = 0, slopes J = dr/dx, the readings' covariance Σ and the checks'
own M, the best estimate is x − K r with K = Σ Jᵀ (J Σ Jᵀ + M)⁻¹, as in VDI 2048. A bad tag is
a reading with a very wide Σ: the checks then fix it where they can, and its doubt reaches the
results where they cannot.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.grouping import group_rows
from boilermon.physics.basics import Array, Mask

UNKNOWN_ACCURACIES = 20.0  # the doubt about a bad tag's true value, in accuracies


@dataclass(frozen=True, slots=True)
class Spread:
    """Standard deviations of the healthy readings, and of the checks for any other reason."""

    readings: Array
    checks: Array


@dataclass(frozen=True, slots=True)
class Gain:
    correction: Array  # K
    evidence: Array  # Jᵀ S⁻¹: turns residuals into evidence against each reading
    visibility: Array  # the diagonal of Jᵀ S⁻¹ J: 1 / variance of each reading's estimated error
    covariance: Array  # of the reconciled readings
    effect: Array  # of an error in each reading on each result, after reconciliation
    result_variance: Array


@dataclass(slots=True)
class LinearModel:
    check_slopes: Array  # J
    result_slopes: Array
    accuracy: Array
    tolerance: Array  # of each result
    single_rows: Spread
    smoothed: Spread
    _gains: dict[tuple[bytes, bool], Gain] = field(default_factory=dict)

    def gain(self, is_bad: Mask, *, smoothed: bool) -> Gain:
        key = (is_bad.tobytes(), smoothed)
        if key not in self._gains:
            if len(self._gains) > 64:
                self._gains.clear()
            self._gains[key] = self._solved(is_bad, self.smoothed if smoothed else self.single_rows)
        return self._gains[key]

    def _solved(self, is_bad: Mask, spread: Spread) -> Gain:
        slopes = self.check_slopes / spread.checks[:, np.newaxis]  # scaled, for conditioning
        variance = np.where(is_bad, UNKNOWN_ACCURACIES * self.accuracy, spread.readings) ** 2
        covariance = (slopes * variance) @ slopes.T + np.eye(len(slopes))
        evidence = np.linalg.solve(covariance, slopes).T / spread.checks
        correction = variance[:, np.newaxis] * evidence
        remaining = np.eye(len(variance)) - correction @ self.check_slopes
        posterior = remaining * variance
        return Gain(
            correction,
            evidence,
            np.einsum("jk,kj->j", evidence, self.check_slopes),
            posterior,
            self.result_slopes @ remaining,
            np.sum(self.result_slopes @ posterior * self.result_slopes, axis=1),
        )


@dataclass(frozen=True, slots=True)
class Linearised:
    """The linear model that applies to each row of a block."""

    models: list[LinearModel]
    index: NDArray[np.intp]

    def __getitem__(self, rows: Mask | NDArray[np.intp]) -> "Linearised":
        return Linearised(self.models, self.index[rows])

    def groups(self, flags: Mask) -> Iterator[tuple[NDArray[np.intp], LinearModel, Mask]]:
        """The rows that share a model and a pattern of flags, with that model and pattern."""
        for rows in group_rows(self.index, flags):
            yield rows, self.models[self.index[rows[0]]], flags[rows[0]]

    def residuals_of(self, errors: Array) -> Array:
        """What such errors in the readings would add to the checks."""
        residuals = np.zeros((len(errors), len(self.models[0].check_slopes)))
        affected = np.flatnonzero(errors.any(axis=1))
        for index in np.unique(self.index[affected]):
            rows = affected[self.index[affected] == index]
            residuals[rows] = errors[rows] @ self.models[index].check_slopes.T
        return residuals
