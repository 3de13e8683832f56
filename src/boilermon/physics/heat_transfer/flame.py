"""Emissivity of a pulverised-fuel flame, from its CO2, H2O and fly ash."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from boilermon.physics.basics import Array, Value
from boilermon.physics.fluids.gas import Gas

NORMAL_M3_MOL = 0.022414
DEFAULT_ASH_DIAMETER_M = 16e-6  # Plaza gives none; this value reproduces his table 4-7
# The absorption coefficient [1/(atm m)], then the cubic in T that weights this grey gas.
_GREY_GASES = (
    (0.4303, (0.5150, -2.303e-4, 0.9779e-7, -1.494e-11)),
    (7.055, (0.07749, 3.399e-4, -2.297e-7, 3.770e-11)),
    (178.1, (0.1907, -1.824e-4, 0.5608e-7, -0.5122e-11)),
)


@dataclass(frozen=True, slots=True)
class Flame:
    """A layer of dusty flue gas, whose emissivity is a function of its temperature T.

        ε = 1 − (1 − ε_gas) exp(−τ)
        ε_gas = Σ a_i(T) (1 − exp(−k_i p L)),   over three grey gases
        τ = 4.1 x (d T)^(−2/3) (1 − 0.6 / (1 + 30000 / x²))

    p is the partial pressure of CO2 and H2O [atm], L the beam length [m], d the ash diameter [µm],
    and x the dust load [g/m³ at 0 °C and 1 atm] times L. Build a flame with ``Flame.from_gas``.

    Range: none is stated, and none is checked. Soot and char are left out, so this does not suit
    oil flames.

    Attributes
    ----------
    gas_emissivity_cubic : Coefficients of ε_gas as a cubic in T [K], from the constant term up.
    ash_depth_at_1_k : The optical depth τ times T^(2/3) [K^(2/3)].

    Examples
    --------
    >>> nitrogen = Gas.from_moles([0, 0, 0, 1 / NORMAL_M3_MOL, 0, 0])  # 1 m³ at 0 °C
    >>> dusty_nitrogen = Flame.from_gas(nitrogen, 0.01, 10.0, 8e-6)
    >>> # x = 100, so τ = 410 / 400 * 0.85 at 1000 K, and ε = 1 − exp(−0.871)
    >>> round(float(dusty_nitrogen.emissivity(1000.0)), 3)
    0.582

    References
    ----------
    Plaza (2013), eqs. I-25 to I-31. That x is at normal conditions is inferred from table 4-7.
    """

    gas_emissivity_cubic: tuple[Value, ...]
    ash_depth_at_1_k: Value

    @classmethod
    def from_gas(
        cls, gas: Gas, dust_kg: Value, beam_m: float, ash_diameter_m: float = DEFAULT_ASH_DIAMETER_M
    ) -> Self:
        """Build the flame for a gas and its dust.

        Parameters
        ----------
        gas : The flue gas, usually per kg of fuel.
        dust_kg : Fly ash in that amount of gas [kg].
        beam_m : Mean beam length L [m]. At a pressure other than 1 atm, multiply it by that in atm.
        ash_diameter_m : Diameter d of the ash particles [m].
        """
        path_atm_m = (gas.mole_fraction("CO2") + gas.mole_fraction("H2O")) * beam_m
        absorbed = [(1 - np.exp(-k * path_atm_m), cubic) for k, cubic in _GREY_GASES]
        gas_emissivity_cubic = tuple(
            sum(absorptivity * cubic[i] for absorptivity, cubic in absorbed) for i in range(4)
        )
        dust_g_m2 = 1e3 * dust_kg / (NORMAL_M3_MOL * gas.moles.sum(axis=0)) * beam_m
        shading = 1 - 0.6 * dust_g_m2**2 / (dust_g_m2**2 + 30_000)
        return cls(
            gas_emissivity_cubic, 4.1 * dust_g_m2 * shading / (1e6 * ash_diameter_m) ** (2 / 3)
        )

    def emissivity(self, temperature_k: Value) -> Array:
        """Return the emissivity [-] at a gas temperature [K]."""
        a, b, c, d = self.gas_emissivity_cubic
        gas_emissivity = a + temperature_k * (b + temperature_k * (c + temperature_k * d))
        ash_transmissivity = np.exp(-self.ash_depth_at_1_k / np.cbrt(temperature_k) ** 2)
        return np.asarray(1 - (1 - gas_emissivity) * ash_transmissivity)
