"""Forward heat conduction: the temperatures in a header wall, from the fluid in its bore."""

import math
from functools import lru_cache

import numpy as np

from boilermon.physics.basics import Array
from boilermon.physics.stress.cylinder import Cylinder, RadialMesh

RADIAL_NODES = 14
_CLASS_WIDTH = 0.02  # coefficients and steps within 2 % use the same cached matrix


def transition_matrix(
    cylinder: Cylinder, htc_over_conductivity_1_m: float, step_m2: float
) -> Array:
    """Return the matrix that advances the radial temperature profile by one time step.

        ∂T/∂t = D (1/r) ∂/∂r (r ∂T/∂r)
        −k ∂T/∂r = h (T_fluid − T) at the bore, and 0 at the outer surface

    The matrix takes [profile, previous fluid temperature, new fluid temperature] to the new
    profile, whose nodes run from the bore outwards.

    Range: an axisymmetric field, constant properties, and a fluid temperature that is linear over
    the step. The solution is exact in time, so the step may be of any length. Both numbers are
    rounded by up to 1 %, and raise ValueError unless they are positive.

    Parameters
    ----------
    cylinder : The header's dimensions.
    htc_over_conductivity_1_m : Heat transfer coefficient h over the steel's conductivity k [1/m].
    step_m2 : The time step times the thermal diffusivity D [m²].

    Examples
    --------
    >>> matrix = transition_matrix(Cylinder(0.324, 0.070), 100.0, 1.0)  # a step of 200 wall² / D
    >>> profile = matrix @ np.append(np.full(RADIAL_NODES, 300.0), [800.0, 800.0])
    >>> round(float(profile[-1]), 6)  # the wall has reached the fluid temperature
    800.0

    References
    ----------
    Our own finite-volume solution of the heat equation, by expansion in eigenmodes.
    """
    htc_class = round(math.log(htc_over_conductivity_1_m) / _CLASS_WIDTH)
    return _build_matrix(cylinder, htc_class, round(math.log(step_m2) / _CLASS_WIDTH))


@lru_cache(maxsize=1024)
def _build_matrix(cylinder: Cylinder, htc_class: int, step_class: int) -> Array:
    rings = RadialMesh(cylinder, RADIAL_NODES)
    conductance = cylinder.bore_radius_m * math.exp(htc_class * _CLASS_WIDTH)
    rates, shapes = rings.eigenmodes(0, conductance)
    decays = rates * math.exp(step_class * _CLASS_WIDTH)
    into_modes = shapes.T * rings.areas_m2
    free_decay = shapes * np.exp(-np.minimum(decays, 50.0)) @ into_modes
    ramp_lag = shapes @ (-np.expm1(-decays) / decays * into_modes.sum(axis=1))
    return np.column_stack([free_decay, ramp_lag - free_decay.sum(axis=1), 1 - ramp_lag])
