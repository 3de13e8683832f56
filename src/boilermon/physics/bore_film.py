"""Heat transfer between the fluid in a header or drum and its bore."""

import numpy as np
from numpy.typing import ArrayLike

from boilermon.physics import steam
from boilermon.physics.basics import Array

# Round figures, of the kind that design rules use; recalled, unverified.
WATER_FILM_W_M2K = 3000.0
STEAM_FILM_W_M2K = 1000.0
CONDENSING_FILM_W_M2K = 6000.0
STILL_STEAM_FILM_W_M2K = 30.0


def pipe_film_w_m2k(
    pressure_pa: ArrayLike, temperature_k: ArrayLike, flow_kg_s: ArrayLike, bore_m: float
) -> Array:
    """Dittus and Boelter's Nu = 0.023 Re^0.8 Pr^0.4, never below that of still steam.

    For developed turbulent flow. Jets from the stubs raise it, and a header's closed end has less.
    """
    conductivity = steam.conductivity_w_mk(pressure_pa, temperature_k)
    viscosity = steam.viscosity_pa_s(pressure_pa, temperature_k)
    prandtl = steam.specific_heat_j_kgk(pressure_pa, temperature_k) * viscosity / conductivity
    reynolds = 4 * np.abs(flow_kg_s) / (np.pi * bore_m * viscosity)
    film = 0.023 * reynolds**0.8 * prandtl**0.4 * conductivity / bore_m
    return np.asarray(np.maximum(film, STILL_STEAM_FILM_W_M2K))
