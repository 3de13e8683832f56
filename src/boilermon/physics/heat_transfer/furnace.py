"""The furnace as one well-stirred zone (Gurvich's equation; Sobota's eq. 1).

    T_exit / T_ad = Bo^0.6 / (M ε_furnace^0.6 + Bo^0.6)         temperatures in kelvin
    Bo = C / (σ ψ A T_ad³)
    ε_furnace = ε_flame / (ε_flame + (1 − ε_flame) ψ)

C is the gas's mean heat capacity rate between T_exit and T_ad, and M marks the flame's height.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import STEFAN_BOLTZMANN_W_M2K4, Array, Value

_EXPONENT = 0.6


@dataclass(frozen=True, slots=True)
class FurnaceModel:
    wall_area_m2: float
    flame_position: float
    flame_emissivity: float

    def exit_temperature_k(self, psi: Value, adiabatic_k: Value, capacity_w_k: Value) -> Array:
        emissivity = self.flame_emissivity / (
            self.flame_emissivity + (1 - self.flame_emissivity) * psi
        )
        boltzmann = capacity_w_k / (psi * self._radiation_w_k(adiabatic_k))
        cooling = self.flame_position * (emissivity / boltzmann) ** _EXPONENT
        return np.asarray(adiabatic_k / (1 + cooling))

    def psi(self, adiabatic_k: Value, exit_k: Value, capacity_w_k: Value) -> Array:
        """The waterwall efficiency that cools the gas to ``exit_k``, in closed form.

        NaN where no wall could: the gas is not cooled, or more than by a black, cold wall.
        """
        cooling = np.asarray(adiabatic_k / exit_k - 1) / self.flame_position
        cooling = np.where(cooling > 0, cooling, np.nan)
        # ψ ε_furnace, which is ε_flame when ψ = 1
        product = cooling ** (1 / _EXPONENT) * capacity_w_k / self._radiation_w_k(adiabatic_k)
        flame = self.flame_emissivity
        product = np.where(product <= flame, product, np.nan)
        return np.asarray(product * flame / (flame - (1 - flame) * product))

    def _radiation_w_k(self, adiabatic_k: Value) -> Value:
        return STEFAN_BOLTZMANN_W_M2K4 * self.wall_area_m2 * adiabatic_k**3
