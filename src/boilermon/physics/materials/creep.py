"""Time to creep rupture, from which Robinson's rule sums damage: D = Σ Δt / t_r."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from boilermon.physics.basics import Array, Mask, Value, clipped, exp

# Keeps 10^x finite; a life of 1e30 h adds no damage that float64 could show.
_LOG_HOURS_RANGE = (-6.0, 30.0)
_NO_STRESS_PA = 1e-30
_LN_10 = math.log(10)
CREEP_THRESHOLD_K = 653.15  # 380 °C, where carbon steel begins to creep; recalled, unverified
MINIMUM_STRENGTH_FRACTION = 0.8  # the customary 20 % scatter band; recalled, unverified


@dataclass(frozen=True, slots=True)
class RuptureCurve:
    """A Larson-Miller master curve: log10 t_r[h] = F(x) / T[K] − c, x = log10 σ[MPa].

    F is a cubic with ``coefficients`` a0 to a3. Cubics turn over, so beyond the stress range
    of the data F follows its tangent.
    """

    c: float
    coefficients: tuple[float, float, float, float]
    temperature_range_k: tuple[float, float]
    stress_range_pa: tuple[float, float]

    def rupture_time_h(self, stress_pa: Value, temperature_k: Value) -> Array:
        """NaN for NaN; practically endless where the stress is not tensile."""
        return np.asarray(self.life_h(stress_pa, temperature_k))

    def life_h(self, stress_pa: Value, temperature_k: Value) -> Value:
        """The same, but plain numbers stay plain: a forecast asks for thousands, one by one."""
        a0, a1, a2, a3 = self.coefficients
        lowest, highest = self.stress_range_pa
        log10 = math.log10 if isinstance(stress_pa, float) else np.log10
        x = log10(clipped(stress_pa, _NO_STRESS_PA, math.inf) / 1e6)
        edge = clipped(x, math.log10(lowest / 1e6), math.log10(highest / 1e6))
        slope = a1 + edge * (2 * a2 + edge * 3 * a3)
        parameter = a0 + edge * (a1 + edge * (a2 + edge * a3)) + slope * (x - edge)
        log_hours = clipped(parameter / temperature_k - self.c, *_LOG_HOURS_RANGE)
        return exp(_LN_10 * log_hours)

    def covers(self, stress_pa: Value, temperature_k: Value) -> Mask:
        """Whether the data behind the curve reach this stress and temperature."""
        (cool_k, hot_k), (low_pa, high_pa) = self.temperature_range_k, self.stress_range_pa
        in_heat = (temperature_k >= cool_k) & (temperature_k <= hot_k)
        return np.asarray(in_heat & (stress_pa >= low_pa) & (stress_pa <= high_pa))

    def weakened(self, strength_share: float) -> "RuptureCurve":
        """The curve of a heat that has this share of the strength."""
        shifted = Polynomial(self.coefficients)(Polynomial([-math.log10(strength_share), 1.0]))
        low_pa, high_pa = self.stress_range_pa
        return replace(
            self,
            coefficients=_four(shifted.coef),
            stress_range_pa=(low_pa * strength_share, high_pa * strength_share),
        )

    @property
    def falls_with_stress(self) -> bool:
        low_pa, high_pa = self.stress_range_pa
        x = np.log10(np.geomspace(low_pa, high_pa, 50) / 1e6)
        return bool(np.all(Polynomial(self.coefficients).deriv()(x) < 0))


@dataclass(frozen=True, slots=True)
class Creep:
    """A steel's mean and minimum curves, where they come from, and how far to trust them."""

    mean: RuptureCurve
    minimum: RuptureCurve
    source: str
    standing: str

    def rupture_times_h(self, stress_pa: Value, temperature_k: Value) -> tuple[Value, Value]:
        """Mean and minimum life. The tangents may cross, so the mean caps the minimum."""
        mean_h = self.mean.life_h(stress_pa, temperature_k)
        return mean_h, clipped(self.minimum.life_h(stress_pa, temperature_k), 0.0, mean_h)


def fit_rupture_curve(
    temperature_k: Sequence[float], hours: Sequence[float], strength_pa: Sequence[float], c: float
) -> RuptureCurve:
    """Least squares in log time through a table of rupture strengths.

    Takes the highest degree that the table supports and whose life falls with stress.
    """
    t, x = np.asarray(temperature_k), np.log10(np.asarray(strength_pa) / 1e6)
    ranges = (min(temperature_k), max(temperature_k)), (min(strength_pa), max(strength_pa))
    levels = len(set(strength_pa))
    for degree in range(min(3, max(levels // 2, 1), levels - 1), 0, -1):
        fit = Polynomial.fit(x, t * (c + np.log10(hours)), degree, w=1 / t).convert()
        curve = RuptureCurve(c, _four(fit.coef), *ranges)
        if curve.falls_with_stress:
            return curve
    raise ValueError("life must fall as stress rises, over two stresses or more. Check the table.")


def _four(coefficients: ArrayLike) -> tuple[float, float, float, float]:
    a0, a1, a2, a3 = [*np.asarray(coefficients).tolist(), 0.0, 0.0, 0.0][:4]
    return a0, a1, a2, a3


@dataclass(frozen=True, slots=True)
class NortonCreep:
    """Steady creep rate k σ^n exp(−Q/RT), and Monkman and Grant's life C / rate^m.

    σ in MPa, rate per hour (Asgaryan 2013, eq. 2-83 and 2-86).
    """

    k: float
    n: float
    q_over_r_k: float
    monkman_grant_c: float
    monkman_grant_m: float

    def strain_rate_per_h(self, stress_pa: Value, temperature_k: Value) -> Array:
        heat = np.exp(-self.q_over_r_k / temperature_k)
        return np.asarray(self.k * (stress_pa / 1e6) ** self.n * heat)

    def rupture_time_h(self, stress_pa: Value, temperature_k: Value) -> Array:
        rate = self.strain_rate_per_h(stress_pa, temperature_k)
        return np.asarray(self.monkman_grant_c / rate**self.monkman_grant_m)
