"""The forward problem: a wall that follows the fluid in its bore, the same all round."""

import math
from functools import lru_cache

import numpy as np

from boilermon.physics.basics import Array
from boilermon.physics.stress.cylinder import Cylinder, Rings

RINGS = 14
_CLASS_WIDTH = 0.02  # film coefficients and steps this close share one matrix


def advance(cylinder: Cylinder, film_over_conductivity_1_m: float, step_m2: float) -> Array:
    """The matrix from [profile, fluid before, fluid now] to the profile one step later.

    ``step_m2`` is the time step times the diffusivity. The fluid changes linearly over the
    step, and the answer is exact in time, so a step may be of any length.
    """
    film_class = round(math.log(film_over_conductivity_1_m) / _CLASS_WIDTH)
    return _advance(cylinder, film_class, round(math.log(step_m2) / _CLASS_WIDTH))


@lru_cache(maxsize=1024)
def _advance(cylinder: Cylinder, film_class: int, step_class: int) -> Array:
    rings = Rings(cylinder, RINGS)
    conductance = cylinder.bore_radius_m * math.exp(film_class * _CLASS_WIDTH)
    rates, shapes = rings.eigenmodes(0, conductance)
    decays = rates * math.exp(step_class * _CLASS_WIDTH)
    into_modes = shapes.T * rings.areas_m2
    remembered = shapes * np.exp(-np.minimum(decays, 50.0)) @ into_modes
    behind_a_ramp = shapes @ (-np.expm1(-decays) / decays * into_modes.sum(axis=1))
    return np.column_stack([remembered, behind_a_ramp - remembered.sum(axis=1), 1 - behind_a_ramp])
