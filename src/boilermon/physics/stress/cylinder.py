"""A long, thick, unpierced cylinder with closed ends: its stresses at the bore.

Pressures are gauge and tension is positive. Angles run from the top.
"""

import math
from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import Array


@dataclass(frozen=True, slots=True)
class Cylinder:
    outer_diameter_m: float
    wall_m: float

    @property
    def outer_radius_m(self) -> float:
        return self.outer_diameter_m / 2

    @property
    def bore_radius_m(self) -> float:
        return self.outer_radius_m - self.wall_m

    @property
    def mean_diameter_m(self) -> float:
        return self.outer_diameter_m - self.wall_m

    @property
    def axial_per_pressure(self) -> float:
        """Lamé: 1 / (u² − 1), with u the outer radius over the inner."""
        return 1 / ((self.outer_radius_m / self.bore_radius_m) ** 2 - 1)

    @property
    def hoop_per_pressure(self) -> float:
        """Lamé: (u² + 1) / (u² − 1)."""
        return 1 + 2 * self.axial_per_pressure

    @property
    def ramp_shape(self) -> float:
        """φ in T_mean − T_bore = φ v s² / D, for a long ramp v (Dzierwa et al.). Negative."""
        u = self.outer_radius_m / self.bore_radius_m
        numerator = (u**2 - 1) * (3 * u**2 - 1) - 4 * u**4 * math.log(u)
        return numerator / (8 * (u**2 - 1) * (u - 1) ** 2)


def von_mises_pa(hoop_pa: Array, axial_pa: Array, radial_pa: Array) -> Array:
    """It has no sign, so cycles must never be counted on it."""
    squares = (hoop_pa - axial_pa) ** 2 + (axial_pa - radial_pa) ** 2 + (radial_pa - hoop_pa) ** 2
    return np.sqrt(squares / 2)


class Rings:
    """The wall as finite volumes, with a node on each surface and the finest at the bore.

    All quantities are per radian and metre of length, for unit conductivity and heat capacity.
    """

    def __init__(self, cylinder: Cylinder, count: int) -> None:
        bore_m = cylinder.bore_radius_m
        self.radii_m = bore_m + cylinder.wall_m * np.linspace(0, 1, count) ** 1.5
        between_m = (self.radii_m[1:] + self.radii_m[:-1]) / 2
        faces_m = np.concatenate([[bore_m], between_m, [cylinder.outer_radius_m]])
        self.areas_m2 = np.diff(faces_m**2) / 2
        self.radial = chain_conduction(between_m / np.diff(self.radii_m))
        self.circumferential = np.diag(np.log(faces_m[1:] / faces_m[:-1]))

    def eigenmodes(self, harmonic: int, bore_conductance: float = 0.0) -> tuple[Array, Array]:
        """Decay rates per unit diffusivity [1/m²] of cos(nθ) fields, and shapes as columns."""
        conduction = self.radial + harmonic**2 * self.circumferential
        conduction[0, 0] += bore_conductance
        scale = self.areas_m2**-0.5
        rates, shapes = np.linalg.eigh(scale[:, None] * conduction * scale)
        return rates, scale[:, None] * shapes

    # Each of the following gives weights that turn a radial profile into one number.

    def at(self, radius_m: float) -> Array:
        units = np.eye(len(self.radii_m))
        return np.array([np.interp(radius_m, self.radii_m, unit) for unit in units])

    def mean(self) -> Array:
        return np.asarray(self.areas_m2 / self.areas_m2.sum())

    def bore_stress(self, harmonic: int, poisson_ratio: float, free_to_bow: bool) -> Array:
        """Hoop and axial stress of a cos(nθ) field, over E β / (1 − ν); so in kelvin.

        Part of any field leaves the cross-section free of stress: a constant (n = 0), a plane
        (n = 1), or rⁿ and r⁻ⁿ. The hoop stress is that part's least-squares fit at the bore,
        less the temperature there. Exact for constant properties.
        """
        r = self.radii_m
        shapes = np.array([(r / r[-1]) ** harmonic, (r[0] / r) ** harmonic])
        shapes = shapes if harmonic >= 2 else shapes[:1]
        weighted = shapes * self.areas_m2
        bore = self.at(r[0])
        hoop = shapes[:, 0] @ np.linalg.solve(weighted @ shapes.T, weighted) - bore
        if harmonic == 0 or (harmonic == 1 and free_to_bow):
            return np.array([hoop, hoop])
        return np.array([hoop, poisson_ratio * hoop - (1 - poisson_ratio) * bore])


def chain_conduction(conductances: Array) -> Array:
    """The matrix that gives each node's heat loss, in a row of nodes with insulated ends."""
    differences = np.diff(np.eye(len(conductances) + 1), axis=0)
    return np.asarray(differences.T @ (conductances[:, None] * differences))
