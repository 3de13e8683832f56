"""IAPWS-IF97 for one state at a time, in SI.

physics/fluids/steam.py uses the same library, but its array wrapper costs fifty times the look-up.
"""

from typing import NamedTuple

import seuif97

from boilermon.physics.basics import ZERO_CELSIUS_K

_PRESSURE, _TEMPERATURE, _DENSITY, _ENTHALPY, _ENTROPY = 0, 1, 2, 4, 5
_ACROSS_SATURATION_J_KGK = 8000.0


class Saturated(NamedTuple):
    pressure_pa: float
    water_j_kg: float
    steam_j_kg: float
    water_kg_m3: float
    steam_kg_m3: float


def saturated(temperature_k: float) -> Saturated:
    celsius = temperature_k - ZERO_CELSIUS_K
    return Saturated(
        1e6 * seuif97.tx(celsius, 0.0, _PRESSURE),
        1e3 * seuif97.tx(celsius, 0.0, _ENTHALPY),
        1e3 * seuif97.tx(celsius, 1.0, _ENTHALPY),
        seuif97.tx(celsius, 0.0, _DENSITY),
        seuif97.tx(celsius, 1.0, _DENSITY),
    )


def boiling_k(pressure_pa: float) -> float:
    celsius: float = seuif97.px(pressure_pa / 1e6, 0.0, _TEMPERATURE)
    return celsius + ZERO_CELSIUS_K


def enthalpy_j_kg(pressure_pa: float, temperature_k: float, *, steam: bool) -> float:
    """Return the enthalpy of steam or water leaving metal at this temperature.

    Across saturation it continues without a jump: cold tubes wet their steam a little, and a
    stagnant economiser makes a little steam.
    """
    megapascals, celsius = pressure_pa / 1e6, temperature_k - ZERO_CELSIUS_K
    superheat_k: float = celsius - seuif97.px(megapascals, 0.0, _TEMPERATURE)
    if superheat_k > 0.01 if steam else superheat_k < -0.01:
        return 1e3 * float(seuif97.pt(megapascals, celsius, _ENTHALPY))
    saturated_j_kg: float = 1e3 * seuif97.px(megapascals, float(steam), _ENTHALPY)
    return saturated_j_kg + _ACROSS_SATURATION_J_KGK * superheat_k


def temperature_k(pressure_pa: float, enthalpy_j_kg: float) -> float:
    celsius: float = seuif97.ph(pressure_pa / 1e6, enthalpy_j_kg / 1e3, _TEMPERATURE)
    return celsius + ZERO_CELSIUS_K


def isentropic_drop_j_kg(from_pa: float, enthalpy_j_kg: float, to_pa: float) -> float:
    entropy = seuif97.ph(from_pa / 1e6, enthalpy_j_kg / 1e3, _ENTROPY)
    return enthalpy_j_kg - 1e3 * float(seuif97.ps(to_pa / 1e6, entropy, _ENTHALPY))
