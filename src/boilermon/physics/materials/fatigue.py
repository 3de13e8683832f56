"""Cycles to crack initiation, in the manner of EN 12952-3, annex B.

The temperature factors are those of EN 13445-3. All else is recalled and unverified.
"""

import math
from dataclasses import dataclass

from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.materials.steel_properties import SteelProperties

_LEAST_TEMPERATURE_FACTOR = 0.1  # the ferritic parabola reaches zero at 780 °C


def cycle_temperature_k(one_k: float, other_k: float) -> float:
    """t*, from the metal temperatures at the two extremes of a cycle."""
    return 0.75 * max(one_k, other_k) + 0.25 * min(one_k, other_k)


@dataclass(frozen=True, slots=True)
class FatigueCurve:
    """S(N) = a R_m + (B − a R_m) N^−m, with one safety factor on stress and one on cycles."""

    steel: SteelProperties
    notch_factor: float
    endurance_share: float  # a
    curve_stress_pa: float  # B
    exponent: float  # m
    stress_safety: float
    cycle_safety: float

    def allowed_cycles(self, range_pa: float, mean_pa: float, temperature_k: float) -> float:
        """Infinite at or below the endurance limit."""
        stress_pa = self.curve_range_pa(range_pa, mean_pa, temperature_k)
        return min(
            self._cycles_to_crack(self.stress_safety * stress_pa),
            self._cycles_to_crack(stress_pa) / self.cycle_safety,
        )

    def allowed_range_pa(self, cycles: float, temperature_k: float) -> float:
        """The range that lasts so many cycles at the worst mean stress, by bisection."""
        low_pa, high_pa = 0.0, self.curve_stress_pa
        for _ in range(50):
            middle_pa = (low_pa + high_pa) / 2
            if self.allowed_cycles(middle_pa, math.inf, temperature_k) > cycles:
                low_pa = middle_pa
            else:
                high_pa = middle_pa
        return low_pa

    def curve_range_pa(self, range_pa: float, mean_pa: float, temperature_k: float) -> float:
        """S: the range corrected for notch, mean stress or plasticity, and temperature."""
        range_pa, mean_pa = self.notch_factor * range_pa, self.notch_factor * abs(mean_pa)
        tensile_pa = self.steel.tensile_strength_pa
        proof_pa = min(self.steel.proof_strength_pa.at(temperature_k), 0.99 * tensile_pa)
        if range_pa > 2 * proof_pa:
            range_pa *= range_pa / (2 * proof_pa)
        else:
            mean_pa = min(mean_pa, proof_pa - range_pa / 2)  # yielding sheds the rest
            range_pa /= 1 - (mean_pa / tensile_pa) ** 2
        return range_pa / self.temperature_factor(temperature_k)

    def temperature_factor(self, temperature_k: float) -> float:
        t = max(temperature_k - ZERO_CELSIUS_K, 100.0)
        factor = 1.043 - 4.3e-4 * t if self.steel.austenitic else 1.03 - 1.5e-4 * t - 1.5e-6 * t**2
        return max(factor, _LEAST_TEMPERATURE_FACTOR)

    def _cycles_to_crack(self, stress_pa: float) -> float:
        endurance_pa = self.endurance_share * self.steel.tensile_strength_pa
        if stress_pa <= endurance_pa:
            return math.inf
        ratio = (self.curve_stress_pa - endurance_pa) / (stress_pa - endurance_pa)
        return math.pow(ratio, 1 / self.exponent)
