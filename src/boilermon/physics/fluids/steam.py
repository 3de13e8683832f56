"""Properties of water and steam by IAPWS-IF97, over arrays.

Pressures are absolute [Pa] and temperatures are in kelvin. The equations are those of the seuif97
library. It returns a negative error code for bad input, which is turned into NaN here.
"""

from dataclasses import dataclass
from functools import partial
from itertools import repeat

import numpy as np
import seuif97
from numpy.typing import ArrayLike

from boilermon.physics.basics import ZERO_CELSIUS_K, Array
from boilermon.physics.numerics.chebyshev_surrogate import evaluate

CRITICAL_PRESSURE_PA = 22.064e6
_PRESSURE_RANGE_PA = (700.0, 100e6)
_TEMPERATURE_RANGE_K = (ZERO_CELSIUS_K, 1073.15)
_ERROR_CODE_THRESHOLD = -100.0  # the library's error codes are -1000 and below
# fmt: off
_SATURATION_COEFFICIENTS = (  # table 34 of IAPWS-IF97
    1167.0521452767, -724213.16703206, -17.073846940092, 12020.82470247, -3232555.0322333,
    14.91510861353, -4823.2657361591, 405113.40542057, -0.23855557567849, 650.17534844798,
)
# fmt: on
_MIN_VECTORISED_STATES = 200  # from here numpy is faster than one library call per state
# The library's property numbers.
_TEMPERATURE, _DENSITY, _ENTHALPY, _CP, _VISCOSITY, _CONDUCTIVITY = 1, 2, 4, 8, 24, 26


def _look_up(pair: str, pressure_pa: ArrayLike, second: ArrayLike, property_id: int) -> Array:
    """Return a property for the library's input pair "pt", "ph" or "px", in its units."""
    p, other = np.asarray(pressure_pa, float), np.asarray(second, float)
    if p.shape != other.shape:
        p, other = np.broadcast_arrays(p, other)
    min_pa = _PRESSURE_RANGE_PA[0]
    max_pa = CRITICAL_PRESSURE_PA if pair == "px" else _PRESSURE_RANGE_PA[1]
    if p.size == 1:  # one live row: numpy would take ten times longer than the library
        scalar_pa, scalar = p.item(), other.item()
        is_usable = min_pa <= scalar_pa < max_pa and abs(scalar) < 1e4
        value = (
            getattr(seuif97, pair)(scalar_pa / 1e6, scalar, property_id) if is_usable else np.nan
        )
        return np.array(value if value > _ERROR_CODE_THRESHOLD else np.nan).reshape(p.shape)
    usable = (p >= min_pa) & (p < max_pa) & (np.abs(other) < 1e4)
    exact = partial(_call_library, pair, property_id)
    if usable.all():
        return evaluate(exact, p.ravel() / 1e6, other.ravel()).reshape(p.shape)
    values = np.full(p.shape, np.nan)
    values[usable] = evaluate(exact, p[usable] / 1e6, other[usable])
    return values


def _call_library(pair: str, property_id: int, megapascals: Array, others: Array) -> Array:
    found = map(getattr(seuif97, pair), megapascals.tolist(), others.tolist(), repeat(property_id))
    values = np.fromiter(found, float)
    return np.where(values > _ERROR_CODE_THRESHOLD, values, np.nan)


def _look_up_pt(pressure_pa: ArrayLike, temperature_k: ArrayLike, property_id: int) -> Array:
    t = np.asarray(temperature_k, dtype=float)
    t = np.where((t >= _TEMPERATURE_RANGE_K[0]) & (t <= _TEMPERATURE_RANGE_K[1]), t, np.nan)
    return _look_up("pt", pressure_pa, t - ZERO_CELSIUS_K, property_id)


def enthalpy_j_kg(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Return the specific enthalpy h(p, T) [J/kg] of whichever phase exists at that state.

    Near saturation a small sensor error gives the other phase. Where the phase is known, use
    ``water_enthalpy_j_kg`` or ``steam_enthalpy_j_kg``.

    Range: 0 to 800 °C, and 700 Pa to below 100 MPa. NaN outside it.

    Parameters
    ----------
    pressure_pa : Absolute pressure [Pa].
    temperature_k : Temperature [K].

    Examples
    --------
    >>> round(float(enthalpy_j_kg(3e6, 500.0)) / 1e3, 3)  # IAPWS-IF97, table 5
    975.542

    References
    ----------
    IAPWS-IF97.
    """
    return 1e3 * _look_up_pt(pressure_pa, temperature_k, _ENTHALPY)


def water_enthalpy_j_kg(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Return h(p, T) [J/kg] of a stream that must be liquid.

    Range: as ``enthalpy_j_kg``, and NaN at or above the saturation temperature. Above the critical
    pressure the phase is not checked.

    References
    ----------
    IAPWS-IF97.
    """
    boils = np.asarray(temperature_k) >= saturation_temperature_k(pressure_pa)
    return np.where(boils, np.nan, enthalpy_j_kg(pressure_pa, temperature_k))


def steam_enthalpy_j_kg(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Return h(p, T) [J/kg] of a stream that must be superheated.

    Range: as ``enthalpy_j_kg``, and NaN at or below the saturation temperature. Above the critical
    pressure the phase is not checked.

    Examples
    --------
    >>> float(steam_enthalpy_j_kg(10e6, 584.0))  # water boils at 584.15 K
    nan

    References
    ----------
    IAPWS-IF97.
    """
    is_wet = np.asarray(temperature_k) <= saturation_temperature_k(pressure_pa)
    return np.where(is_wet, np.nan, enthalpy_j_kg(pressure_pa, temperature_k))


def temperature_k(pressure_pa: ArrayLike, enthalpy_j_kg: ArrayLike) -> Array:
    """Return the temperature T(p, h) [K], to within 0.025 K.

    Range: 700 Pa to below 100 MPa. NaN outside it, or for an enthalpy that the library rejects. Wet
    steam gives the saturation temperature. Unlike in ``enthalpy_j_kg``, 800 °C is not a limit.

    Parameters
    ----------
    pressure_pa : Absolute pressure [Pa].
    enthalpy_j_kg : Specific enthalpy [J/kg].

    Examples
    --------
    >>> round(float(temperature_k(3e6, 975.542e3)), 1)  # IAPWS-IF97, table 5
    500.0

    References
    ----------
    The backward equations of IAPWS-IF97.
    """
    kilojoules = np.asarray(enthalpy_j_kg, dtype=float) / 1e3
    return _look_up("ph", pressure_pa, kilojoules, _TEMPERATURE) + ZERO_CELSIUS_K


def density_kg_m3(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Return the density ρ(p, T) [kg/m³].

    Range: as ``enthalpy_j_kg``; NaN outside it.

    References
    ----------
    IAPWS-IF97.
    """
    return _look_up_pt(pressure_pa, temperature_k, _DENSITY)


def specific_heat_j_kgk(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Return the specific heat at constant pressure c_p(p, T) [J/(kg K)].

    Range: as ``enthalpy_j_kg``; NaN outside it.

    References
    ----------
    IAPWS-IF97.
    """
    return 1e3 * _look_up_pt(pressure_pa, temperature_k, _CP)


def viscosity_pa_s(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Return the dynamic viscosity μ(p, T) [Pa s].

    Range: as ``enthalpy_j_kg``; NaN outside it.

    References
    ----------
    The IAPWS viscosity formulation, as implemented by seuif97.
    """
    return _look_up_pt(pressure_pa, temperature_k, _VISCOSITY)


def conductivity_w_mk(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Return the thermal conductivity k(p, T) [W/(m K)].

    Range: as ``enthalpy_j_kg``; NaN outside it. The result is within 1 % for well superheated
    steam, but up to 16 % low close to saturation above 14 MPa.

    References
    ----------
    The IAPWS conductivity formulation, as implemented by seuif97.
    """
    return _look_up_pt(pressure_pa, temperature_k, _CONDUCTIVITY)


def saturation_temperature_k(pressure_pa: ArrayLike) -> Array:
    """Return the saturation temperature T_s(p) [K] at an absolute pressure [Pa].

    Range: 700 Pa to below the critical pressure of 22.064 MPa. NaN outside it.

    Examples
    --------
    >>> round(float(saturation_temperature_k(10e6)), 3)  # IAPWS-IF97, table 36
    584.149

    References
    ----------
    IAPWS-IF97, eq. 31 and table 34.
    """
    p = np.asarray(pressure_pa, dtype=float)
    if p.size < _MIN_VECTORISED_STATES:
        return _look_up("px", p, np.zeros(p.shape), _TEMPERATURE) + ZERO_CELSIUS_K
    is_subcritical = (p >= _PRESSURE_RANGE_PA[0]) & (p < CRITICAL_PRESSURE_PA)
    n1, n2, n3, n4, n5, n6, n7, n8, n9, n10 = _SATURATION_COEFFICIENTS  # the standard's eq. 31
    beta = np.sqrt(np.sqrt(np.where(is_subcritical, p / 1e6, np.nan)))
    e, f, g = (beta + n3) * beta + n6, (n1 * beta + n4) * beta + n7, (n2 * beta + n5) * beta + n8
    d = 2 * g / (-f - np.sqrt(f**2 - 4 * e * g))
    return np.asarray((n10 + d - np.sqrt((n10 + d) ** 2 - 4 * (n9 + n10 * d))) / 2)


@dataclass(frozen=True, slots=True)
class Saturation:
    """The temperature, specific enthalpies and densities of saturated water and steam."""

    temperature_k: Array
    water_j_kg: Array
    steam_j_kg: Array
    water_kg_m3: Array
    steam_kg_m3: Array


def saturation(pressure_pa: ArrayLike) -> Saturation:
    """Return the properties of both saturated phases at an absolute pressure [Pa].

    Range: 700 Pa to below the critical pressure of 22.064 MPa. NaN outside it.

    References
    ----------
    IAPWS-IF97.
    """
    p = np.asarray(pressure_pa, dtype=float)
    phases = (
        scale * _look_up("px", p, np.full(p.shape, dryness), property_id)
        for property_id, scale in ((_ENTHALPY, 1e3), (_DENSITY, 1.0))
        for dryness in (0.0, 1.0)
    )
    return Saturation(saturation_temperature_k(p), *phases)
