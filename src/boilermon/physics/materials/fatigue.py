"""Fatigue cycles to crack initiation, in the manner of EN 12952-3, annex B."""

import math
from dataclasses import dataclass

from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.materials.steel_properties import SteelProperties

_MIN_TEMPERATURE_FACTOR = 0.1  # the ferritic parabola reaches zero at 780 °C


def cycle_temperature_k(one_k: float, other_k: float) -> float:
    """Return the reference temperature t* of a load cycle [K].

        t* = 0.75 t_max + 0.25 t_min

    Range: any two temperatures, in either order.

    Parameters
    ----------
    one_k, other_k : Metal temperatures at the two extremes of the cycle [K].

    Examples
    --------
    >>> round(cycle_temperature_k(293.15, 813.15), 2)  # 0.75 * 540 + 0.25 * 20 = 410 °C
    683.15

    References
    ----------
    EN 13445-3, at second hand. That EN 12952-3 uses the same rule is recalled and unverified.
    """
    return 0.75 * max(one_k, other_k) + 0.25 * min(one_k, other_k)


@dataclass(frozen=True, slots=True)
class FatigueCurve:
    """A design fatigue curve, with one safety factor on stress and one on cycles.

        S(N) = a R_m + (B − a R_m) N^−m
        N_allowed = min(N(stress_safety S), N(S) / cycle_safety)

    R_m is the tensile strength at room temperature, and S the corrected stress range.

    Range: the curve is that of ferritic steel; for austenitic steel only the temperature factor
    changes. Creep is not included. The standard's limits were not available, and are not checked.

    Attributes
    ----------
    steel : Supplies R_m and the proof strength R_p.
    notch_factor : Factor C_k ≥ 1 for surface roughness or welds [-].
    endurance_fraction : Endurance limit divided by R_m, a [-].
    curve_stress_pa, exponent : The constants B [Pa] and m [-].
    stress_safety, cycle_safety : The safety factors [-].

    References
    ----------
    EN 12952-3, annex B, recalled and unverified.
    """

    steel: SteelProperties
    notch_factor: float
    endurance_fraction: float
    curve_stress_pa: float
    exponent: float
    stress_safety: float
    cycle_safety: float

    def allowed_cycles(self, range_pa: float, mean_pa: float, temperature_k: float) -> float:
        """Return the allowed number of cycles, which is infinite up to the endurance limit.

        Parameters
        ----------
        range_pa, mean_pa : Stress range and mean stress of the cycle [Pa].
        temperature_k : Reference temperature t* of the cycle [K].

        Examples
        --------
        >>> from boilermon.physics.materials.steel_properties import STEEL_PROPERTIES
        >>> curve = FatigueCurve(STEEL_PROPERTIES["T22"], 1.0, 0.8, 173150e6, 0.547, 1.5, 10.0)
        >>> # S = 600² / (2 * 204.2) / 0.7164 = 1230.5 MPa; N = (172,766 / 846.5)^(1/0.547) / 10
        >>> round(curve.allowed_cycles(600e6, 0.0, 683.15), -1)
        1670.0
        """
        stress_pa = self.curve_range_pa(range_pa, mean_pa, temperature_k)
        return min(
            self._cycles_to_crack(self.stress_safety * stress_pa),
            self._cycles_to_crack(stress_pa) / self.cycle_safety,
        )

    def allowed_range_pa(self, cycles: float, temperature_k: float) -> float:
        """Return the stress range [Pa] that lasts this many cycles at a temperature t* [K].

        This inverts ``allowed_cycles`` by bisection, at the worst mean stress.
        """
        low_pa, high_pa = 0.0, self.curve_stress_pa
        for _ in range(50):
            middle_pa = (low_pa + high_pa) / 2
            if self.allowed_cycles(middle_pa, math.inf, temperature_k) > cycles:
                low_pa = middle_pa
            else:
                high_pa = middle_pa
        return low_pa

    def curve_range_pa(self, range_pa: float, mean_pa: float, temperature_k: float) -> float:
        """Return the range S [Pa], corrected for notch, mean stress or plasticity, and temperature.

            elastic, Δf ≤ 2 R_p:  S = Δf / (1 − (f_m / R_m)²) / C_t,   f_m at most R_p − Δf / 2
            plastic, Δf > 2 R_p:  S = Δf² / (2 R_p) / C_t

        Δf and f_m are the range and the magnitude of the mean stress, each multiplied by C_k.

        Parameters
        ----------
        range_pa, mean_pa : Stress range and mean stress of the cycle [Pa].
        temperature_k : Reference temperature t* [K], at which R_p and C_t are taken.
        """
        range_pa, mean_pa = self.notch_factor * range_pa, self.notch_factor * abs(mean_pa)
        tensile_pa = self.steel.tensile_strength_pa
        proof_pa = min(self.steel.proof_strength_pa.at(temperature_k), 0.99 * tensile_pa)
        if range_pa > 2 * proof_pa:
            range_pa *= range_pa / (2 * proof_pa)
        else:
            mean_pa = min(mean_pa, proof_pa - range_pa / 2)  # yielding relaxes the rest
            range_pa /= 1 - (mean_pa / tensile_pa) ** 2
        return range_pa / self.temperature_factor(temperature_k)

    def temperature_factor(self, temperature_k: float) -> float:
        """Return the factor C_t [-] by which fatigue strength falls at a temperature t* [K].

            ferritic:    C_t = 1.03 − 1.5e-4 t − 1.5e-6 t²,   t in °C
            austenitic:  C_t = 1.043 − 4.3e-4 t

        Range: C_t is 1 up to 100 °C, and never below 0.1.

        References
        ----------
        EN 13445-3, at second hand. That EN 12952-3 uses the same is recalled and unverified.
        """
        t = max(temperature_k - ZERO_CELSIUS_K, 100.0)
        factor = 1.043 - 4.3e-4 * t if self.steel.austenitic else 1.03 - 1.5e-4 * t - 1.5e-6 * t**2
        return max(factor, _MIN_TEMPERATURE_FACTOR)

    def _cycles_to_crack(self, stress_pa: float) -> float:
        endurance_pa = self.endurance_fraction * self.steel.tensile_strength_pa
        if stress_pa <= endurance_pa:
            return math.inf
        ratio = (self.curve_stress_pa - endurance_pa) / (stress_pa - endurance_pa)
        return math.pow(ratio, 1 / self.exponent)
