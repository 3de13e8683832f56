"""Steam-side oxide growth, and the softening of steel with time at temperature."""

import math
from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import GAS_CONSTANT_J_MOLK, ZERO_CELSIUS_K, Value
from boilermon.physics.materials.kinetics import Kinetics

_MIL_M = 25.4e-6
_LARSON_MILLER_C = 20.0


def rankine(temperature_k: Value) -> Value:
    """Convert a temperature [K] to degrees Rankine as Lim's program does.

        T[°R] = 1.8 t[°C] + 492

    Range: for use with Lim's constants only. The exact offset is 491.67.

    Examples
    --------
    >>> rankine(273.15)
    492.0

    References
    ----------
    Lim (2013), eq. 2.23, which adds 460 to °F.
    """
    return 1.8 * (temperature_k - ZERO_CELSIUS_K) + 492


def larson_miller(temperature_k: Value, hours: Value) -> Value:
    """Return the Larson-Miller parameter P [°R].

        P = T[°R] (20 + log10 t[h])

    Range: a positive time at a constant temperature.

    Parameters
    ----------
    temperature_k : Metal or oxide temperature [K].
    hours : Time t at that temperature [h].

    Examples
    --------
    >>> round(float(larson_miller(833.15, 1e5)))  # 560 °C is 1500 °R: 1500 * 25
    37500

    References
    ----------
    Lim (2013), eq. 2.23.
    """
    parameter: Value = rankine(temperature_k) * (_LARSON_MILLER_C + np.log10(hours))
    return parameter


@dataclass(frozen=True, slots=True)
class LarsonMillerOxide:
    """Steam-side oxide thickness X as a function of the Larson-Miller parameter P.

        log10 X[mil] = slope P − intercept,   P at the mean temperature of the oxide

    Range: the default constants are for steels of 1 to 3 % Cr; that range is recalled and
    unverified. No temperature range is stated, and spalling is not modelled.

    Attributes
    ----------
    slope, intercept : The constants [1/°R] and [-].

    Examples
    --------
    >>> kinetics = LarsonMillerOxide().kinetics(833.15, 833.15)
    >>> round(1e6 * kinetics.depth_after_m(0.0, 1e5))  # 0.00022 * 37,500 − 7.25 = 1, so 10 mil
    254

    References
    ----------
    Asgaryan (2013), eq. 4-4, with its units corrected. It reproduces Lim (2013), appendix C.
    """

    slope: float = 0.00022
    intercept: float = 7.25

    def kinetics(self, oxide_k: Value, interface_k: Value) -> Kinetics:
        """Return the kinetics at the mean oxide temperature [K]; the interface is not used."""
        n = self.slope * rankine(oxide_k)
        ln_mils = math.log(10) * (_LARSON_MILLER_C * n - self.intercept)
        return Kinetics(math.log(_MIL_M) + ln_mils, n)

    def parameter(self, thickness_m: float) -> float:
        """Return the Larson-Miller parameter [°R] at which the oxide has this thickness [m]."""
        return (math.log10(thickness_m / _MIL_M) + self.intercept) / self.slope

    def thickness_m(self, parameter: float) -> float:
        """Return the oxide thickness [m] at a Larson-Miller parameter [°R]."""
        return float(_MIL_M * 10 ** (self.slope * parameter - self.intercept))


@dataclass(frozen=True, slots=True)
class ParabolicOxide:
    """Parabolic growth of the steam-side oxide thickness X.

        X² = 2 A exp(−Q / (R T)) t,   T at the inner surface of the metal

    Range: none is stated, and none is checked; Asgaryan applies it from 545 to 589 °C. Spalling is
    not modelled.

    Attributes
    ----------
    a_um2_h : Pre-exponential factor A [µm²/h].
    q_kj_mol : Activation energy Q [kJ/mol].

    Examples
    --------
    >>> kinetics = T22_PARABOLIC["c"].kinetics(838.18, 838.18)  # 565.03 °C
    >>> round(1e6 * kinetics.depth_after_m(0.0, 1000.0))  # Asgaryan's table 4-10 has 41.21 µm
    41

    References
    ----------
    Asgaryan (2013), eq. 2-67.
    """

    a_um2_h: float
    q_kj_mol: float

    def kinetics(self, oxide_k: Value, interface_k: Value) -> Kinetics:
        """Return the kinetics at the metal-oxide interface temperature [K]."""
        exponent = 1e3 * self.q_kj_mol / (GAS_CONSTANT_J_MOLK * interface_k)
        return Kinetics(math.log(1e-6) + (math.log(2 * self.a_um2_h) - exponent) / 2, 0.5)


OxideLaw = LarsonMillerOxide | ParabolicOxide

# Asgaryan's table 5-1. Set c, his choice, gives the slowest growth of the five.
T22_PARABOLIC = {
    "a": ParabolicOxide(1.51e14, 223),
    "b": ParabolicOxide(6.22e20, 326),
    "c": ParabolicOxide(2.05e20, 327),
    "d": ParabolicOxide(5.98e23, 381),
    "e": ParabolicOxide(1.26e18, 288),
}
NINE_CHROME_PARABOLIC = ParabolicOxide(3.97e11, 197)

# Hardness falls with the Larson-Miller parameter P. The accumulated P is stored as the depth of
# oxide that this law would have grown, so that ageing and oxide use the same integration.
AGEING = LarsonMillerOxide()


def hardness_hv(line: tuple[float, float], ageing_m: float) -> float:
    """Return the Vickers hardness of an aged steel [HV].

        HV = a − b P

    Range: an indicator only. It reads far too hard in the first hours and is infinite for a new
    tube, so the caller should cap it at the as-delivered hardness.

    Parameters
    ----------
    line : The steel's constants a [HV] and b [HV/°R].
    ageing_m : The accumulated Larson-Miller parameter P, stored as a depth of ``AGEING`` [m].

    Examples
    --------
    >>> t22 = (961.713, 0.020669)
    >>> round(hardness_hv(t22, AGEING.thickness_m(37_500.0)), 1)  # 961.713 − 775.088
    186.6

    References
    ----------
    Lim (2013), eqs. 2.24 (T22) and 2.25 (T12).
    """
    return line[0] - line[1] * AGEING.parameter(ageing_m) if ageing_m > 0 else math.inf


def ageing_m(line: tuple[float, float], hardness_hv: float) -> float:
    """Return the accumulated ageing, as a depth of ``AGEING`` [m], that gives this hardness.

        P = (a − HV) / b

    Range: as ``hardness_hv``, of which it is the inverse.

    Parameters
    ----------
    line : The steel's constants a [HV] and b [HV/°R].
    hardness_hv : Measured Vickers hardness [HV].

    References
    ----------
    Lim (2013), eqs. 2.24 (T22) and 2.25 (T12).
    """
    return AGEING.thickness_m((line[0] - hardness_hv) / line[1])
