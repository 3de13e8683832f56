"""Fireside corrosion laws. None covers chloride attack, pure biomass or erosion.

Each takes the temperatures of the outer metal, the mid-wall and the gas, gives its kinetics,
and says whether those temperatures lie within the data behind it.
"""

import math
from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask, Value
from boilermon.physics.materials.kinetics import Kinetics

# Shares of biomass by mass: the most that Asgaryan tried, and (our choice) the most given a life.
TESTED_BIOMASS_FRACTION, MAX_BIOMASS_FRACTION = 0.2, 0.5
NANOMETRE_M = 1e-9
REFERENCE_GAS_K = 1150 + ZERO_CELSIUS_K  # of Asgaryan's reference case
REFERENCE_ALKALI_UG_CM2H = 107.16
_MOST_ALKALI_UG_CM2H = 110.0
_SEVERITY_FROM_NM_H = (25, 50, 100, 200)
_SEVERITIES = np.array(
    ["normal", "significant", "serious", "very_serious", "catastrophic", ""], dtype=object
)


def severity(rate_nm_h: Value) -> Array:
    """The bands of UK plant experience that Asgaryan quotes; "" for NaN."""
    return np.asarray(
        _SEVERITIES[np.searchsorted([*_SEVERITY_FROM_NM_H, np.inf], rate_nm_h, "right")]
    )


def _between(temperature_k: Value, lowest_c: float, highest_c: float) -> Mask:
    celsius = temperature_k - ZERO_CELSIUS_K
    return np.asarray((celsius >= lowest_c) & (celsius <= highest_c))


@dataclass(frozen=True, slots=True)
class ConstantRate:
    rate_m_h: float

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        return Kinetics(math.log(self.rate_m_h) if self.rate_m_h else -math.inf, 1.0)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        return np.asarray(True)


@dataclass(frozen=True, slots=True)
class FerriticCorrosion:
    """T22 under UK coal, with gas at 1150 °C. A substitute, unverified against a plant.

    Asgaryan (2013) does not print the constants of his law, so this is a fit to his tables 4-8
    and 4-9. It keeps within the plant bands that he quotes for 540 to 700 °C at mid-wall.
    """

    alkali_ug_cm2h: Value = REFERENCE_ALKALI_UG_CM2H  # K2SO4 and Na2SO4 condensing on the tube

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        alkali = np.minimum(self.alkali_ug_cm2h, _MOST_ALKALI_UG_CM2H)
        exponent = 4.3e-4 * (alkali - REFERENCE_ALKALI_UG_CM2H) - 11230 * (1 / outer_k - 1 / 863.04)
        return Kinetics(math.log(76.69 * NANOMETRE_M) + exponent, 1.0)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        return _between(mid_wall_k, 540, 700) & (self.alkali_ug_cm2h <= _MOST_ALKALI_UG_CM2H)


@dataclass(frozen=True, slots=True)
class AusteniticCorrosion:
    """Austenitic tubes under UK coal (Asgaryan 2013, eq. 2-62). Reads low against plant data.

    Zero below 550 °C or 0.06 % chlorine, where the formula would turn upward or negative.
    """

    chlorine: float  # mass fraction of the coal
    leading: bool = True  # the tube faces the gas at the front of its bank
    alloy_factor: float = 1.0  # 0.4 for type 310

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        gas = (np.maximum(gas_k - ZERO_CELSIUS_K, 0.0) / 1000) ** 2.4
        metal = (np.maximum(outer_k - ZERO_CELSIUS_K - 550, 0.0) / 100) ** 2
        factor = self.alloy_factor * (300 if self.leading else 160)
        chlorine_pct = max(100 * self.chlorine - 0.06, 0.0)
        return Kinetics.steady(NANOMETRE_M * factor * chlorine_pct * gas * metal)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        in_heat = _between(outer_k, 605, 680) & _between(gas_k, 870, 1200)
        return in_heat & (0.0012 <= self.chlorine <= 0.0058)


@dataclass(frozen=True, slots=True)
class CurveCorrosion:
    """Measured rates: ln r is linear in 1/T at mid-wall, and in gas temperature between curves.

    A curve's end segments are continued; beyond the gas temperatures the nearest curve holds.
    """

    # By rising gas temperature: (gas K, ((mid-wall K, rate m/h), ...) by rising temperature).
    curves: tuple[tuple[float, tuple[tuple[float, float], ...]], ...]

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        gases_k = [gas for gas, _ in self.curves]
        ln_rate: Value = 0.0
        for own, (_, points) in zip(np.eye(len(gases_k)), self.curves, strict=True):
            metals_k, rates_m_h = np.array(points).T
            along = continued(-1 / mid_wall_k, -1 / metals_k, np.log(rates_m_h))
            ln_rate = ln_rate + np.interp(gas_k, gases_k, own) * along
        return Kinetics(ln_rate, 1.0)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        coolest_k = max(points[0][0] for _, points in self.curves)
        hottest_k = min(points[-1][0] for _, points in self.curves)
        in_gas = (gas_k >= self.curves[0][0]) & (gas_k <= self.curves[-1][0])
        in_metal = (mid_wall_k >= coolest_k) & (mid_wall_k <= hottest_k)
        return np.asarray(in_metal & (in_gas | (len(self.curves) == 1)))


def continued(x: Value, xs: Array, ys: Array) -> Array:
    """Linear interpolation that carries on along the end segments."""
    i = np.searchsorted(xs[1:-1], x)
    return np.asarray(ys[i] + (x - xs[i]) * (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]))


def _thesis_curve(
    gas_c: float, *rates_nm_h: float
) -> tuple[float, tuple[tuple[float, float], ...]]:
    points = zip((540, 580, 620, 660, 700), rates_nm_h, strict=True)
    return gas_c + ZERO_CELSIUS_K, tuple((t + ZERO_CELSIUS_K, r * NANOMETRE_M) for t, r in points)


# Output of Asgaryan's model for T92 under Daw Mill coal, not measurements.
T92_CURVE = CurveCorrosion(
    (_thesis_curve(1050, 13, 24, 43, 126, 205), _thesis_curve(1150, 24, 45, 123, 209, 272))
)


@dataclass(frozen=True, slots=True)
class TallermoCorrosion:
    """ln ΔS[mm] = α − β/T + (γ + ε T) ln τ[h] under an undisturbed scale (Tallermo 2006, eq. 3).

    The paper gives no constants; they come from tests of the plant's own steel and ash.
    """

    alpha: float
    beta_k: float
    gamma: float
    epsilon_per_k: float = 0.0

    def kinetics(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Kinetics:
        # The line for n may leave its physical range in a cold or overheated tube.
        n = np.minimum(np.maximum(self.gamma + self.epsilon_per_k * outer_k, 0.1), 1.0)
        return Kinetics(math.log(1e-3) + self.alpha - self.beta_k / outer_k, n)

    def covers(self, outer_k: Value, mid_wall_k: Value, gas_k: Value) -> Mask:
        n = self.gamma + self.epsilon_per_k * outer_k
        return np.asarray((n >= 0.1) & (n <= 1.0))


CorrosionLaw = (
    ConstantRate | FerriticCorrosion | AusteniticCorrosion | CurveCorrosion | TallermoCorrosion
)


def stripping_factor(removals: Value, n: float, stripped_share: float) -> Value:
    """How much more metal is lost when cleaning strips the scale (Tallermo 2006, eq. 4)."""
    factor: Value = 1 + stripped_share * (np.maximum(removals, 1.0) ** (1 - n) - 1)
    return factor
