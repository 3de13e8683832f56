"""Water and steam by IAPWS-IF97, over arrays.

The library answers bad input with a negative code that could pass for a number, and a
look-up a hair on the wrong side of saturation with the other phase. Both are caught here.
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
_LOWEST_REAL_ANSWER = -100.0  # the library's error codes are -1000 and below
# fmt: off
_BOILING = (  # table 34 of IAPWS-IF97
    1167.0521452767, -724213.16703206, -17.073846940092, 12020.82470247, -3232555.0322333,
    14.91510861353, -4823.2657361591, 405113.40542057, -0.23855557567849, 650.17534844798,
)
# fmt: on
_MANY = 200  # states, from which numpy is quicker than asking the library for each
# The library's property numbers.
_TEMPERATURE, _DENSITY, _ENTHALPY, _CP, _VISCOSITY, _CONDUCTIVITY = 1, 2, 4, 8, 24, 26


def _look_up(pair: str, pressure_pa: ArrayLike, second: ArrayLike, wanted: int) -> Array:
    p, other = np.asarray(pressure_pa, float), np.asarray(second, float)
    if p.shape != other.shape:
        p, other = np.broadcast_arrays(p, other)
    lowest_pa = _PRESSURE_RANGE_PA[0]
    highest_pa = CRITICAL_PRESSURE_PA if pair == "px" else _PRESSURE_RANGE_PA[1]
    if p.size == 1:  # as when live, and numpy would take ten times longer than the library
        one_pa, one = p.item(), other.item()
        is_usable = lowest_pa <= one_pa < highest_pa and abs(one) < 1e4
        answer = getattr(seuif97, pair)(one_pa / 1e6, one, wanted) if is_usable else np.nan
        return np.array(answer if answer > _LOWEST_REAL_ANSWER else np.nan).reshape(p.shape)
    usable = (p >= lowest_pa) & (p < highest_pa) & (np.abs(other) < 1e4)
    ask = partial(_ask, pair, wanted)
    if usable.all():
        return evaluate(ask, p.ravel() / 1e6, other.ravel()).reshape(p.shape)
    answers = np.full(p.shape, np.nan)
    answers[usable] = evaluate(ask, p[usable] / 1e6, other[usable])
    return answers


def _ask(pair: str, wanted: int, megapascals: Array, others: Array) -> Array:
    found = map(getattr(seuif97, pair), megapascals.tolist(), others.tolist(), repeat(wanted))
    answers = np.fromiter(found, float)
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
    p = np.asarray(pressure_pa, dtype=float)
    if p.size < _MANY:
        return _look_up("px", p, np.zeros(p.shape), _TEMPERATURE) + ZERO_CELSIUS_K
    can_boil = (p >= _PRESSURE_RANGE_PA[0]) & (p < CRITICAL_PRESSURE_PA)
    n1, n2, n3, n4, n5, n6, n7, n8, n9, n10 = _BOILING  # the standard's eq. 31
    beta = np.sqrt(np.sqrt(np.where(can_boil, p / 1e6, np.nan)))
    e, f, g = (beta + n3) * beta + n6, (n1 * beta + n4) * beta + n7, (n2 * beta + n5) * beta + n8
    d = 2 * g / (-f - np.sqrt(f**2 - 4 * e * g))
    return np.asarray((n10 + d - np.sqrt((n10 + d) ** 2 - 4 * (n9 + n10 * d))) / 2)


@dataclass(frozen=True, slots=True)
class Saturation:
    """Both phases in a drum, from its pressure alone."""

    temperature_k: Array
    water_j_kg: Array
    steam_j_kg: Array
    water_kg_m3: Array
    steam_kg_m3: Array


def saturation(pressure_pa: ArrayLike) -> Saturation:
    p = np.asarray(pressure_pa, dtype=float)
    phases = (
        scale * _look_up("px", p, np.full(p.shape, dryness), wanted)
        for wanted, scale in ((_ENTHALPY, 1e3), (_DENSITY, 1.0))
        for dryness in (0.0, 1.0)
    )
    return Saturation(saturation_temperature_k(p), *phases)
