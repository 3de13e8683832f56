"""Heat transfer coefficients between the fluid in a header or drum and its bore."""

import numpy as np

from boilermon.physics.basics import Array, Value
from boilermon.physics.heat_transfer.tube_wall import internal_htc

# Typical design values, recalled and unverified.
WATER_HTC_W_M2K = 3000.0
STEAM_HTC_W_M2K = 1000.0
CONDENSING_HTC_W_M2K = 6000.0
STILL_STEAM_HTC_W_M2K = 30.0


def pipe_htc_w_m2k(flow_kg_s: Value, bore_m: float, pressure_pa: Value, fluid_k: Value) -> Array:
    """Return the heat transfer coefficient at the bore of a header [W/(m² K)].

        h = max(0.023 Re^0.8 Pr^0.4 k / d, 30 W/(m² K))

    Range: fully developed single-phase flow, as in ``internal_htc``. The real coefficient is higher
    under the jets from the stubs, and lower at a closed end.

    Parameters
    ----------
    flow_kg_s : Mass flow through the header [kg/s].
    bore_m : Bore diameter d [m].
    pressure_pa : Absolute pressure [Pa].
    fluid_k : Fluid temperature [K].

    Examples
    --------
    >>> float(pipe_htc_w_m2k(0.0, 0.2, 14e6, 800.0))  # no flow: the value for still steam
    30.0

    References
    ----------
    Dittus-Boelter, as in Lim (2013), eqs. 2.8 to 2.12. The lower limit is recalled and unverified.
    """
    htc_w_m2k, _ = internal_htc(flow_kg_s, bore_m, pressure_pa, fluid_k)
    return np.maximum(htc_w_m2k, STILL_STEAM_HTC_W_M2K)
