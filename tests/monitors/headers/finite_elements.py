"""A finite-element header that shares no code or method with the product's.

Half a cross-section in polar coordinates, quadratic elements from scikit-fem, convection in
the bore, and elasticity in generalised plane strain. Temperatures in °C, stresses in MPa.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.linalg import splu
from skfem import Basis, BilinearForm, ElementQuad2, MeshQuad


@dataclass(frozen=True)
class Part:
    """Each property is a number or a function of temperature; `strain` is the thermal strain."""

    outer_m: float
    wall_m: float
    conductivity: float | Callable
    heat_capacity: float | Callable  # per volume
    modulus_mpa: float | Callable
    poisson: float
    strain: Callable


SH_OUTLET = Part(0.324, 0.070, 36.0, 7800 * 560.0, 190e3, 0.30, lambda t: 13.5e-6 * t)
P91_RIG = Part(0.355, 0.050, 29.0, 7750 * 486.0, 228e3, 0.29, lambda t: 9.8e-6 * t)


def _at(value, temperature):
    return value(temperature) if callable(value) else np.full(np.shape(temperature), value)


@BilinearForm
def _conduction(u, v, w):
    r = w.x[0]
    return w.k * (u.grad[0] * v.grad[0] * r + u.grad[1] * v.grad[1] / r)


@BilinearForm
def _capacity(u, v, w):
    return w.c * u * v * w.x[0]


class Section:
    def __init__(self, part, rings=6, sectors=36):
        self.part = part
        self.outer, self.bore = part.outer_m / 2, part.outer_m / 2 - part.wall_m
        radii = self.bore + part.wall_m * np.linspace(0, 1, rings + 1) ** 1.6
        mesh = MeshQuad.init_tensor(radii, np.linspace(0, np.pi, sectors + 1))
        self.basis = Basis(mesh, ElementQuad2(), intorder=4)
        self.r, self.theta = self.basis.doflocs
        self.order = np.lexsort((self.r.round(9), self.theta.round(9)))  # makes matrices banded
        self.across = 2 * rings + 1
        self.on_bore = self.order[:: self.across]

    def probe(self, fields, degrees, depth_m=0.0):
        """Temperatures at a depth below the outer surface, one column per angle."""
        theta = np.clip(np.radians(degrees), 1e-9, np.pi - 1e-9)
        radius = np.clip(self.outer - depth_m, self.bore + 1e-9, self.outer - 1e-9)
        points = np.array(np.broadcast_arrays(radius, theta))
        return (self.basis.probes(points) @ fields.T).T

    def heat(self, start_c, fluid, times_s, substeps=4):
        """Nodal temperatures at evenly spaced times. `fluid(t, angles)` gives (°C, W/(m² K))."""
        step = (times_s[1] - times_s[0]) / substeps
        angles = self.theta[self.on_bore]
        simpson = np.r_[1, np.tile([4, 2], len(angles) // 2)[:-1], 1] / 3
        arcs = self.bore * (angles[1] - angles[0]) * simpson
        now = before = np.full(self.basis.N, float(start_c))
        fields, mass = [now], None
        for row, start in enumerate(times_s[:-1]):
            if mass is None or (callable(self.part.conductivity) and row % 2 == 0):
                mass, bands = self._matrices(now + (now - before) * substeps, step)
            for t in start + step * np.arange(1, substeps + 1):
                fluid_c, htc = fluid(t, angles)
                load = mass @ (2 * now - 0.5 * before) / step  # second-order backward difference
                load[self.on_bore] += arcs * htc * fluid_c
                system = bands.copy()
                system[0, :: self.across] += arcs * htc
                before, now = now, np.empty_like(now)
                now[self.order] = solveh_banded(
                    system, load[self.order], lower=True, check_finite=False
                )
            fields.append(now)
        return np.array(fields)

    def _matrices(self, field, step):
        t = np.asarray(self.basis.interpolate(field))
        mass = _capacity.assemble(self.basis, c=_at(self.part.heat_capacity, t))
        stiffness = _conduction.assemble(self.basis, k=_at(self.part.conductivity, t))
        lower = sparse.tril((1.5 / step * mass + stiffness)[self.order][:, self.order]).tocoo()
        bands = np.zeros((2 * self.across + 3, self.basis.N))
        bands[lower.row - lower.col, lower.col] = lower.data
        return mass, bands

    def stresses(self, fields, degrees, free_to_bow=True):
        """Thermal hoop and axial stress at the bore. Angles must lie on element borders."""
        strains, value, volumes = self._strain_operators()
        n = self.basis.N
        held = [*(n + np.flatnonzero(np.abs(np.sin(self.theta)) < 1e-9)), self.on_bore[0]]
        free = np.setdiff1d(np.arange(2 * n + 2), held + ([] if free_to_bow else [2 * n + 1]))
        nu, dilation = self.part.poisson, strains[0] + strains[1] + strains[2]
        groups = fields[:, None] if callable(self.part.modulus_mpa) else [fields]
        solutions = []
        for group in groups:
            t = value @ group.T
            weight = volumes * _at(self.part.modulus_mpa, t[:, 0])
            twice_shear = sparse.diags(weight / (1 + nu))
            matrix = nu / (1 - 2 * nu) * dilation.T @ twice_shear @ dilation
            for strain, fraction in zip(strains, (1, 1, 1, 0.5), strict=True):
                matrix += fraction * strain.T @ twice_shear @ strain
            load = dilation.T @ (weight[:, None] / (1 - 2 * nu) * self.part.strain(t))
            solution = np.zeros_like(load)
            solution[free] = splu(matrix.tocsr()[free][:, free].tocsc()).solve(load[free])
            solutions.append(solution.T)
        return self._bore_stresses(np.vstack(solutions), fields, degrees)

    def _strain_operators(self):
        """Radial, hoop, axial and shear strain at the quadrature points.

        The unknowns are radial and tangential displacements, then stretch and curvature.
        """
        basis = self.basis
        r, theta = (np.asarray(x).ravel() for x in basis.global_coordinates())
        rows = np.tile(np.arange(len(r)), basis.Nbfun)
        columns = np.repeat(basis.element_dofs, basis.dx.shape[1], axis=1).ravel()
        value, d_r, d_theta = (
            sparse.csr_matrix((np.ravel([pick(f[0]) for f in basis.basis]), (rows, columns)))
            for pick in (np.asarray, lambda f: f.grad[0], lambda f: f.grad[1])
        )
        by_r, zero, none = sparse.diags(1 / r), 0 * value, sparse.csr_matrix((len(r), 2))
        beam = sparse.csr_matrix(np.c_[np.ones_like(r), r * np.cos(theta)])
        blocks = [
            [d_r, zero, none],
            [by_r @ value, by_r @ d_theta, none],
            [zero, zero, beam],
            [by_r @ d_theta, d_r - by_r @ value, none],
        ]
        return [sparse.hstack(row).tocsr() for row in blocks], value, basis.dx.ravel() * r

    def _bore_stresses(self, solution, fields, degrees):
        """From the strains along the free surface, which converge faster than those across it."""
        n, nu, angles = self.basis.N, self.part.poisson, self.theta[self.on_bore]
        at = np.round(np.radians(degrees) / angles[1]).astype(int)
        v = solution[:, n + self.on_bore]
        v = np.c_[-v[:, 2:0:-1], v, -v[:, -2:-4:-1]]
        slope = (8 * (v[:, at + 3] - v[:, at + 1]) - v[:, at + 4] + v[:, at]) / (12 * angles[1])
        t = fields[:, self.on_bore[at]]
        hoop = (solution[:, self.on_bore[at]] + slope) / self.bore - self.part.strain(t)
        axial = solution[:, [-2]] + solution[:, [-1]] * self.bore * np.cos(angles[at])
        axial -= self.part.strain(t)
        modulus = _at(self.part.modulus_mpa, t) / (1 - nu**2)
        return modulus * (hoop + nu * axial), modulus * (axial + nu * hoop)
