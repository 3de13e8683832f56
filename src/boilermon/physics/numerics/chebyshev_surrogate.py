"""Fast evaluation of a slow, smooth function of two variables by a Chebyshev series."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from boilermon.physics.basics import Array

_TERMS = 13
_NODES = chebyshev.chebpts2(_TERMS)  # includes both ends
_VANDERMONDE = chebyshev.chebvander(_NODES, _TERMS - 1)
_TO_SERIES = np.linalg.inv(_VANDERMONDE)
_TO_POWERS = np.linalg.solve(np.vander(_NODES, increasing=True), _VANDERMONDE).round()
_RELATIVE_TOLERANCE = 3e-13  # terms below this fraction of the first are dropped
_MIN_POINTS, _MIN_POINTS_PER_BOX = 1500, 500  # with fewer, direct evaluation is faster


def evaluate(exact: Callable[[Array, Array], Array], x: Array, y: Array) -> Array:
    """Return ``exact(x, y)`` to about twelve digits, with few calls of ``exact``.

        f(x, y) ≈ Σ c_ij T_i(x) T_j(y),   on 13 × 13 nodes over the box that holds the points

    Range: finite x and y. If the box holds a kink, a jump or NaN, the series does not converge and
    the box is halved. Small sets of points are evaluated directly.

    Parameters
    ----------
    exact : The function, which takes and returns one-dimensional arrays.
    x, y : The points, in the function's own units.

    Examples
    --------
    >>> x = np.linspace(0.0, 1.0, 2001)
    >>> round(float(evaluate(np.multiply, x + 1, x + 2)[1000]), 9)  # 1.5 * 2.5
    3.75

    References
    ----------
    Chebyshev interpolation, on numpy.polynomial.chebyshev. The subdivision is our own.
    """
    if len(x) < _MIN_POINTS:
        return exact(x, y)
    is_new = np.append(True, (x[1:] != x[:-1]) | (y[1:] != y[:-1]))
    if 2 * np.count_nonzero(is_new) < len(x):  # mostly repeats, as in finite differences
        return np.asarray(exact(x[is_new], y[is_new])[np.cumsum(is_new) - 1])
    return _evaluate_by_series(exact, x, y)


def _evaluate_by_series(exact: Callable[[Array, Array], Array], x: Array, y: Array) -> Array:
    if len(x) < _MIN_POINTS_PER_BOX:
        return exact(x, y)
    (scaled_x, nodes_x), (scaled_y, nodes_y) = _scale(x), _scale(y)
    values = exact(np.repeat(nodes_x, _TERMS), np.tile(nodes_y, _TERMS))
    series = _TO_SERIES @ values.reshape(_TERMS, _TERMS) @ _TO_SERIES.T
    magnitudes = np.abs(series)
    is_significant = ~(magnitudes < _RELATIVE_TOLERANCE * magnitudes[0, 0])
    terms_x, terms_y = (np.flatnonzero(is_significant.any(axis=axis))[-1] + 1 for axis in (1, 0))
    if max(terms_x, terms_y) < _TERMS:
        powers = (
            _TO_POWERS[:terms_x, :terms_x]
            @ series[:terms_x, :terms_y]
            @ _TO_POWERS[:terms_y, :terms_y].T
        )
        terms = powers @ _powers(scaled_y, terms_y)
        return np.asarray(np.einsum("ip,ip->p", terms, _powers(scaled_x, terms_x)))

    is_rougher_in_x = magnitudes[-1].max() > magnitudes[:, -1].max()
    if np.isnan(magnitudes[0, 0]):  # no series: split the relatively wider side
        is_rougher_in_x = np.ptp(x) * np.abs(y).max() > np.ptp(y) * np.abs(x).max()
    is_low = (scaled_x if is_rougher_in_x else scaled_y) < 0
    if is_low.all() or not is_low.any():
        return exact(x, y)
    results = np.empty(len(x))
    for half in (is_low, ~is_low):
        results[half] = _evaluate_by_series(exact, x[half], y[half])
    return results


def _scale(values: Array) -> tuple[Array, Array]:
    """Return the values scaled to −1..1, and the Chebyshev nodes in the values' units."""
    low, high = values.min(), values.max()
    middle, half_width = (low + high) / 2, (high - low) / 2
    return (values - middle) * (1 / (half_width or 1.0)), middle + half_width * _NODES


def _powers(base: Array, count: int) -> Array:
    powers = np.empty((count, len(base)))
    powers[0] = 1.0
    for power in range(1, count):
        np.multiply(powers[power - 1], base, out=powers[power])
    return powers
