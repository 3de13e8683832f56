"""Heat exchange in a tube bank, and mixing in an attemperator."""

import numpy as np
from numpy.typing import ArrayLike

from boilermon.physics.basics import Array


def log_mean_difference_k(one_end_k: ArrayLike, other_end_k: ArrayLike) -> Array:
    """Logarithmic mean of the gas-minus-steam differences at the two ends of a bank.

    NaN where either is not positive: that points at a sensor, not at fouling.
    """
    a, b = np.asarray(one_end_k, dtype=float), np.asarray(other_end_k, dtype=float)
    a, b = np.where(a > 0, a, np.nan), np.where(b > 0, b, np.nan)
    are_equal = np.abs(a - b) < 1e-6 * b
    logarithm = np.log(np.where(are_equal, 2.0, a / b))
    return np.asarray(np.where(are_equal, (a + b) / 2, (a - b) / logarithm))


def mean_difference_k(
    gas_in_k: Array, gas_out_k: Array, fluid_in_k: Array, fluid_out_k: Array, *, counterflow: bool
) -> Array:
    """The mean difference of Sobota's eq. 14, Q = U A ΔT."""
    if counterflow:
        return log_mean_difference_k(gas_in_k - fluid_out_k, gas_out_k - fluid_in_k)
    return log_mean_difference_k(gas_in_k - fluid_in_k, gas_out_k - fluid_out_k)


def spray_fraction(before_j_kg: Array, after_j_kg: Array, water_j_kg: Array) -> Array:
    """Spray water as a share of the flow leaving an attemperator, from its heat balance."""
    return (before_j_kg - after_j_kg) / (before_j_kg - water_j_kg)
