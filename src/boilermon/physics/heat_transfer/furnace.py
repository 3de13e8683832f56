"""The furnace as one well-stirred zone, by Gurvich's equation."""

from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import STEFAN_BOLTZMANN_W_M2K4, Array, Value

_EXPONENT = 0.6


@dataclass(frozen=True, slots=True)
class FurnaceModel:
    """The relation between the furnace exit gas temperature and the waterwall efficiency ψ.

        T_exit / T_ad = Bo^0.6 / (M ε_furnace^0.6 + Bo^0.6)
        Bo = C / (σ ψ A T_ad³)
        ε_furnace = ε_flame / (ε_flame + (1 − ε_flame) ψ)

    ψ is the radiation that the walls absorb divided by the radiation that falls on them.

    Range: an empirical equation for large power boilers at steady load, with 0 < ψ ≤ 1. Sobota
    states no numerical limits.

    Attributes
    ----------
    wall_area_m2 : Area A of the furnace walls [m²].
    flame_position : Parameter M, which depends on the fuel and on the height of the burners [-].
    flame_emissivity : ε_flame [-].

    References
    ----------
    Sobota, eq. 1, after Kuznetsov et al. (1973); Plaza (2013), eq. 4.14, for ε_furnace. Sobota does
    not define the Boltzmann number Bo; the definition here is recalled and unverified.
    """

    wall_area_m2: float
    flame_position: float
    flame_emissivity: float

    def exit_temperature_k(self, psi: Value, adiabatic_k: Value, capacity_w_k: Value) -> Array:
        """Return the furnace exit gas temperature T_exit [K]. The range of ψ is not checked.

        Parameters
        ----------
        psi : Waterwall efficiency ψ [-].
        adiabatic_k : Adiabatic flame temperature T_ad [K].
        capacity_w_k : Mean heat capacity rate C of the gas between T_exit and T_ad [W/K].

        Examples
        --------
        >>> furnace = FurnaceModel(wall_area_m2=1000.0, flame_position=0.5, flame_emissivity=1.0)
        >>> # C = σ * 0.5 * 1000 * 2000³ makes Bo = 1, so T_exit = 2000 / (0.5 + 1)
        >>> round(float(furnace.exit_temperature_k(0.5, 2000.0, 226_815.0)), 1)
        1333.3
        """
        emissivity = self.flame_emissivity / (
            self.flame_emissivity + (1 - self.flame_emissivity) * psi
        )
        boltzmann = capacity_w_k / (psi * self._radiation_w_k(adiabatic_k))
        cooling = self.flame_position * (emissivity / boltzmann) ** _EXPONENT
        return np.asarray(adiabatic_k / (1 + cooling))

    def psi(self, adiabatic_k: Value, exit_k: Value, capacity_w_k: Value) -> Array:
        """Return the waterwall efficiency ψ [-] that cools the gas to the exit temperature.

            y = ψ ε_furnace = ((T_ad / T_exit − 1) / M)^(1/0.6) C / (σ A T_ad³)
            ψ = y ε_flame / (ε_flame − (1 − ε_flame) y)

        Range: NaN if the gas is not cooled, or is cooled more than ψ = 1 allows.

        Parameters
        ----------
        adiabatic_k : Adiabatic flame temperature T_ad [K].
        exit_k : Furnace exit gas temperature T_exit [K].
        capacity_w_k : Mean heat capacity rate C of the gas between the two [W/K].

        Examples
        --------
        >>> furnace = FurnaceModel(wall_area_m2=1000.0, flame_position=0.5, flame_emissivity=0.75)
        >>> # y = 226,815 / (σ * 1000 * 2000³) = 0.5, so ψ = 0.375 / 0.625
        >>> round(float(furnace.psi(2000.0, 2000.0 / 1.5, 226_815.0)), 4)
        0.6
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
