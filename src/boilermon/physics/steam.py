"""Water and steam by IAPWS-IF97, over arrays.

The library answers bad input with a negative code that could pass for a number, and a
look-up a hair on the wrong side of saturation with the other phase. Both are caught here.
"""

from dataclasses import dataclass

import numpy as np
import seuif97
from numpy.typing import ArrayLike

from boilermon.physics.basics import ZERO_CELSIUS_K, Array

CRITICAL_PRESSURE_PA = 22.064e6
_PRESSURE_RANGE_PA = (700.0, 100e6)
_TEMPERATURE_RANGE_K = (ZERO_CELSIUS_K, 1073.15)
_LOWEST_REAL_ANSWER = -100.0  # the library's error codes are -1000 and below
# The library's property numbers.
_TEMPERATURE, _DENSITY, _ENTHALPY, _CP, _VISCOSITY, _CONDUCTIVITY = 1, 2, 4, 8, 24, 26


def _look_up(pair: str, pressure_pa: ArrayLike, second: ArrayLike, wanted: int) -> Array:
    p, other = np.broadcast_arrays(np.asarray(pressure_pa, float), np.asarray(second, float))
    highest_pa = CRITICAL_PRESSURE_PA if pair == "px" else _PRESSURE_RANGE_PA[1]
    usable = (p >= _PRESSURE_RANGE_PA[0]) & (p < highest_pa) & (np.abs(other) < 1e4)
    megapascals, others = (p[usable] / 1e6).tolist(), other[usable].tolist()
    answers = np.full(p.shape, np.nan)
    answers[usable] = list(map(getattr(seuif97, pair), megapascals, others, [wanted] * len(others)))
    return np.where(answers > _LOWEST_REAL_ANSWER, answers, np.nan)


def _at(pressure_pa: ArrayLike, temperature_k: ArrayLike, wanted: int) -> Array:
    t = np.asarray(temperature_k, dtype=float)
    t = np.where((t >= _TEMPERATURE_RANGE_K[0]) & (t <= _TEMPERATURE_RANGE_K[1]), t, np.nan)
    return _look_up("pt", pressure_pa, t - ZERO_CELSIUS_K, wanted)


def enthalpy_j_kg(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Of whichever phase exists at that state; NaN outside 0 to 800 °C and 100 MPa."""
    return 1e3 * _at(pressure_pa, temperature_k, _ENTHALPY)


def water_enthalpy_j_kg(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Of a stream that must be liquid; NaN at or above saturation."""
    boils = np.asarray(temperature_k) >= saturation_temperature_k(pressure_pa)
    return np.where(boils, np.nan, enthalpy_j_kg(pressure_pa, temperature_k))


def steam_enthalpy_j_kg(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Of a stream that must be superheated; NaN at or below saturation."""
    is_wet = np.asarray(temperature_k) <= saturation_temperature_k(pressure_pa)
    return np.where(is_wet, np.nan, enthalpy_j_kg(pressure_pa, temperature_k))


def temperature_k(pressure_pa: ArrayLike, enthalpy_j_kg: ArrayLike) -> Array:
    """By the backward equations, which are good to 0.025 K."""
    kilojoules = np.asarray(enthalpy_j_kg, dtype=float) / 1e3
    return _look_up("ph", pressure_pa, kilojoules, _TEMPERATURE) + ZERO_CELSIUS_K


def density_kg_m3(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    return _at(pressure_pa, temperature_k, _DENSITY)


def specific_heat_j_kgk(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    return 1e3 * _at(pressure_pa, temperature_k, _CP)


def viscosity_pa_s(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    return _at(pressure_pa, temperature_k, _VISCOSITY)


def conductivity_w_mk(pressure_pa: ArrayLike, temperature_k: ArrayLike) -> Array:
    """Up to 16 % low close to saturation above 14 MPa; within 1 % when well superheated."""
    return _at(pressure_pa, temperature_k, _CONDUCTIVITY)


def saturation_temperature_k(pressure_pa: ArrayLike) -> Array:
    """NaN above the critical pressure."""
    return _look_up("px", pressure_pa, 0.0, _TEMPERATURE) + ZERO_CELSIUS_K


@dataclass(frozen=True, slots=True)
class Saturation:
    """Both phases in a drum, from its pressure alone."""

    temperature_k: Array
    water_j_kg: Array
    steam_j_kg: Array
    water_kg_m3: Array
    steam_kg_m3: Array


def saturation(pressure_pa: ArrayLike) -> Saturation:
    return Saturation(
        saturation_temperature_k(pressure_pa),
        1e3 * _look_up("px", pressure_pa, 0.0, _ENTHALPY),
        1e3 * _look_up("px", pressure_pa, 1.0, _ENTHALPY),
        _look_up("px", pressure_pa, 0.0, _DENSITY),
        _look_up("px", pressure_pa, 1.0, _DENSITY),
    )
