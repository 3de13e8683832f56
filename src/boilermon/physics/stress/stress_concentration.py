"""Stress concentration at a hole in a shell, and its limits, in the manner of EN 12952-3.

d and e are the mean diameter and the wall thickness of the shell, and d_b and e_b those of the
branch.
"""

import math

from boilermon.physics.stress.cylinder import Cylinder


def pressure_factor(shell: Cylinder, branch: Cylinder) -> float:
    """Return the stress concentration factor α_m for pressure [-].

        edge stress = α_m p d / (2 e)
        α_m = 2.2 + exp(A) ζ^B,   ζ = (d_b / d) √(d / (2 e)),   x = e_b / e
        A = −1.14 x² − 0.89 x + 1.43,   B = 0.326 x² − 0.59 x + 1.08

    Range: a branch with a full-penetration weld. The standard's limits on ζ and x were not
    available, and are not checked.

    Parameters
    ----------
    shell, branch : The dimensions of the header or drum, and of the tube that enters it.

    Examples
    --------
    >>> shell, branch = Cylinder(0.324, 0.070), Cylinder(0.0445, 0.0063)
    >>> round(pressure_factor(shell, branch), 2)  # x = 0.09, ζ = 0.2026: 2.2 + 3.822 * 0.2026^1.03
    2.94

    References
    ----------
    EN 12952-3, clause 13, at second hand from the drum model of IDAES (idaes-pse, drum1D.py).
    """
    wall_ratio = branch.wall_m / shell.wall_m
    slenderness = math.sqrt(shell.mean_diameter_m / (2 * shell.wall_m))
    opening = branch.mean_diameter_m / shell.mean_diameter_m * slenderness
    scale = math.exp(-1.14 * wall_ratio**2 - 0.89 * wall_ratio + 1.43)
    return 2.2 + scale * math.pow(opening, 0.326 * wall_ratio**2 - 0.59 * wall_ratio + 1.08)


def thermal_factor(shell: Cylinder, branch: Cylinder, htc_w_m2k: float) -> float:
    """Return the stress concentration factor α_t for thermal stress [-].

        edge stress = α_t E β / (1 − ν) (T_mean − T_bore)
        α_t = √((2 − z (h + 2700) / (h + 1700) + (exp(−7 z) − 1) h / (h + 1700))² + 0.81 z²)

    z is d_b / d.

    Range: an axisymmetric temperature field. The standard's limits on z were not available, and are
    not checked.

    Parameters
    ----------
    shell, branch : The dimensions of the header or drum, and of the tube that enters it.
    htc_w_m2k : Heat transfer coefficient h at the bore [W/(m² K)]: 1000 for steam, 3000 for water.

    Examples
    --------
    >>> shell, branch = Cylinder(0.324, 0.070), Cylinder(0.0445, 0.0063)
    >>> round(thermal_factor(shell, branch, 1000.0), 2)  # z = 0.1504: √(1.553² + 0.135²)
    1.56

    References
    ----------
    EN 12952-3, clause 13, at second hand from the drum model of IDAES (idaes-pse, drum1D.py).
    """
    z, h = branch.mean_diameter_m / shell.mean_diameter_m, htc_w_m2k
    return math.hypot(2 - (z * (h + 2700) - math.expm1(-7 * z) * h) / (h + 1700), 0.9 * z)


def stress_limits_pa(
    allowed_range_pa: float, pressure_pa: float, pressure_stress_pa: float, heating_fraction: float
) -> tuple[float, float]:
    """Return the minimum and the maximum allowed stress at the edge of the hole [Pa].

        Δf_t = Δf_a − p − f_p,   the range that is left for thermal stress
        f_min = −g Δf_t,   f_max = f_p + (1 − g) Δf_t

    Range: starts from zero pressure. If pressure alone uses up the range, f_min is not negative,
    which the caller must check. The limits for the magnetite layer are not included.

    Parameters
    ----------
    allowed_range_pa : Stress range Δf_a that the design number of starts allows [Pa].
    pressure_pa : Operating gauge pressure p [Pa].
    pressure_stress_pa : Edge stress f_p from that pressure [Pa].
    heating_fraction : Fraction g of Δf_t that is given to heating; cooling has the rest [-].

    Examples
    --------
    >>> stress_limits_pa(580.0, 14.0, 74.0, 0.5)  # Δf_t = 492; any one unit will do
    (-246.0, 320.0)

    References
    ----------
    EN 12952-3, recalled and unverified.
    """
    thermal_pa = allowed_range_pa - pressure_pa - pressure_stress_pa
    return -heating_fraction * thermal_pa, pressure_stress_pa + (1 - heating_fraction) * thermal_pa
