"""Heat, alkali vapour and ash reaching one tube in cross-flow (Asgaryan 2013, chapters 2 and 4).

Angles run round the tube from 0°, which faces the gas. The thesis's tables are for a single
tube at Re = 1670; it states no range. Thermophoresis and erosion are left out.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import ATMOSPHERE_PA, STEFAN_BOLTZMANN_W_M2K4, Array, Value
from boilermon.physics.fluids.gas_transport import Transport

FRONT_DEG = 85.0  # behind it the flow has left the tube
UG_CM2H_PER_KG_M2S = 3.6e8


@dataclass(frozen=True, slots=True)
class Salt:
    """ln p[bar] = a − b / (T + c), fitted above about 1100 K and continued below."""

    a: float
    b_k: float
    c_k: float
    molar_mass_kg: float
    diffusivity_factor: float  # D[m²/s] over T^1.5

    def saturation_pa(self, temperature_k: Value) -> Array:
        return np.asarray(1e5 * np.exp(self.a - self.b_k / (temperature_k + self.c_k)))


# The thesis deposits no chloride from coal, and has no rule for the share of it in biomass.
K2SO4 = Salt(18.08, 39449, 0.0, 0.17426, 1.78e-9)
NA2SO4 = Salt(15.03, 37452, 0.0, 0.14204, 1.78e-9)


@dataclass(frozen=True, slots=True)
class CrossFlow:
    gas: Transport
    gas_k: Value
    velocity_m_s: Value

    def transfer_number(self, angle_deg: Value, diameter_m: Value, prandtl: Value) -> Array:
        """The local Nusselt number; with a Schmidt number for ``prandtl``, the Sherwood number."""
        shape = np.where(angle_deg <= FRONT_DEG, 0.67 * (1 + np.cos(np.radians(angle_deg))), 0.73)
        reynolds = self.velocity_m_s * diameter_m / self.gas.kinematic_m2_s
        return np.asarray(shape * np.sqrt(reynolds) * prandtl**0.35)

    def convection_w_m2k(self, angle_deg: Value, diameter_m: Value) -> Array:
        nusselt = self.transfer_number(angle_deg, diameter_m, self.gas.prandtl)
        return nusselt * self.gas.conductivity_w_mk / diameter_m

    def surface_k(
        self, convection_w_m2k: Array, emissivity: float, steam_k: float, inward_m2k_w: Array
    ) -> Array:
        """Where convection and radiation balance the conduction to the steam.

        Newton's method, which closes in from the gas temperature without overshooting.
        """
        radiation = emissivity * STEFAN_BOLTZMANN_W_M2K4
        t = np.full(np.shape(convection_w_m2k + inward_m2k_w), self.gas_k)
        for _ in range(6):
            flux = convection_w_m2k * (self.gas_k - t) + radiation * (self.gas_k**4 - t**4)
            slope = convection_w_m2k + 4 * radiation * t**3 + 1 / inward_m2k_w
            t = t + (flux - (t - steam_k) / inward_m2k_w) / slope
        return t

    def mass_transfer_m_s(self, salt: Salt, angle_deg: Value, diameter_m: Value) -> Array:
        diffusivity = salt.diffusivity_factor * self.gas_k**1.5
        schmidt = self.gas.kinematic_m2_s / diffusivity
        return self.transfer_number(angle_deg, diameter_m, schmidt) * diffusivity / diameter_m

    def condensation_kg_m2s(
        self, salt: Salt, fraction: Value, angle_deg: Value, diameter_m: Value, surface_k: Value
    ) -> Array:
        """As the thesis has it, mole fraction times gas density; the corrosion law is fitted to it.

        The true mass is larger by the ratio of the salt's molar mass to that of the gas.
        """
        excess = np.maximum(fraction - salt.saturation_pa(surface_k) / ATMOSPHERE_PA, 0.0)
        return self.mass_transfer_m_s(salt, angle_deg, diameter_m) * self.gas.density_kg_m3 * excess


@dataclass(frozen=True, slots=True)
class FlyAsh:
    """Large particles hit the front of a tube; mid-size ones are thrown back on to its rear."""

    concentration_kg_m3: Value
    diameter_m: float = 58e-6
    density_kg_m3: float = 2400.0
    mid_diameter_m: float = 8e-6

    def target_efficiency(self, flow: CrossFlow, diameter_m: Value) -> Array:
        """Wessel and Righi's fit, recalled and unverified: the thesis omits its constants."""
        u, size_m = flow.velocity_m_s, self.diameter_m
        stokes = self.density_kg_m3 * size_m**2 * u / (9 * flow.gas.viscosity_pa_s * diameter_m)
        z = 0.158**0.5 * (u * size_m / flow.gas.kinematic_m2_s) ** (1 / 3)
        excess = 3 * stokes * (z - np.arctan(z)) / z**3 - 0.125
        y = np.maximum(excess, 0.375)  # below it we let the fit run straight to zero
        fit = 1 / (1 + 1.54424 / y - 0.538013 / y**2 + 0.2020116 / y**3)
        return np.asarray(fit * np.clip(excess / 0.375, 0.0, 1.0))

    def flux_kg_m2s(
        self,
        flow: CrossFlow,
        angle_deg: Value,
        diameter_m: Value,
        sticking: Value,
        *,
        as_printed: bool = False,
    ) -> Array:
        """``as_printed`` takes the cosine twice and lets a probability pass 1, as the tables do."""
        arriving = flow.velocity_m_s * self.concentration_kg_m3
        facing = np.cos(np.radians(angle_deg)) ** (2 if as_printed else 1)
        front = arriving * self.target_efficiency(flow, diameter_m) * sticking * facing
        # 0.196 is the Strouhal number; 0.2 and 0.1235 are worked back from the thesis's table 4-6.
        thrown = np.minimum(
            1.1 * 0.196 * flow.velocity_m_s / diameter_m, np.inf if as_printed else 1
        )
        rear = 0.2 * arriving * 0.1235 * (self.mid_diameter_m / self.diameter_m) ** 3 * thrown
        return np.where(angle_deg <= FRONT_DEG, front, rear)


def sticking_fraction(particle_melt: Value, deposit_melt: Value) -> Array:
    """A particle stays if it, or the surface that it hits, is molten enough."""
    particle, deposit = (
        np.clip(1.67 * melt - 0.167, 0, 1) for melt in (particle_melt, deposit_melt)
    )
    return np.asarray(particle + deposit * (1 - particle))
