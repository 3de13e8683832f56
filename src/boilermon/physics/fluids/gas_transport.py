"""Viscosity and conductivity of flue gas at atmospheric pressure, and its film on a tube."""

from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import ATMOSPHERE_PA, GAS_CONSTANT_J_MOLK, Array, Value
from boilermon.physics.fluids.gas import MOLAR_MASS_KG, Gas

# Per species of gas.SPECIES: viscosity [Pa s] at 1000 K and its power of temperature, then the
# same for conductivity [W/(m K)]. Our fits from 700 K up: water to IAPWS (to 1070 K), the rest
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


class Transport(NamedTuple):
    density_kg_m3: Value
    viscosity_pa_s: Value
    conductivity_w_mk: Value
    prandtl: Value

    @property
    def kinematic_m2_s(self) -> Value:
        return self.viscosity_pa_s / self.density_kg_m3


def transport_properties(gas: Gas, temperature_k: Value) -> Transport:
    """Mixes viscosity by the square root of molar mass, and conductivity by its cube root."""
    ratio, moles = np.asarray(temperature_k)[..., np.newaxis] / 1000, np.moveaxis(gas.moles, 0, -1)

    def mixed(column: int, weights: Array) -> Value:
        pure = _POWER_LAWS[:, column] * ratio ** _POWER_LAWS[:, column + 1]
        mean: Value = (pure * moles) @ weights / (moles @ weights)
        return mean

    viscosity, conductivity = mixed(0, np.sqrt(MOLAR_MASS_KG)), mixed(2, np.cbrt(MOLAR_MASS_KG))
    volume_m3 = moles.sum(axis=-1) * GAS_CONSTANT_J_MOLK * temperature_k / ATMOSPHERE_PA
    prandtl = gas.heat_capacity_j_k(temperature_k) / gas.mass_kg * viscosity / conductivity
    return Transport(gas.mass_kg / volume_m3, viscosity, conductivity, prandtl)


def bank_htc_w_m2k(gas: Transport, mass_flux_kg_m2s: Value, diameter_m: float) -> Value:
    """Convection to a bare in-line bank, without radiation: Nu = 0.33 Re^0.6 Pr^0.33 (Lim 2013)."""
    reynolds = mass_flux_kg_m2s * diameter_m / gas.viscosity_pa_s
    return 0.33 * reynolds**0.6 * gas.prandtl**0.33 * gas.conductivity_w_mk / diameter_m
