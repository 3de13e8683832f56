"""Stresses at the bore of a long, thick-walled cylinder with closed ends and no holes.

Pressures are gauge and tension is positive. Angles run from the top.
"""

import math
from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import Array


@dataclass(frozen=True, slots=True)
class Cylinder:
    """The dimensions of a cylinder, and the stress factors that follow from them.

    u is the outer radius divided by the bore radius.

    Range: linear elasticity, far from ends and holes, with 0 < wall < outer radius; not checked.

    Attributes
    ----------
    outer_diameter_m, wall_m : Outside diameter and wall thickness s [m].

    References
    ----------
    Lamé's solution for internal pressure. Asgaryan (2013), eq. 2-78, gives the hoop stress.
    """

    outer_diameter_m: float
    wall_m: float

    @property
    def outer_radius_m(self) -> float:
        """The outer radius [m]."""
        return self.outer_diameter_m / 2

    @property
    def bore_radius_m(self) -> float:
        """The inner radius [m]."""
        return self.outer_radius_m - self.wall_m

    @property
    def mean_diameter_m(self) -> float:
        """The diameter at mid-wall [m]."""
        return self.outer_diameter_m - self.wall_m

    @property
    def axial_per_pressure(self) -> float:
        """The axial stress divided by the pressure [-]: 1 / (u² − 1)."""
        return 1 / ((self.outer_radius_m / self.bore_radius_m) ** 2 - 1)

    @property
    def hoop_per_pressure(self) -> float:
        """The hoop stress at the bore divided by the pressure [-]: (u² + 1) / (u² − 1).

        Examples
        --------
        >>> round(Cylinder(0.4, 0.1).hoop_per_pressure, 4)  # u = 2: 5 / 3
        1.6667
        """
        return 1 + 2 * self.axial_per_pressure

    @property
    def ramp_shape_factor(self) -> float:
        """The shape factor φ [-] of the temperature difference in a steady ramp. It is negative.

            T_mean − T_bore = φ v s² / D,   for a ramp v [K/s] and diffusivity D [m²/s]
            φ = ((u² − 1) (3 u² − 1) − 4 u⁴ ln u) / (8 (u² − 1) (u − 1)²)

        Range: an insulated outer surface, constant properties, and a ramp longer than s² / D.

        Examples
        --------
        >>> round(Cylinder(0.4, 0.1).ramp_shape_factor, 4)  # u = 2: (33 − 64 ln 2) / 24
        -0.4734

        References
        ----------
        Dzierwa et al., Optimum Heating of Thick-Walled Pressure Components Assuming a Quasi-steady
        State of Temperature Distribution.
        """
        u = self.outer_radius_m / self.bore_radius_m
        numerator = (u**2 - 1) * (3 * u**2 - 1) - 4 * u**4 * math.log(u)
        return numerator / (8 * (u**2 - 1) * (u - 1) ** 2)


def von_mises_pa(hoop_pa: Array, axial_pa: Array, radial_pa: Array) -> Array:
    """Return the von Mises equivalent stress [Pa].

        σ = √(((σ_h − σ_a)² + (σ_a − σ_r)² + (σ_r − σ_h)²) / 2)

    Range: the three must be principal stresses. The result has no sign, so fatigue cycles must
    never be counted on it.

    Parameters
    ----------
    hoop_pa, axial_pa, radial_pa : The stresses σ_h, σ_a and σ_r [Pa].

    Examples
    --------
    >>> round(float(von_mises_pa(100e6, -100e6, 0.0)) / 1e6, 1)  # pure shear: √3 * 100
    173.2

    References
    ----------
    The definition of the von Mises stress.
    """
    squares = (hoop_pa - axial_pa) ** 2 + (axial_pa - radial_pa) ** 2 + (radial_pa - hoop_pa) ** 2
    return np.sqrt(squares / 2)


class RadialMesh:
    """A radial finite-volume mesh of the wall, finest at the bore, with a node on each surface.

        area_i dT_i/dt = −D ((K_radial + n² K_circumferential) T)_i,   for a field T(r) cos(nθ)

    All quantities are per radian and per metre of length, for unit conductivity and heat capacity.

    Range: constant properties and an insulated outer surface.

    Parameters
    ----------
    cylinder : The dimensions.
    count : Number of nodes.

    References
    ----------
    Our own discretisation of the heat equation.
    """

    def __init__(self, cylinder: Cylinder, count: int) -> None:
        bore_m = cylinder.bore_radius_m
        self.radii_m = bore_m + cylinder.wall_m * np.linspace(0, 1, count) ** 1.5
        between_m = (self.radii_m[1:] + self.radii_m[:-1]) / 2
        faces_m = np.concatenate([[bore_m], between_m, [cylinder.outer_radius_m]])
        self.areas_m2 = np.diff(faces_m**2) / 2
        self.radial = conduction_matrix(between_m / np.diff(self.radii_m))
        self.circumferential = np.diag(np.log(faces_m[1:] / faces_m[:-1]))

    def eigenmodes(self, harmonic: int, bore_conductance: float = 0.0) -> tuple[Array, Array]:
        """Return the decay rates over diffusivity [1/m²], and the mode shapes as columns.

        Parameters
        ----------
        harmonic : n of the field cos(nθ).
        bore_conductance : h r_bore / k at the bore [-]; 0 is insulated.
        """
        conduction = self.radial + harmonic**2 * self.circumferential
        conduction[0, 0] += bore_conductance
        scale = self.areas_m2**-0.5
        rates, shapes = np.linalg.eigh(scale[:, None] * conduction * scale)
        return rates, scale[:, None] * shapes

    def at(self, radius_m: float) -> Array:
        """Return the weights that interpolate a radial profile at this radius [m]."""
        unit_vectors = np.eye(len(self.radii_m))
        return np.array([np.interp(radius_m, self.radii_m, unit) for unit in unit_vectors])

    def mean(self) -> Array:
        """Return the weights that average a radial profile over the cross-section."""
        return np.asarray(self.areas_m2 / self.areas_m2.sum())

    def bore_stress(self, harmonic: int, poisson_ratio: float, free_to_bow: bool) -> Array:
        """Return the weights that turn a profile T(r) cos(nθ) into hoop and axial bore stress.

            hoop = F(r_bore) − T(r_bore)
            axial = hoop                          for n = 0, and for n = 1 if free to bow
            axial = ν hoop − (1 − ν) T(r_bore)    otherwise

        The stresses are divided by E β / (1 − ν), and so are in kelvin. F is the least-squares fit
        to T(r) of the fields that cause no in-plane stress: a constant (n = 0), r (n = 1), or rⁿ
        and r⁻ⁿ.

        Range: linear elasticity with constant properties, for which it is exact.

        Parameters
        ----------
        harmonic : n of the field cos(nθ).
        poisson_ratio : ν [-].
        free_to_bow : Whether the supports let the cylinder bend.

        Examples
        --------
        >>> rings = RadialMesh(Cylinder(0.4, 0.1), 40)
        >>> profile_k = 1000 * rings.radii_m  # 100 K at the bore, 200 K outside
        >>> hoop_k, _ = rings.bore_stress(0, 0.3, free_to_bow=True) @ profile_k
        >>> round(float(hoop_k), 1)  # T_mean − T_bore = 2/3 (200³ − 100³) / (200² − 100²) − 100
        55.6

        References
        ----------
        Our own derivation, checked against finite elements.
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


def conduction_matrix(conductances: Array) -> Array:
    """Return the matrix K of conduction along a row of nodes with insulated ends.

        heat loss of node i = (K T)_i = g_(i−1) (T_i − T_(i−1)) + g_i (T_i − T_(i+1))

    Range: constant conductances g between neighbouring nodes. K has their unit.

    Examples
    --------
    >>> conduction_matrix(np.array([2.0])).tolist()
    [[2.0, -2.0], [-2.0, 2.0]]

    References
    ----------
    Fourier's law.
    """
    differences = np.diff(np.eye(len(conductances) + 1), axis=0)
    return np.asarray(differences.T @ (conductances[:, None] * differences))
