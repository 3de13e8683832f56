"""Stress at the edge of a hole in a shell, and its limits, in the manner of EN 12952-3.

The two concentration factors follow IDAES's account of clause 13. The limits are recalled and
unverified.
"""

import math

from boilermon.physics.stress.cylinder import Cylinder


def pressure_factor(shell: Cylinder, branch: Cylinder) -> float:
    """α_m: edge stress over p d / 2e, for a branch that is welded through."""
    walls = branch.wall_m / shell.wall_m
    slenderness = math.sqrt(shell.mean_diameter_m / (2 * shell.wall_m))
    opening = branch.mean_diameter_m / shell.mean_diameter_m * slenderness
    scale = math.exp(-1.14 * walls**2 - 0.89 * walls + 1.43)
    return 2.2 + scale * math.pow(opening, 0.326 * walls**2 - 0.59 * walls + 1.08)


def thermal_factor(shell: Cylinder, branch: Cylinder, film_w_m2k: float) -> float:
    """α_t: edge stress over K (T_mean − T_bore)."""
    z, h = branch.mean_diameter_m / shell.mean_diameter_m, film_w_m2k
    return math.hypot(2 - (z * (h + 2700) - math.expm1(-7 * z) * h) / (h + 1700), 0.9 * z)


def stress_limits_pa(
    allowed_range_pa: float, pressure_pa: float, pressure_stress_pa: float, heating_share: float
) -> tuple[float, float]:
    """Lowest and highest edge stress, for starts from nothing to that pressure and its stress.

    What pressure leaves of the allowed range is shared between heating and cooling.
    """
    thermal_pa = allowed_range_pa - pressure_pa - pressure_stress_pa
    return -heating_share * thermal_pa, pressure_stress_pa + (1 - heating_share) * thermal_pa
