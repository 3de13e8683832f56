"""Least squares that leans on physics where the data cannot decide, and shrugs off outliers."""

import numpy as np

from boilermon.config.plant.baseline import Fit
from boilermon.monitors.balance.solution import Observation
from boilermon.monitors.filters import ExponentialMovingAverage
from boilermon.physics.basics import Array, Mask

LEAST_ROWS = 12
_INDEPENDENT_S = 2 * 3600.0  # instruments wander, so rows closer than this repeat each other
_FIT_SMOOTHING_S = 900.0  # noise in the terms would bias their coefficients
_OUTLIER_SIGMAS = 3.0
_ROUNDS = 30


def fitted(
    time_s: Array,
    observation: Observation,
    usable: Mask,
    smoothing_s: float,
    quantile: float | None = None,
) -> Fit | None:
    """The mean course, or with ``quantile`` the envelope that so many rows lie below."""
    terms = observation.terms
    raw = np.column_stack([observation.values, *(term.values for term in terms.values())])
    usable = usable & np.isfinite(raw).all(axis=1)
    if usable.sum() < LEAST_ROWS:
        return None
    time_s, raw = time_s[usable], raw[usable]
    smooth = ExponentialMovingAverage(raw.shape[1], _FIT_SMOOTHING_S).step(time_s, raw)
    centre = smooth.mean(axis=0)
    values, design = smooth[:, 0] - centre[0], smooth - centre
    design[:, 0] = 1.0
    expected = np.array([0.0, *(term.expected for term in terms.values())])
    stiffness = np.array([0.0, *(term.spread**-2 for term in terms.values())])
    share = len(np.unique(time_s // _INDEPENDENT_S)) / len(time_s)

    coefficients, weights = expected, np.ones(len(values))
    for _ in range(_ROUNDS):
        sigma = _robust_sigma(values - design @ coefficients)
        weighted = design.T * (weights * share / sigma**2)
        coefficients = np.linalg.solve(
            weighted @ design + np.diag(stiffness), weighted @ values + stiffness * expected
        )
        excess = (values - design @ coefficients) / sigma
        weights = np.minimum(1.0, _OUTLIER_SIGMAS / np.maximum(np.abs(excess), 1e-9)) ** 2
        if quantile is not None:
            weights = (
                2 * np.where(excess > 0, quantile, 1 - quantile) / np.maximum(abs(excess), 0.05)
            )

    level = centre[0] + coefficients[0] - centre[1:] @ coefficients[1:]
    raw_excess = raw[:, 0] - raw[:, 1:] @ coefficients[1:]
    smooth_excess = ExponentialMovingAverage(1, smoothing_s).step(
        time_s, raw_excess[:, np.newaxis]
    )[:, 0]
    scatter = _robust_sigma(smooth_excess)
    if quantile is not None and len(values) > 60:
        # About an envelope most of the scatter is fouling; the quick part of it is the error.
        stride = max(1, round(3 * smoothing_s / float(np.median(np.diff(time_s)))))
        if stride < len(values) // 2:
            scatter = _robust_sigma(smooth_excess[stride:] - smooth_excess[:-stride]) / np.sqrt(2)
    noise = _robust_sigma(raw_excess)
    slopes = dict(zip(terms, map(rounded, coefficients[1:]), strict=True))
    return Fit(
        level=rounded(level), scatter=rounded(scatter, 3), noise=rounded(noise, 3), terms=slopes
    )


def rounded(number: float, digits: int = 7) -> float:
    """To significant digits, for a file that people read."""
    return float(f"{number:.{digits}g}")


def _robust_sigma(values: Array) -> float:
    """From the 90th percentile: heavy tails count, but a few wild rows do not."""
    return max(float(np.quantile(np.abs(values - np.median(values)), 0.9)) / 1.645, 1e-9)
