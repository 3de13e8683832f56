"""Array types, physical constants and small numerical helpers."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Value = float | Array

HOUR_S = 3600.0
DAY_S = 86400.0
ATMOSPHERE_PA = 101325.0
ZERO_CELSIUS_K = 273.15
STEFAN_BOLTZMANN_W_M2K4 = 5.670374e-8
GAS_CONSTANT_J_MOLK = 8.314462618


def slice_if_contiguous(selection: Mask | NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """Return a mask or ascending indices as a slice if they are contiguous, else as indices.

    Indexing with a slice avoids a copy.
    """
    indices = (
        np.flatnonzero(selection) if selection.dtype == bool else np.asarray(selection, np.intp)
    )
    is_contiguous = len(indices) and indices[-1] - indices[0] + 1 == len(indices)
    return slice(indices[0], indices[-1] + 1) if is_contiguous else indices


def floor_divide(values: Array, size: float) -> Array:
    """Return ``values // size``, about ten times faster than numpy's operator."""
    return np.floor(values / size)


# These two bypass numpy for scalars: a life forecast makes thousands of scalar calls.
def clip(value: float | Array, low: float, high: float | Array) -> float | Array:
    """Limit a value to the range from ``low`` to ``high``. NaN stays NaN."""
    if isinstance(value, float) and isinstance(high, float):
        return low if value < low else high if value > high else value
    return np.minimum(np.maximum(value, low), high)


def exp(power: float | Array) -> float | Array:
    """Return e to this power, as a float for a float."""
    return math.exp(power) if isinstance(power, float) and power < 700 else np.exp(power)
