"""Steam-side oxide, and the softening of the steel that goes with time at temperature."""

import math
from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import GAS_CONSTANT_J_MOLK, ZERO_CELSIUS_K, Value
from boilermon.physics.materials.kinetics import Kinetics

_MIL_M = 25.4e-6
_LARSON_MILLER_C = 20.0


def rankine(temperature_k: Value) -> Value:
    """With 492 for 491.67, as in Lim's program; his constants and results go with it."""
    return 1.8 * (temperature_k - ZERO_CELSIUS_K) + 492


def larson_miller(temperature_k: Value, hours: Value) -> Value:
    """P = T[°R] (20 + log10 t[h])."""
    parameter: Value = rankine(temperature_k) * (_LARSON_MILLER_C + np.log10(hours))
    return parameter


@dataclass(frozen=True, slots=True)
class LarsonMillerOxide:
    """log10 X[mil] = slope P − intercept, at the mean temperature of the oxide (Lim 2013).

    The default constants are for steels of 1 to 3 % Cr; that range is recalled, unverified.
    """

    slope: float = 0.00022
    intercept: float = 7.25

    def kinetics(self, oxide_k: Value, interface_k: Value) -> Kinetics:
        n = self.slope * rankine(oxide_k)
        ln_mils = math.log(10) * (_LARSON_MILLER_C * n - self.intercept)
        return Kinetics(math.log(_MIL_M) + ln_mils, n)

    def parameter(self, thickness_m: float) -> float:
        return (math.log10(thickness_m / _MIL_M) + self.intercept) / self.slope

    def thickness_m(self, parameter: float) -> float:
        return float(_MIL_M * 10 ** (self.slope * parameter - self.intercept))


@dataclass(frozen=True, slots=True)
class ParabolicOxide:
    """X² = 2 A exp(−Q/RT) t, at the inner face of the metal (Asgaryan 2013, eq. 2-67)."""

    a_um2_h: float
    q_kj_mol: float

    def kinetics(self, oxide_k: Value, interface_k: Value) -> Kinetics:
        heat = 1e3 * self.q_kj_mol / (GAS_CONSTANT_J_MOLK * interface_k)
        return Kinetics(math.log(1e-6) + (math.log(2 * self.a_um2_h) - heat) / 2, 0.5)


OxideLaw = LarsonMillerOxide | ParabolicOxide

# Asgaryan's table 5-1. Set c, the thesis's choice, is the mildest of the five.
T22_PARABOLIC = {
    "a": ParabolicOxide(1.51e14, 223),
    "b": ParabolicOxide(6.22e20, 326),
    "c": ParabolicOxide(2.05e20, 327),
    "d": ParabolicOxide(5.98e23, 381),
    "e": ParabolicOxide(1.26e18, 288),
}
NINE_CHROME_PARABOLIC = ParabolicOxide(3.97e11, 197)

# Hardness falls with P, so its history is kept as the depth that this law would have grown.
AGEING = LarsonMillerOxide()


def hardness_hv(line: tuple[float, float], ageing_m: float) -> float:
    """HV = a − b P. Reads far too hard in the first hours; endless for a new tube."""
    return line[0] - line[1] * AGEING.parameter(ageing_m) if ageing_m > 0 else math.inf


def ageing_m(line: tuple[float, float], hardness_hv: float) -> float:
    """The inverse of ``hardness_hv``."""
    return AGEING.thickness_m((line[0] - hardness_hv) / line[1])
