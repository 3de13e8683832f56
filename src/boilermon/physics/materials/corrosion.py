"""Fireside corrosion laws for superheater and reheater tubes.

Every law has the same two methods, which take the temperatures of the outer metal surface, the
mid-wall and the gas [K]. ``kinetics`` returns the metal loss against time, even outside the law's
range. ``covers`` returns whether the temperatures are within that range.

No law covers chloride attack, pure biomass firing or erosion.
"""

import math
from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask, Value
from boilermon.physics.materials.kinetics import Kinetics

# Biomass by mass: the maximum that Asgaryan tested, and our own limit for reporting a life.
TESTED_BIOMASS_FRACTION, MAX_BIOMASS_FRACTION = 0.2, 0.5
NANOMETRE_M = 1e-9
REFERENCE_GAS_K = 1150 + ZERO_CELSIUS_K  # of Asgaryan's reference case
REFERENCE_ALKALI_UG_CM2H = 107.16
_MAX_ALKALI_UG_CM2H = 110.0
_SEVERITY_FROM_NM_H = (25, 50, 100, 200)
_SEVERITIES = np.array(
    ["normal", "significant", "serious", "very_serious", "catastrophic", ""], dtype=object
)


def corrosion_severity(rate_nm_h: Value) -> Array:
    """Classify a corrosion rate [nm/h] by the severity bands of UK plant experience.

    "significant" begins at 25 nm/h, "serious" at 50, "very_serious" at 100 and "catastrophic" at
    200. Below 25 nm/h a rate is "normal".

    Range: any finite rate. NaN gives "".

    Examples
    --------
    >>> corrosion_severity(77.0).item()
    'serious'

    References
    ----------
    Asgaryan (2013), section 4.3.5.
    """
    return np.asarray(
        _SEVERITIES[np.searchsorted([*_SEVERITY_FROM_NM_H, np.inf], rate_nm_h, "right")]
    )


def _is_between(temperature_k: Value, min_c: float, max_c: float) -> Mask:
    celsius = temperature_k - ZERO_CELSIUS_K
    return np.asarray((celsius >= min_c) & (celsius <= max_c))


@dataclass(frozen=True, slots=True)
class ConstantCorrosion:
    """Corrosion at a stated rate [m/h], whatever the temperature."""

    rate_m_h: float

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        """Return the stated rate as linear kinetics."""
        return Kinetics(math.log(self.rate_m_h) if self.rate_m_h else -math.inf, 1.0)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        """Return true: a stated rate has no range."""
        return np.asarray(True)


@dataclass(frozen=True, slots=True)
class FerriticCorrosion:
    """Corrosion of T22 under UK coal, with the gas at 1150 °C.

        r [nm/h] = 76.69 exp(−11230 (1 / T_outer − 1 / 863.04) + 4.3e-4 (F − 107.16))

    Range: fitted for an outer surface at 582 to 592 °C and F from 58 to 107. It stays within the
    plant bands that Asgaryan quotes for 540 to 700 °C at mid-wall, and is extrapolated beyond that.
    F is capped at 110. There is no term for sulphur, chlorine or gas temperature.

    Attributes
    ----------
    alkali_ug_cm2h : Flux F of K2SO4 and Na2SO4 that condenses on the tube [µg/(cm² h)].

    Examples
    --------
    >>> law = FerriticCorrosion(alkali_ug_cm2h=36.01 + 70.33)  # Asgaryan's table 4-8 at 10°: 76.52
    >>> round(1e9 * law.kinetics(862.92, 853.0, 1423.15).rate_m_h(0.0), 1)
    76.5

    References
    ----------
    Our own fit to Asgaryan (2013), tables 4-8 and 4-9, because he does not print the constants of
    his law (eq. 2-64). It is unverified against a plant.
    """

    alkali_ug_cm2h: Value = REFERENCE_ALKALI_UG_CM2H

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        """Return the linear kinetics at this outer surface temperature [K]."""
        alkali = np.minimum(self.alkali_ug_cm2h, _MAX_ALKALI_UG_CM2H)
        exponent = 4.3e-4 * (alkali - REFERENCE_ALKALI_UG_CM2H) - 11230 * (1 / outer_k - 1 / 863.04)
        return Kinetics(math.log(76.69 * NANOMETRE_M) + exponent, 1.0)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        """Return whether the mid-wall is at 540 to 700 °C and F is at most 110 µg/(cm² h)."""
        return _is_between(mid_wall_k, 540, 700) & (self.alkali_ug_cm2h <= _MAX_ALKALI_UG_CM2H)


@dataclass(frozen=True, slots=True)
class AusteniticCorrosion:
    """Corrosion of austenitic tubes under UK coal. It reads low against plant data.

        r [nm/h] = A B (t_gas / 1000)^2.4 ((t_outer − 550) / 100)² (Cl − 0.06),   t in °C, Cl in %

    Range: gas at 870 to 1200 °C, an outer surface at 605 to 680 °C, and 0.12 to 0.58 % chlorine;
    extrapolated outside that. The rate is zero below 550 °C or 0.06 % chlorine, where the formula
    would rise again or turn negative.

    Attributes
    ----------
    chlorine : Chlorine as a mass fraction of the coal [-].
    leading : Whether the tube is at the front of its bank (B = 300) or not (B = 160).
    alloy_factor : A [-]: 1 for types 316, 321 and 347, and 0.4 for type 310.

    Examples
    --------
    >>> law = AusteniticCorrosion(chlorine=0.0026)
    >>> round(1e9 * law.kinetics(923.15, 913.15, 1273.15).rate_m_h(0.0), 6)  # 300 * 1 * 1 * 0.2
    60.0

    References
    ----------
    Asgaryan (2013), eq. 2-62.
    """

    chlorine: float
    leading: bool = True
    alloy_factor: float = 1.0

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        """Return the linear kinetics at these outer surface and gas temperatures [K]."""
        gas = (np.maximum(gas_k - ZERO_CELSIUS_K, 0.0) / 1000) ** 2.4
        metal = (np.maximum(outer_k - ZERO_CELSIUS_K - 550, 0.0) / 100) ** 2
        factor = self.alloy_factor * (300 if self.leading else 160)
        chlorine_pct = max(100 * self.chlorine - 0.06, 0.0)
        return Kinetics.steady(NANOMETRE_M * factor * chlorine_pct * gas * metal)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        """Return whether the outer surface, the gas and the chlorine are all within the range."""
        in_temperature_range = _is_between(outer_k, 605, 680) & _is_between(gas_k, 870, 1200)
        return in_temperature_range & (0.0012 <= self.chlorine <= 0.0058)


@dataclass(frozen=True, slots=True)
class CurveCorrosion:
    """Corrosion rates r interpolated in a table.

        ln r is linear in 1 / T_mid_wall along a curve, and in T_gas between two curves

    Range: that of the table. A curve's end segments are extrapolated. Beyond the tabulated gas
    temperatures the nearest curve is used.

    Attributes
    ----------
    curves : By ascending gas temperature, pairs of that temperature [K] and a curve. A curve is
        pairs of mid-wall temperature [K] and rate [m/h], by ascending temperature.

    Examples
    --------
    >>> kinetics = T92_CURVE.kinetics(863.15, 853.15, 1373.15)  # half-way between two curves
    >>> round(1e9 * float(kinetics.rate_m_h(0.0)), 2)  # √(24 * 45)
    32.86

    References
    ----------
    Our own interpolation. The rates come from the site or, for T92, from Asgaryan (2013).
    """

    curves: tuple[tuple[float, tuple[tuple[float, float], ...]], ...]

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        """Return the linear kinetics at these mid-wall and gas temperatures [K]."""
        gases_k = [gas for gas, _ in self.curves]
        ln_rate: Value = 0.0
        for weights, (_, points) in zip(np.eye(len(gases_k)), self.curves, strict=True):
            metals_k, rates_m_h = np.array(points).T
            curve_ln_rate = interpolate_and_extrapolate(
                -1 / mid_wall_k, -1 / metals_k, np.log(rates_m_h)
            )
            ln_rate = ln_rate + np.interp(gas_k, gases_k, weights) * curve_ln_rate
        return Kinetics(ln_rate, 1.0)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        """Return whether the temperatures are within the table. One curve covers any gas."""
        min_metal_k = max(points[0][0] for _, points in self.curves)
        max_metal_k = min(points[-1][0] for _, points in self.curves)
        in_gas = (gas_k >= self.curves[0][0]) & (gas_k <= self.curves[-1][0])
        in_metal = (mid_wall_k >= min_metal_k) & (mid_wall_k <= max_metal_k)
        return np.asarray(in_metal & (in_gas | (len(self.curves) == 1)))


def interpolate_and_extrapolate(x: Value, xs: Array, ys: Array) -> Array:
    """Interpolate linearly in ascending ``xs``, and extrapolate along the end segments."""
    i = np.searchsorted(xs[1:-1], x)
    return np.asarray(ys[i] + (x - xs[i]) * (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]))


def _asgaryan_curve(
    gas_c: float, *rates_nm_h: float
) -> tuple[float, tuple[tuple[float, float], ...]]:
    points = zip((540, 580, 620, 660, 700), rates_nm_h, strict=True)
    return gas_c + ZERO_CELSIUS_K, tuple((t + ZERO_CELSIUS_K, r * NANOMETRE_M) for t, r in points)


# Output of Asgaryan's model for T92 under Daw Mill coal, not measurements.
T92_CURVE = CurveCorrosion(
    (_asgaryan_curve(1050, 13, 24, 43, 126, 205), _asgaryan_curve(1150, 24, 45, 123, 209, 272))
)


@dataclass(frozen=True, slots=True)
class TallermoCorrosion:
    """Corrosion under a scale that is never removed.

        ln ΔS[mm] = α − β / T + n ln τ[h],   n = γ + ε T,   T = outer surface temperature

    Range: that of the tests behind the constants, which is not checked. n is limited to between 0.1
    and 1.

    Attributes
    ----------
    alpha, beta_k, gamma, epsilon_per_k : The constants α [-], β [K], γ [-] and ε [1/K]. Tallermo
        gives no values: they must come from tests of the plant's own steel and ash.

    Examples
    --------
    >>> kinetics = TallermoCorrosion(2.0, 8100.0, 0.5).kinetics(900.0, 890.0, 1300.0)
    >>> round(1e3 * kinetics.depth_after_m(0.0, 10_000.0), 4)  # exp(2 − 9) * √10,000 mm
    0.0912

    References
    ----------
    Tallermo (2006), eq. 3.
    """

    alpha: float
    beta_k: float
    gamma: float
    epsilon_per_k: float = 0.0

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        """Return the power-law kinetics at this outer surface temperature [K]."""
        # The line for n may leave its physical range in a cold or overheated tube.
        n = np.minimum(np.maximum(self.gamma + self.epsilon_per_k * outer_k, 0.1), 1.0)
        return Kinetics(math.log(1e-3) + self.alpha - self.beta_k / outer_k, n)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        """Return whether the exponent n is between 0.1 and 1 without being limited."""
        n = self.gamma + self.epsilon_per_k * outer_k
        return np.asarray((n >= 0.1) & (n <= 1.0))


CorrosionLaw = (
    ConstantCorrosion | FerriticCorrosion | AusteniticCorrosion | CurveCorrosion | TallermoCorrosion
)


def stripping_factor(removals: Value, n: float, stripped_fraction: float) -> Value:
    """Return the factor by which regular removal of the scale raises the metal loss [-].

        factor = 1 + ξ (m^(1 − n) − 1)

    Range: equal intervals between removals. Fewer than one removal counts as one.

    Parameters
    ----------
    removals : Operating time divided by the interval between removals, m [-].
    n : Time exponent of the corrosion law [-].
    stripped_fraction : Fraction ξ of the scale that each removal destroys [-].

    Examples
    --------
    >>> round(float(stripping_factor(100.0, 0.5, 0.35)), 6)  # 1 + 0.35 * (10 − 1)
    4.15

    References
    ----------
    Tallermo (2006), eq. 4.
    """
    factor: Value = 1 + stripped_fraction * (np.maximum(removals, 1.0) ** (1 - n) - 1)
    return factor
