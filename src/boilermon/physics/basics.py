"""The array type and the constants that all physics shares."""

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


def compact(chosen: Mask | NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """Flags or rising positions as a slice, which numpy need not copy, if they leave no hole."""
    places = np.flatnonzero(chosen) if chosen.dtype == bool else np.asarray(chosen, np.intp)
    is_whole = len(places) and places[-1] - places[0] + 1 == len(places)
    return slice(places[0], places[-1] + 1) if is_whole else places


def floor_divide(values: Array, size: float) -> Array:
    """As ``values // size``, which numpy works out ten times more slowly."""
    return np.floor(values / size)


# One number costs numpy a microsecond, and a life forecast is a long chain of single numbers.
def clipped(value: float | Array, lowest: float, highest: float | Array) -> float | Array:
    """NaN stays NaN."""
    if isinstance(value, float) and isinstance(highest, float):
        return lowest if value < lowest else highest if value > highest else value
    return np.minimum(np.maximum(value, lowest), highest)


def exp(power: float | Array) -> float | Array:
    return math.exp(power) if isinstance(power, float) and power < 700 else np.exp(power)
