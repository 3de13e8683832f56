"""Robust least squares, with physical priors on the coefficients that the data cannot fix."""

import numpy as np

from boilermon.config.plant.baseline import Fit
from boilermon.monitors.balance.solution import Observation
from boilermon.monitors.filters import ExponentialMovingAverage
from boilermon.physics.basics import Array, Mask

MIN_ROWS = 12
_INDEPENDENT_S = 2 * 3600.0  # instruments drift, so closer rows are not independent
_FIT_SMOOTHING_S = 900.0  # noise in the terms would bias their coefficients
_OUTLIER_SIGMAS = 3.0
_ITERATIONS = 30


def fit_regression(
    time_s: Array,
    observation: Observation,
    usable: Mask,
    smoothing_s: float,
    quantile: float | None = None,
) -> Fit | None:
    """Fit the mean, or with ``quantile`` the envelope below which that fraction of rows lies."""
    terms = observation.terms
    raw = np.column_stack([observation.values, *(term.values for term in terms.values())])
    usable = usable & np.isfinite(raw).all(axis=1)
    if usable.sum() < MIN_ROWS:
        return None
    time_s, raw = time_s[usable], raw[usable]
    smooth = ExponentialMovingAverage(raw.shape[1], _FIT_SMOOTHING_S).step(time_s, raw)
    centre = smooth.mean(axis=0)
    values, design = smooth[:, 0] - centre[0], smooth - centre
    design[:, 0] = 1.0
    prior_mean = np.array([0.0, *(term.expected for term in terms.values())])
    prior_precision = np.array([0.0, *(term.spread**-2 for term in terms.values())])
    independent_fraction = len(np.unique(time_s // _INDEPENDENT_S)) / len(time_s)

    coefficients, weights = prior_mean, np.ones(len(values))
    for _ in range(_ITERATIONS):
        sigma = _robust_sigma(values - design @ coefficients)
        weighted = design.T * (weights * independent_fraction / sigma**2)
        coefficients = np.linalg.solve(
            weighted @ design + np.diag(prior_precision),
            weighted @ values + prior_precision * prior_mean,
        )
        residuals = (values - design @ coefficients) / sigma
        weights = np.minimum(1.0, _OUTLIER_SIGMAS / np.maximum(np.abs(residuals), 1e-9)) ** 2
        if quantile is not None:
            weights = (
                2
                * np.where(residuals > 0, quantile, 1 - quantile)
                / np.maximum(abs(residuals), 0.05)
            )

    level = centre[0] + coefficients[0] - centre[1:] @ coefficients[1:]
    raw_residuals = raw[:, 0] - raw[:, 1:] @ coefficients[1:]
    smooth_residuals = ExponentialMovingAverage(1, smoothing_s).step(
        time_s, raw_residuals[:, np.newaxis]
    )[:, 0]
    scatter = _robust_sigma(smooth_residuals)
    if quantile is not None and len(values) > 60:
        # About an envelope most of the scatter is fouling; only its fast part is error.
        stride = max(1, round(3 * smoothing_s / float(np.median(np.diff(time_s)))))
        if stride < len(values) // 2:
            scatter = _robust_sigma(
                smooth_residuals[stride:] - smooth_residuals[:-stride]
            ) / np.sqrt(2)
    noise = _robust_sigma(raw_residuals)
    slopes = dict(zip(terms, map(round_significant, coefficients[1:]), strict=True))
    return Fit(
        level=round_significant(level),
        scatter=round_significant(scatter, 3),
        noise=round_significant(noise, 3),
        terms=slopes,
    )


def round_significant(number: float, digits: int = 7) -> float:
    """Round to significant digits, for a file that people read."""
    return float(f"{number:.{digits}g}")


def _robust_sigma(values: Array) -> float:
    """Estimate sigma from the 90th percentile, so that heavy tails count and outliers do not."""
    return max(float(np.quantile(np.abs(values - np.median(values)), 0.9)) / 1.645, 1e-9)
