"""One root in every row of an array."""

from collections.abc import Callable

import numpy as np

from boilermon.physics.basics import Array, Value

_MOST_STEPS = 80
_TOLERANCE = 1e-8  # of the residual at the lower end


def find_root(residual: Callable[[Array], Array], low: Value, high: Value) -> Array:
    """By false position, with Anderson and Björck's damping. NaN where no root is enclosed.

    The residual always sees every row, so it may close over arrays of the same shape, which
    scipy's elementwise solver does not allow. A row that has settled is left alone, so its
    result does not depend on its neighbours.
    """
    far, near = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    at_far, at_near = residual(far), residual(near)
    enough, is_enclosed = _TOLERANCE * np.abs(at_far), at_far * at_near <= 0
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(_MOST_STEPS):
            is_open = is_enclosed & (np.abs(at_near) > enough)
            if not is_open.any():
                break
            guess = np.where(is_open, near - at_near * (near - far) / (at_near - at_far), near)
            at_guess = residual(guess)
            has_crossed, damping = at_guess * at_near < 0, 1 - at_guess / at_near
            damped = at_far * np.where(damping > 0.05, damping, 0.5)
            far, at_far = np.where(has_crossed, near, far), np.where(has_crossed, at_near, damped)
            near, at_near = guess, at_guess
    return np.where(is_enclosed, near, np.nan)
