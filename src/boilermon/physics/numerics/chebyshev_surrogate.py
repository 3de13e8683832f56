"""Stands in for a smooth function of two numbers that can only be asked one point at a time.

A Chebyshev series through the function's own values answers for all points in a box. A box that
holds a kink, a jump or no answer shows it in a series that does not die away, and is halved.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from boilermon.physics.basics import Array

_TERMS = 13
_NODES = chebyshev.chebpts2(_TERMS)  # the ends among them
_AT_NODES = chebyshev.chebvander(_NODES, _TERMS - 1)
_TO_SERIES = np.linalg.inv(_AT_NODES)
_TO_POWERS = np.linalg.solve(np.vander(_NODES, increasing=True), _AT_NODES).round()
_NEGLIGIBLE = 3e-13  # a term of the series, over the first
_WORTH_A_SERIES, _WORTH_A_HALF = 1500, 500  # points


def evaluate(exact: Callable[[Array, Array], Array], x: Array, y: Array) -> Array:
    """``exact(x, y)`` to twelve digits, for finite numbers."""
    if len(x) < _WORTH_A_SERIES:
        return exact(x, y)
    is_new = np.append(True, (x[1:] != x[:-1]) | (y[1:] != y[:-1]))
    if 2 * np.count_nonzero(is_new) < len(x):  # as where one reading at a time is nudged
        return np.asarray(exact(x[is_new], y[is_new])[np.cumsum(is_new) - 1])
    return _by_series(exact, x, y)


def _by_series(exact: Callable[[Array, Array], Array], x: Array, y: Array) -> Array:
    if len(x) < _WORTH_A_HALF:
        return exact(x, y)
    (across, nodes_x), (up, nodes_y) = _scaled(x), _scaled(y)
    values = exact(np.repeat(nodes_x, _TERMS), np.tile(nodes_y, _TERMS))
    series = _TO_SERIES @ values.reshape(_TERMS, _TERMS) @ _TO_SERIES.T
    sizes = np.abs(series)
    matters = ~(sizes < _NEGLIGIBLE * sizes[0, 0])
    in_x, in_y = (np.flatnonzero(matters.any(axis=axis))[-1] + 1 for axis in (1, 0))
    if max(in_x, in_y) < _TERMS:
        powers = _TO_POWERS[:in_x, :in_x] @ series[:in_x, :in_y] @ _TO_POWERS[:in_y, :in_y].T
        terms = powers @ _powers(up, in_y)
        return np.asarray(np.einsum("ip,ip->p", terms, _powers(across, in_x)))

    is_rougher_in_x = sizes[-1].max() > sizes[:, -1].max()
    if np.isnan(sizes[0, 0]):  # nothing to go by but the shape of the box
        is_rougher_in_x = np.ptp(x) * np.abs(y).max() > np.ptp(y) * np.abs(x).max()
    is_low = (across if is_rougher_in_x else up) < 0
    if is_low.all() or not is_low.any():
        return exact(x, y)
    answers = np.empty(len(x))
    for half in (is_low, ~is_low):
        answers[half] = _by_series(exact, x[half], y[half])
    return answers


def _scaled(values: Array) -> tuple[Array, Array]:
    """The values on a scale from −1 to 1, and the nodes on theirs."""
    low, high = values.min(), values.max()
    middle, reach = (low + high) / 2, (high - low) / 2
    return (values - middle) * (1 / (reach or 1.0)), middle + reach * _NODES


def _powers(base: Array, count: int) -> Array:
    powers = np.empty((count, len(base)))
    powers[0] = 1.0
    for power in range(1, count):
        np.multiply(powers[power - 1], base, out=powers[power])
    return powers
