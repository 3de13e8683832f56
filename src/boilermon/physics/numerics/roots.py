"""Bracketed root finding for every row of an array at once."""

from collections.abc import Callable

import numpy as np

from boilermon.physics.basics import Array, Value

_MAX_ITERATIONS = 80
_TOLERANCE = 1e-8  # of the residual at the lower end


def find_root(residual: Callable[[Array], Array], low: Value, high: Value) -> Array:
    """Find a root of ``residual`` between ``low`` and ``high`` in each row.

        x_new = x_1 − f(x_1) (x_1 − x_0) / (f(x_1) − f(x_0))

    The residual is always called with every row, so it may close over arrays of the same shape;
    scipy's elementwise solver does not allow that. A converged row is frozen, so its result does
    not depend on the other rows.

    Range: a continuous residual. NaN where it has the same sign at both ends. Iteration stops when
    the residual is below 1e-8 of its value at ``low``, or after 80 steps with the last iterate.

    Parameters
    ----------
    residual : The function f, from an array of x to an array of residuals.
    low, high : The ends of the bracket, in the units of x.

    Examples
    --------
    >>> find_root(lambda x: x**2 - np.array([4.0, 9.0, 36.0]), 0.0, 5.0).round(6).tolist()
    [2.0, 3.0, nan]

    References
    ----------
    False position with the damping of Anderson and Björck, recalled and unverified.
    """
    far, near = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    at_far, at_near = residual(far), residual(near)
    tolerance, is_bracketed = _TOLERANCE * np.abs(at_far), at_far * at_near <= 0
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(_MAX_ITERATIONS):
            is_unconverged = is_bracketed & (np.abs(at_near) > tolerance)
            if not is_unconverged.any():
                break
            guess = np.where(
                is_unconverged, near - at_near * (near - far) / (at_near - at_far), near
            )
            at_guess = residual(guess)
            has_crossed, damping = at_guess * at_near < 0, 1 - at_guess / at_near
            damped = at_far * np.where(damping > 0.05, damping, 0.5)
            far, at_far = np.where(has_crossed, near, far), np.where(has_crossed, at_near, damped)
            near, at_near = guess, at_guess
    return np.where(is_bracketed, near, np.nan)
