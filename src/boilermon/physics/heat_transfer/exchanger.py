"""Heat exchange in a tube bank, and mixing in an attemperator."""

import numpy as np
from numpy.typing import ArrayLike

from boilermon.physics.basics import Array


def log_mean_difference_k(one_end_k: ArrayLike, other_end_k: ArrayLike) -> Array:
    """Return the log mean temperature difference (LMTD) across a tube bank [K].

        ΔT_lm = (a − b) / ln(a / b)

    Range: steady counterflow or parallel flow with constant specific heats. NaN where an end
    difference is not positive, which points to a faulty sensor and not to fouling.

    Parameters
    ----------
    one_end_k, other_end_k : Gas minus steam temperature, a and b, at the two ends [K].

    Examples
    --------
    >>> round(float(log_mean_difference_k(200.0, 100.0)), 2)  # 100 / ln 2
    144.27

    References
    ----------
    The mean difference of Plaza (2013), eq. 4.37, and of Sobota, eq. 14.
    """
    a, b = np.asarray(one_end_k, dtype=float), np.asarray(other_end_k, dtype=float)
    a, b = np.where(a > 0, a, np.nan), np.where(b > 0, b, np.nan)
    are_equal = np.abs(a - b) < 1e-6 * b
    logarithm = np.log(np.where(are_equal, 2.0, a / b))
    return np.asarray(np.where(are_equal, (a + b) / 2, (a - b) / logarithm))


def mean_difference_k(
    gas_in_k: Array, gas_out_k: Array, fluid_in_k: Array, fluid_out_k: Array, *, counterflow: bool
) -> Array:
    """Return the ΔT of Q = U A ΔT [K] from the four terminal temperatures of a bank.

        counterflow:    ΔT = LMTD(gas_in − fluid_out, gas_out − fluid_in)
        parallel flow:  ΔT = LMTD(gas_in − fluid_in, gas_out − fluid_out)

    Range: as ``log_mean_difference_k``. There is no correction for cross-flow.

    Parameters
    ----------
    gas_in_k, gas_out_k : Gas temperatures [K].
    fluid_in_k, fluid_out_k : Steam or water temperatures [K].
    counterflow : Whether the two streams run in opposite directions.

    Examples
    --------
    >>> # The end differences are 200 and 100 K: 100 / ln 2
    >>> round(float(mean_difference_k(1000.0, 700.0, 600.0, 800.0, counterflow=True)), 2)
    144.27

    References
    ----------
    Sobota, eq. 14.
    """
    if counterflow:
        return log_mean_difference_k(gas_in_k - fluid_out_k, gas_out_k - fluid_in_k)
    return log_mean_difference_k(gas_in_k - fluid_in_k, gas_out_k - fluid_out_k)


def spray_fraction(before_j_kg: Array, after_j_kg: Array, water_j_kg: Array) -> Array:
    """Return the spray water as a mass fraction of the flow that leaves an attemperator [-].

        f = (h_before − h_after) / (h_before − h_water)

    Range: steady adiabatic mixing. The result is not limited, so sensor error can make it negative.

    Parameters
    ----------
    before_j_kg, after_j_kg : Steam enthalpy before and after the spray [J/kg].
    water_j_kg : Enthalpy of the spray water [J/kg].

    Examples
    --------
    >>> spray_fraction(3200e3, 2980e3, 1000e3)  # 220 / 2200
    0.1

    References
    ----------
    An enthalpy balance. Plaza (2013), eq. 4.41, gives it per unit of the entering flow.
    """
    return (before_j_kg - after_j_kg) / (before_j_kg - water_j_kg)
