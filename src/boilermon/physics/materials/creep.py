"""Time to creep rupture t_r, from which Robinson's rule sums damage: D = Σ Δt / t_r."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from boilermon.physics.basics import Array, Mask, Value, clip, exp

# Keeps 10^x finite; a life of 1e30 h adds no damage that float64 could show.
_LOG_HOURS_RANGE = (-6.0, 30.0)
_MIN_STRESS_PA = 1e-30
_LN_10 = math.log(10)
CREEP_THRESHOLD_K = 653.15  # 380 °C, where carbon steel begins to creep; recalled, unverified
MINIMUM_STRENGTH_FRACTION = 0.8  # the customary 20 % scatter band; recalled, unverified


@dataclass(frozen=True, slots=True)
class RuptureCurve:
    """A Larson-Miller master curve of creep rupture.

        log10 t_r[h] = F(x) / T[K] − C,   F = a0 + a1 x + a2 x² + a3 x³,   x = log10 σ[MPa]

    Range: that of the data, which ``covers`` tests. Beyond the stress range F follows its tangent,
    because a cubic turns over. Beyond the temperature range the equation is extrapolated. The life
    is limited to between 1e-6 and 1e30 h. The curves are not meant for short-term overload.

    Attributes
    ----------
    c : The Larson-Miller constant C [-].
    coefficients : a0 to a3 [K].
    temperature_range_k, stress_range_pa : Minimum and maximum of the data [K] and [Pa].

    Examples
    --------
    >>> curve = RuptureCurve(20.0, (28_000.0, -4000.0, 0.0, 0.0), (750.0, 900.0), (20e6, 200e6))
    >>> round(float(curve.rupture_time_h(100e6, 800.0)))  # 10^(20,000 / 800 − 20)
    100000

    References
    ----------
    The Larson-Miller parameter, as in Lim (2013), eq. 2.23, here in kelvin and as a function of
    stress. The extrapolation is our own choice.
    """

    c: float
    coefficients: tuple[float, float, float, float]
    temperature_range_k: tuple[float, float]
    stress_range_pa: tuple[float, float]

    def rupture_time_h(self, stress_pa: Value, temperature_k: Value) -> Array:
        """Return the time to rupture [h] at a stress [Pa] and a metal temperature [K].

        A stress that is not tensile gives a practically infinite life. NaN gives NaN.
        """
        return np.asarray(self.life_h(stress_pa, temperature_k))

    def life_h(self, stress_pa: Value, temperature_k: Value) -> Value:
        """Return the time to rupture [h] as a float for float input, which speeds up forecasts."""
        a0, a1, a2, a3 = self.coefficients
        low_pa, high_pa = self.stress_range_pa
        log10 = math.log10 if isinstance(stress_pa, float) else np.log10
        x = log10(clip(stress_pa, _MIN_STRESS_PA, math.inf) / 1e6)
        edge = clip(x, math.log10(low_pa / 1e6), math.log10(high_pa / 1e6))
        slope = a1 + edge * (2 * a2 + edge * 3 * a3)
        parameter = a0 + edge * (a1 + edge * (a2 + edge * a3)) + slope * (x - edge)
        log_hours = clip(parameter / temperature_k - self.c, *_LOG_HOURS_RANGE)
        return exp(_LN_10 * log_hours)

    def covers(self, stress_pa: Value, temperature_k: Value) -> Mask:
        """Return whether this stress [Pa] and temperature [K] are within the curve's data."""
        (low_k, high_k), (low_pa, high_pa) = self.temperature_range_k, self.stress_range_pa
        in_temperature_range = (temperature_k >= low_k) & (temperature_k <= high_k)
        return np.asarray(in_temperature_range & (stress_pa >= low_pa) & (stress_pa <= high_pa))

    def scale_strength(self, strength_fraction: float) -> "RuptureCurve":
        """Return the curve of a steel with this fraction f [-] of the strength.

        t_r′(σ, T) = t_r(σ / f, T)
        """
        shifted = Polynomial(self.coefficients)(Polynomial([-math.log10(strength_fraction), 1.0]))
        low_pa, high_pa = self.stress_range_pa
        return replace(
            self,
            coefficients=_pad_to_cubic(shifted.coef),
            stress_range_pa=(low_pa * strength_fraction, high_pa * strength_fraction),
        )

    @property
    def falls_with_stress(self) -> bool:
        """Whether the life falls as the stress rises, over the whole stress range."""
        low_pa, high_pa = self.stress_range_pa
        x = np.log10(np.geomspace(low_pa, high_pa, 50) / 1e6)
        return bool(np.all(Polynomial(self.coefficients).deriv()(x) < 0))


@dataclass(frozen=True, slots=True)
class CreepCurves:
    """A steel's mean and minimum creep rupture curves, and their origin.

    Attributes
    ----------
    mean, minimum : The curves for average strength and for the lower bound of its scatter.
    source : The standard or data sheet behind them.
    provenance : How they were obtained from it; ``creep_curves`` lists the terms.
    """

    mean: RuptureCurve
    minimum: RuptureCurve
    source: str
    provenance: str

    def rupture_times_h(self, stress_pa: Value, temperature_k: Value) -> tuple[Value, Value]:
        """Return the mean and the minimum life [h] at a stress [Pa] and a metal temperature [K].

        The extrapolated curves can cross, so the minimum life is capped at the mean life.
        """
        mean_h = self.mean.life_h(stress_pa, temperature_k)
        return mean_h, clip(self.minimum.life_h(stress_pa, temperature_k), 0.0, mean_h)


def fit_rupture_curve(
    temperature_k: Sequence[float], hours: Sequence[float], strength_pa: Sequence[float], c: float
) -> RuptureCurve:
    """Fit a Larson-Miller curve to a table of rupture strengths, by least squares in log time.

        minimise Σ (F(log10 σ) / T − C − log10 t)²

    F has the highest degree, up to 3, that the table supports and for which life falls with stress.

    Range: the curve's range is that of the table. Raises ValueError if the table has only one
    stress, or if life does not fall with stress.

    Parameters
    ----------
    temperature_k, hours, strength_pa : Temperature T [K], life t [h] and stress σ [Pa] by row.
    c : The Larson-Miller constant C [-].

    Examples
    --------
    >>> curve = fit_rupture_curve([800.0, 800.0], [1e5, 1e3], [50e6, 200e6], c=20.0)
    >>> round(float(curve.rupture_time_h(100e6, 800.0)))  # half-way in log stress and log time
    10000

    References
    ----------
    Our own fit of the Larson-Miller form; see ``RuptureCurve``.
    """
    t, x = np.asarray(temperature_k), np.log10(np.asarray(strength_pa) / 1e6)
    ranges = (min(temperature_k), max(temperature_k)), (min(strength_pa), max(strength_pa))
    levels = len(set(strength_pa))
    for degree in range(min(3, max(levels // 2, 1), levels - 1), 0, -1):
        fit = Polynomial.fit(x, t * (c + np.log10(hours)), degree, w=1 / t).convert()
        curve = RuptureCurve(c, _pad_to_cubic(fit.coef), *ranges)
        if curve.falls_with_stress:
            return curve
    raise ValueError(
        "the rupture life must fall as the stress rises, and the table needs at least two "
        "different stresses. Check the table."
    )


def _pad_to_cubic(coefficients: ArrayLike) -> tuple[float, float, float, float]:
    a0, a1, a2, a3 = [*np.asarray(coefficients).tolist(), 0.0, 0.0, 0.0][:4]
    return a0, a1, a2, a3


@dataclass(frozen=True, slots=True)
class NortonCreep:
    """Norton's law of steady creep, with the Monkman-Grant relation for the time to rupture.

        rate [1/h] = k σ[MPa]^n exp(−(Q/R) / T),   t_r [h] = C / rate^m

    Range: that of the data behind the constants, which is not checked. Asgaryan's constants for T22
    match rupture data only from 30 to 50 MPa, and understate the effect of overheating.

    Attributes
    ----------
    k, n : Norton's coefficient [1/(h MPa^n)] and exponent [-].
    q_over_r_k : Activation energy over the gas constant, Q/R [K].
    monkman_grant_c, monkman_grant_m : The constants C and m, for hours.

    Examples
    --------
    >>> t22 = NortonCreep(7191.18, 3.3, 30190.0, 2.3, 0.772)
    >>> f"{t22.rupture_time_h(45e6, 852.7):.1e}"  # Asgaryan's reference case: 1.10e5 h
    '1.1e+05'

    References
    ----------
    Asgaryan (2013), eqs. 2-83 and 2-86.
    """

    k: float
    n: float
    q_over_r_k: float
    monkman_grant_c: float
    monkman_grant_m: float

    def strain_rate_per_h(self, stress_pa: Value, temperature_k: Value) -> Array:
        """Return the creep strain rate [1/h] at a stress [Pa] and a metal temperature [K]."""
        arrhenius = np.exp(-self.q_over_r_k / temperature_k)
        return np.asarray(self.k * (stress_pa / 1e6) ** self.n * arrhenius)

    def rupture_time_h(self, stress_pa: Value, temperature_k: Value) -> Array:
        """Return the time to rupture [h] at a stress [Pa] and a metal temperature [K]."""
        rate = self.strain_rate_per_h(stress_pa, temperature_k)
        return np.asarray(self.monkman_grant_c / rate**self.monkman_grant_m)
