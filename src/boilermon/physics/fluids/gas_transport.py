"""Transport properties of flue gas at 1 atm, and its convective heat transfer to a tube bank."""

from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import ATMOSPHERE_PA, GAS_CONSTANT_J_MOLK, Array, Value
from boilermon.physics.fluids.gas import MOLAR_MASS_KG, Gas

# Per species of gas.SPECIES: viscosity [Pa s] at 1000 K and its power of temperature, then the
# same for conductivity [W/(m K)]. Fitted from 700 K up: water to IAPWS (to 1070 K), the rest
# to Cantera's GRI-Mech 3.0 data (to 1700 K). The trace of SO2 counts as CO2.
_POWER_LAWS = np.array(
    [
        [4.081e-5, 0.707, 0.06847, 0.911],
        [3.762e-5, 1.073, 0.09581, 1.419],
        [4.081e-5, 0.707, 0.06847, 0.911],
        [4.146e-5, 0.652, 0.06849, 0.809],
        [4.786e-5, 0.655, 0.07333, 0.788],
        [5.546e-5, 0.663, 0.04329, 0.663],
    ]
)


class GasTransport(NamedTuple):
    """The transport properties of a gas at one state. The Prandtl number has no unit."""

    density_kg_m3: Value
    viscosity_pa_s: Value
    conductivity_w_mk: Value
    prandtl: Value

    @property
    def kinematic_m2_s(self) -> Value:
        """The kinematic viscosity μ / ρ [m²/s]."""
        return self.viscosity_pa_s / self.density_kg_m3


def transport_properties(gas: Gas, temperature_k: Value) -> GasTransport:
    """Return the density, viscosity, conductivity and Prandtl number of a gas at 1 atm.

        μ = Σ y_i μ_i M_i^(1/2) / Σ y_i M_i^(1/2),   k = Σ y_i k_i M_i^(1/3) / Σ y_i M_i^(1/3)
        ρ = p M / (R T),   Pr = c_p μ / k

    y are mole fractions and M molar masses. Each μ_i and k_i is a power of temperature. If the gas
    carries dust, c_p includes the dust's heat capacity.

    Range: the power laws are fitted from 700 to 1700 K (water to 1070 K), and extrapolated outside.

    Parameters
    ----------
    gas : The gas; its amount does not matter.
    temperature_k : Gas temperature T [K].

    Examples
    --------
    >>> nitrogen = transport_properties(Gas.from_moles([0, 0, 0, 1.0, 0, 0]), 1000.0)
    >>> round(float(nitrogen.density_kg_m3), 4)  # 101,325 * 0.028014 / (8.3145 * 1000)
    0.3414

    References
    ----------
    Lim (2013), eqs. 2.18 to 2.20. His eq. 2.20 is misprinted; the cube roots are recalled and
    unverified. The power laws are our own fits to IAPWS and to Cantera's GRI-Mech 3.0 data.
    """
    ratio, moles = np.asarray(temperature_k)[..., np.newaxis] / 1000, np.moveaxis(gas.moles, 0, -1)

    def mix(column: int, weights: Array) -> Value:
        pure = _POWER_LAWS[:, column] * ratio ** _POWER_LAWS[:, column + 1]
        mean: Value = (pure * moles) @ weights / (moles @ weights)
        return mean

    viscosity, conductivity = mix(0, np.sqrt(MOLAR_MASS_KG)), mix(2, np.cbrt(MOLAR_MASS_KG))
    volume_m3 = moles.sum(axis=-1) * GAS_CONSTANT_J_MOLK * temperature_k / ATMOSPHERE_PA
    prandtl = gas.heat_capacity_j_k(temperature_k) / gas.mass_kg * viscosity / conductivity
    return GasTransport(gas.mass_kg / volume_m3, viscosity, conductivity, prandtl)


def bank_htc_w_m2k(gas: GasTransport, mass_flux_kg_m2s: Value, diameter_m: float) -> Value:
    """Return the convective heat transfer coefficient of a bare in-line tube bank [W/(m² K)].

        h = Nu k / d,   Nu = 0.33 Re^0.6 Pr^0.33,   Re = G d / μ

    Range: none is stated, and none is checked. Radiation is not included.

    Parameters
    ----------
    gas : Transport properties at the gas temperature.
    mass_flux_kg_m2s : Mass flux G through the free area between the tubes [kg/(m² s)].
    diameter_m : Outside diameter d of the tubes [m].

    Examples
    --------
    >>> gas = GasTransport(0.3, viscosity_pa_s=5e-5, conductivity_w_mk=0.05, prandtl=1.0)
    >>> round(bank_htc_w_m2k(gas, 100.0, 0.05))  # Re = 1e5, so Nu = 0.33 * 1000
    330

    References
    ----------
    Lim (2013), eqs. 2.13 to 2.17, after Ganapathy (2003).
    """
    reynolds = mass_flux_kg_m2s * diameter_m / gas.viscosity_pa_s
    return 0.33 * reynolds**0.6 * gas.prandtl**0.33 * gas.conductivity_w_mk / diameter_m
