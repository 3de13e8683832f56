"""Emissivity of a pulverised-fuel flame (Plaza 2013, eqs. I-25 to I-31).

Three grey gases stand for CO2 and H2O, and fly ash adds to them. There is no soot or char, so
this does not suit oil. The thesis states no range.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from boilermon.physics.basics import Array, Value
from boilermon.physics.fluids.gas import Gas

NORMAL_M3_MOL = 0.022414
DEFAULT_ASH_DIAMETER_M = 16e-6  # the thesis omits it; this value meets its table 4-7
# The absorption coefficient [1/(atm m)], then the cubic in T that weights this grey gas.
_GREY_GASES = (
    (0.4303, (0.5150, -2.303e-4, 0.9779e-7, -1.494e-11)),
    (7.055, (0.07749, 3.399e-4, -2.297e-7, 3.770e-11)),
    (178.1, (0.1907, -1.824e-4, 0.5608e-7, -0.5122e-11)),
)


@dataclass(frozen=True, slots=True)
class Flame:
    """A layer of dusty gas, whose emissivity still depends on its temperature."""

    gas_cubic: tuple[Value, ...]
    ash_depth_at_1_k: Value

    @classmethod
    def of(
        cls, gas: Gas, dust_kg: Value, beam_m: float, ash_diameter_m: float = DEFAULT_ASH_DIAMETER_M
    ) -> Self:
        """``dust_kg`` travels with this much gas. Scale ``beam_m`` by any pressure but 1 atm."""
        path_atm_m = (gas.mole_fraction("CO2") + gas.mole_fraction("H2O")) * beam_m
        absorbed = [(1 - np.exp(-k * path_atm_m), cubic) for k, cubic in _GREY_GASES]
        gas_cubic = tuple(sum(share * cubic[i] for share, cubic in absorbed) for i in range(4))
        dust_g_m2 = 1e3 * dust_kg / (NORMAL_M3_MOL * gas.moles.sum(axis=0)) * beam_m
        shading = 1 - 0.6 * dust_g_m2**2 / (dust_g_m2**2 + 30_000)
        return cls(gas_cubic, 4.1 * dust_g_m2 * shading / (1e6 * ash_diameter_m) ** (2 / 3))

    def emissivity(self, temperature_k: Value) -> Array:
        a, b, c, d = self.gas_cubic
        of_gas = a + temperature_k * (b + temperature_k * (c + temperature_k * d))
        through_ash = np.exp(-self.ash_depth_at_1_k / np.cbrt(temperature_k) ** 2)
        return np.asarray(1 - (1 - of_gas) * through_ash)
