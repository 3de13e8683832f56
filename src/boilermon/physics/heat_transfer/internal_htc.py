"""Heat transfer between the fluid in a header or drum and its bore."""

import numpy as np

from boilermon.physics.basics import Array, Value
from boilermon.physics.heat_transfer.tube_wall import internal_htc

# Round figures, of the kind that design rules use; recalled, unverified.
WATER_HTC_W_M2K = 3000.0
STEAM_HTC_W_M2K = 1000.0
CONDENSING_HTC_W_M2K = 6000.0
STILL_STEAM_HTC_W_M2K = 30.0


def pipe_htc_w_m2k(flow_kg_s: Value, bore_m: float, pressure_pa: Value, fluid_k: Value) -> Array:
    """That of developed turbulent flow, and never below that of still steam.

    Jets from the stubs raise it, and the closed end of a header has less.
    """
    film_w_m2k, _ = internal_htc(flow_kg_s, bore_m, pressure_pa, fluid_k)
    return np.maximum(film_w_m2k, STILL_STEAM_HTC_W_M2K)
