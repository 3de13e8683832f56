"""Heat transfer, alkali condensation and ash impaction on one tube in cross-flow.

The angle θ runs round the tube from 0°, which faces the gas. Thermophoresis and erosion are
neglected. The model is that of Asgaryan (2013), chapters 2 and 4.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import ATMOSPHERE_PA, STEFAN_BOLTZMANN_W_M2K4, Array, Value
from boilermon.physics.fluids.gas_transport import GasTransport

SEPARATION_ANGLE_DEG = 85.0  # the front of the tube ends here
UG_CM2H_PER_KG_M2S = 3.6e8


@dataclass(frozen=True, slots=True)
class Salt:
    """An alkali salt's vapour pressure and diffusivity in flue gas.

        ln p_sat[bar] = a − b / (T + c),   D = d T^1.5

    Range: the vapour pressures of the sulphates are fitted from 1150 to 1800 K. They are
    extrapolated below that, where they are negligible.

    Attributes
    ----------
    a, b_k, c_k : Constants a [-], b [K] and c [K] of the vapour pressure.
    molar_mass_kg : Molar mass [kg/mol].
    diffusivity_factor : Constant d [m²/(s K^1.5)].

    References
    ----------
    Asgaryan (2013), eqs. 2-19 to 2-21 and 4-6 to 4-8.
    """

    a: float
    b_k: float
    c_k: float
    molar_mass_kg: float
    diffusivity_factor: float

    def saturation_pa(self, temperature_k: Value) -> Array:
        """Return the saturation vapour pressure [Pa] at a temperature [K]."""
        return np.asarray(1e5 * np.exp(self.a - self.b_k / (temperature_k + self.c_k)))


# No chlorides: Asgaryan deposits none from coal, and gives no chloride fraction for biomass.
K2SO4 = Salt(18.08, 39449, 0.0, 0.17426, 1.78e-9)
NA2SO4 = Salt(15.03, 37452, 0.0, 0.14204, 1.78e-9)


@dataclass(frozen=True, slots=True)
class CrossFlow:
    """Flue gas flowing across one tube.

    Range: none is stated; Asgaryan's tables are for a single tube at Re = 1670. Other flows are
    computed without a check.

    Attributes
    ----------
    gas : Transport properties of the gas.
    gas_k : Gas temperature T_g [K].
    velocity_m_s : Approach velocity u [m/s].

    References
    ----------
    Asgaryan (2013), eq. 2-72 for heat and mass transfer, and eqs. 2-19 to 2-21 for condensation.
    """

    gas: GasTransport
    gas_k: Value
    velocity_m_s: Value

    def transfer_number(self, angle_deg: Value, diameter_m: Value, prandtl: Value) -> Array:
        """Return the local Nusselt number or, given a Schmidt number, the Sherwood number [-].

            Nu = g(θ) Re^0.5 Pr^0.35,   Re = u d / ν
            g = 0.67 (1 + cos θ) up to 85°, and 0.73 behind that

        Parameters
        ----------
        angle_deg : Angle θ from the stagnation point [°].
        diameter_m : Diameter d over the deposit [m].
        prandtl : Prandtl or Schmidt number [-].

        Examples
        --------
        >>> flow = CrossFlow(GasTransport(0.256, 0.256 * 2.16e-4, 0.0865, 0.703), 1423.15, 8.0)
        >>> round(float(flow.transfer_number(0.0, 0.045, 0.703)), 2)  # Asgaryan's table 8-10
        48.36
        """
        shape = np.where(
            angle_deg <= SEPARATION_ANGLE_DEG, 0.67 * (1 + np.cos(np.radians(angle_deg))), 0.73
        )
        reynolds = self.velocity_m_s * diameter_m / self.gas.kinematic_m2_s
        return np.asarray(shape * np.sqrt(reynolds) * prandtl**0.35)

    def convection_w_m2k(self, angle_deg: Value, diameter_m: Value) -> Array:
        """Return the local coefficient h = Nu k / d [W/(m² K)] at an angle [°] and diameter [m]."""
        nusselt = self.transfer_number(angle_deg, diameter_m, self.gas.prandtl)
        return nusselt * self.gas.conductivity_w_mk / diameter_m

    def surface_k(
        self, convection_w_m2k: Array, emissivity: float, steam_k: float, inward_m2k_w: Array
    ) -> Array:
        """Return the surface temperature T_s at which the heat flows balance [K].

            h (T_g − T_s) + ε σ (T_g⁴ − T_s⁴) = (T_s − T_steam) / R

        Six Newton steps from T_g approach the root without overshooting.

        Parameters
        ----------
        convection_w_m2k : Convective coefficient h [W/(m² K)].
        emissivity : Emissivity ε of the surface [-].
        steam_k : Steam temperature [K].
        inward_m2k_w : Resistance R from the surface to the steam, per m² of surface [m² K/W].

        References
        ----------
        Asgaryan (2013), eqs. 2-69 and 2-70. The radiation term is inferred from his tables.
        """
        radiation = emissivity * STEFAN_BOLTZMANN_W_M2K4
        t = np.full(np.shape(convection_w_m2k + inward_m2k_w), self.gas_k)
        for _ in range(6):
            flux = convection_w_m2k * (self.gas_k - t) + radiation * (self.gas_k**4 - t**4)
            slope = convection_w_m2k + 4 * radiation * t**3 + 1 / inward_m2k_w
            t = t + (flux - (t - steam_k) / inward_m2k_w) / slope
        return t

    def mass_transfer_m_s(self, salt: Salt, angle_deg: Value, diameter_m: Value) -> Array:
        """Return the mass transfer coefficient Sh D / d [m/s] at an angle [°] and diameter [m]."""
        diffusivity = salt.diffusivity_factor * self.gas_k**1.5
        schmidt = self.gas.kinematic_m2_s / diffusivity
        return self.transfer_number(angle_deg, diameter_m, schmidt) * diffusivity / diameter_m

    def condensation_kg_m2s(
        self,
        salt: Salt,
        mole_fraction: Value,
        angle_deg: Value,
        diameter_m: Value,
        surface_k: Value,
    ) -> Array:
        """Return the flux of a salt that condenses on the surface [kg/(m² s)].

            J = (Sh D / d) ρ_gas max(0, x − p_sat(T_s) / p),   p = 1 atm

        This follows Asgaryan in multiplying a mole fraction by the gas density, because the
        corrosion law is fitted to that flux. The true mass flux is larger by the ratio of the
        salt's molar mass to that of the gas.

        Parameters
        ----------
        salt : The condensing salt.
        mole_fraction : Mole fraction x of its vapour in the gas [-].
        angle_deg, diameter_m : Angle θ [°] and diameter over the deposit [m].
        surface_k : Surface temperature T_s [K]. Above the dew point the flux is zero.
        """
        excess = np.maximum(mole_fraction - salt.saturation_pa(surface_k) / ATMOSPHERE_PA, 0.0)
        return self.mass_transfer_m_s(salt, angle_deg, diameter_m) * self.gas.density_kg_m3 * excess


@dataclass(frozen=True, slots=True)
class FlyAsh:
    """Fly ash whose large particles hit a tube's front, while eddies carry smaller ones behind.

    Range: inertial impaction of particles above 10 µm on a single tube; not checked.

    Attributes
    ----------
    concentration_kg_m3 : Concentration c of the large particles in the gas [kg/m³].
    diameter_m : Their diameter d_p [m].
    density_kg_m3 : Particle density ρ_p [kg/m³].
    mid_diameter_m : Diameter d_m of the particles that reach the rear [m].

    References
    ----------
    Asgaryan (2013), eqs. 2-28 to 2-38, 4-10 and 4-11.
    """

    concentration_kg_m3: Value
    diameter_m: float = 58e-6
    density_kg_m3: float = 2400.0
    mid_diameter_m: float = 8e-6

    def target_efficiency(self, flow: CrossFlow, diameter_m: Value) -> Array:
        """Return the fraction η of the particles in the tube's path that hit it [-].

            Stk = ρ_p d_p² u / (9 μ d),   z = √0.158 (u d_p / ν)^(1/3)
            y = 3 Stk (z − atan z) / z³ − 0.125
            η = 1 / (1 + 1.54424 / y − 0.538013 / y² + 0.2020116 / y³)

        Range: y ≥ 0.375. Below that, η falls linearly to zero at y = 0.

        Parameters
        ----------
        flow : The gas flow.
        diameter_m : Diameter d of the tube with its deposit [m].

        Examples
        --------
        >>> flow = CrossFlow(GasTransport(0.256, 0.256 * 2.16e-4, 0.0865, 0.703), 1423.15, 8.0)
        >>> round(float(FlyAsh(1e-3).target_efficiency(flow, 0.045)), 2)  # Asgaryan has 0.637
        0.64

        References
        ----------
        Wessel and Righi's fit, which Asgaryan (2013) cites without its constants. They are recalled
        and unverified.
        """
        u, size_m = flow.velocity_m_s, self.diameter_m
        stokes = self.density_kg_m3 * size_m**2 * u / (9 * flow.gas.viscosity_pa_s * diameter_m)
        z = 0.158**0.5 * (u * size_m / flow.gas.kinematic_m2_s) ** (1 / 3)
        excess = 3 * stokes * (z - np.arctan(z)) / z**3 - 0.125
        y = np.maximum(excess, 0.375)  # below this the fit is replaced by a line to zero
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
        """Return the flux of ash that deposits at an angle [kg/(m² s)].

            front, up to 85°:  I = u c η f cos θ
            rear:              I = 0.2 u c 0.1235 (d_m / d_p)³ min(1, 1.1 Sr u / d),   Sr = 0.196

        Parameters
        ----------
        flow : The gas flow.
        angle_deg, diameter_m : Angle θ [°] and diameter d over the deposit [m].
        sticking : Fraction f of the impacting particles that stick [-].
        as_printed : Reproduce Asgaryan's tables, which apply the cosine twice and do not limit the
            last factor at the rear to 1.
        """
        arriving = flow.velocity_m_s * self.concentration_kg_m3
        incidence = np.cos(np.radians(angle_deg)) ** (2 if as_printed else 1)
        front = arriving * self.target_efficiency(flow, diameter_m) * sticking * incidence
        # 0.196 is the Strouhal number; 0.2 and 0.1235 are derived from Asgaryan's table 4-6.
        return_probability = np.minimum(
            1.1 * 0.196 * flow.velocity_m_s / diameter_m, np.inf if as_printed else 1
        )
        rear = (
            0.2
            * arriving
            * 0.1235
            * (self.mid_diameter_m / self.diameter_m) ** 3
            * return_probability
        )
        return np.where(angle_deg <= SEPARATION_ANGLE_DEG, front, rear)


def sticking_fraction(particle_melt: Value, deposit_melt: Value) -> Array:
    """Return the fraction of impacting particles that stick [-].

        f = s(φ_particle) + s(φ_deposit) (1 − s(φ_particle)),   s(φ) = 1.67 φ − 0.167

    Range: s is limited to between 0 and 1, which it reaches at melt fractions of 0.1 and 0.7.

    Parameters
    ----------
    particle_melt, deposit_melt : Melt fraction φ of the particle and of the deposit surface [-].

    Examples
    --------
    >>> round(float(sticking_fraction(0.45, 0.0)), 4)  # 1.67 * 0.45 − 0.167
    0.5845

    References
    ----------
    Asgaryan (2013), eqs. 2-28 to 2-34, without the erosion term.
    """
    particle, deposit = (
        np.clip(1.67 * melt - 0.167, 0, 1) for melt in (particle_melt, deposit_melt)
    )
    return np.asarray(particle + deposit * (1 - particle))
