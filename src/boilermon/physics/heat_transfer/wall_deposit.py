"""Radiation to a furnace wall under an ash deposit.

Flame and deposit are grey, convection is neglected, and the tube is at the boiling temperature.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import STEFAN_BOLTZMANN_W_M2K4, ZERO_CELSIUS_K, Array, Value
from boilermon.physics.numerics.roots import find_root

DEFAULT_DEPOSIT_EMISSIVITY = 0.75
# Deposit emissivity at 0 °C by texture, and its fall with temperature (Plaza, eq. 4.50).
EMISSIVITY_BY_TEXTURE = {
    "glassy": 1.0,
    "sintered": 0.9,
    "coarse": 0.85,
    "powder": 0.75,
    "fine": 0.65,
}
EMISSIVITY_FALL_PER_K = 3e-4
_MIN_EMISSIVITY = 0.1


def surface_temperature_k(psi: Value, absorbed_w_m2: Value, emissivity: Value) -> Array:
    """Return the surface temperature of the deposit that has this waterwall efficiency [K].

        ψ = q_absorbed / q_incident = ε_d (1 − σ T_d⁴ / q_incident)
        T_d = (q_absorbed (1 / ψ − 1 / ε_d) / σ)^(1/4)

    Range: 0 < ψ < ε_d, because a grey surface absorbs less than its emissivity. NaN for ψ ≥ ε_d.

    Parameters
    ----------
    psi : Waterwall efficiency ψ [-].
    absorbed_w_m2 : Absorbed heat flux [W/m²].
    emissivity : Deposit emissivity ε_d [-].

    Examples
    --------
    >>> round(float(surface_temperature_k(0.4, 56_704.0, 2 / 3)))  # σ T⁴ = 56,704 * (2.5 − 1.5)
    1000

    References
    ----------
    Plaza (2013), eqs. 4.5 and 4.16.
    """
    emitted_w_m2 = absorbed_w_m2 * (1 / np.asarray(psi) - 1 / emissivity)
    return (np.where(emitted_w_m2 > 0, emitted_w_m2, np.nan) / STEFAN_BOLTZMANN_W_M2K4) ** 0.25


def resistance_m2k_w(surface_k: Value, tube_k: Value, absorbed_w_m2: Value) -> Array:
    """Return the thermal resistance of a wall deposit [m² K/W].

        R = (T_d − T_tube) / q_absorbed

    Range: steady conduction. NaN where the surface is colder than the tube.

    Parameters
    ----------
    surface_k, tube_k : Temperatures of the deposit surface and of the tube [K].
    absorbed_w_m2 : Absorbed heat flux [W/m²].

    Examples
    --------
    >>> float(resistance_m2k_w(1100.0, 600.0, 200e3))  # 500 / 200,000
    0.0025

    References
    ----------
    Plaza (2013), eqs. 4.20 and 4.21.
    """
    rise_k = np.asarray(surface_k - tube_k)
    return np.where(rise_k >= 0, rise_k, np.nan) / absorbed_w_m2


@dataclass(frozen=True, slots=True)
class DepositWall:
    """A furnace wall whose deposit is given by its resistance, or else by ψ.

        T_d = T_tube + R q_absorbed
        q_incident = q_absorbed / ε_d + σ T_d⁴
        q_incident = σ T_gas⁴ ε_flame / (ε_flame + ψ (1 − ε_flame)),   ψ = q_absorbed / q_incident

    Range: steady state. For a given resistance, the gas must be hotter than the tube; otherwise the
    absorbed flux is negative.

    Attributes
    ----------
    tube_k : Tube temperature [K].
    resistance_m2k_w : Deposit resistance R [m² K/W].
    emissivity : Deposit emissivity ε_d [-], at 0 °C if it falls with temperature.
    emissivity_fall_per_k : Fall of ε_d with the surface temperature [1/K].
    psi : A fixed waterwall efficiency ψ [-], which replaces the resistance.

    Examples
    --------
    >>> wall = DepositWall(600.0, emissivity=1.0)  # clean and black, under a black flame
    >>> round(float(wall.absorbed_w_m2(1500.0, 1.0)) / 1e3, 1)  # σ (1500⁴ − 600⁴)
    279.7

    References
    ----------
    Plaza (2013), eqs. 4.12 to 4.21 and 4.50.
    """

    tube_k: Value
    resistance_m2k_w: Value = 0.0
    emissivity: float = DEFAULT_DEPOSIT_EMISSIVITY
    emissivity_fall_per_k: float = 0.0
    psi: Value | None = None

    def surface_k(self, absorbed_w_m2: Array) -> Array:
        """Return the deposit's surface temperature T_d [K] at an absorbed flux [W/m²]."""
        if self.psi is not None:
            return surface_temperature_k(self.psi, absorbed_w_m2, self.emissivity)
        return np.asarray(self.tube_k + self.resistance_m2k_w * absorbed_w_m2)

    def emissivity_at(self, surface_k: Value) -> Array:
        """Return the deposit's emissivity [-] at a surface temperature [K]; at least 0.1."""
        fall = self.emissivity_fall_per_k * (surface_k - ZERO_CELSIUS_K)
        return np.asarray(np.maximum(self.emissivity - fall, _MIN_EMISSIVITY))

    def incident_w_m2(self, absorbed_w_m2: Array) -> Array:
        """Return the incident flux [W/m²] that gives this absorbed flux [W/m²]."""
        if self.psi is not None:
            return absorbed_w_m2 / self.psi
        surface_k = self.surface_k(absorbed_w_m2)
        emitted_w_m2 = STEFAN_BOLTZMANN_W_M2K4 * surface_k**4
        return absorbed_w_m2 / self.emissivity_at(surface_k) + emitted_w_m2

    def balance_residual_w_m2(
        self, absorbed_w_m2: Array, gas_k4: Value, flame_emissivity: Value
    ) -> Array:
        """Return the residual of the radiation balance [W/m²], which is zero at the true flux.

            residual = q_incident + q_absorbed (1 / ε_flame − 1) − σ T_gas⁴

        Parameters
        ----------
        absorbed_w_m2 : A trial value of the absorbed flux [W/m²].
        gas_k4 : Fourth power of the gas temperature [K⁴].
        flame_emissivity : ε_flame [-].
        """
        needed_w_m2 = self.incident_w_m2(absorbed_w_m2) + absorbed_w_m2 * (1 / flame_emissivity - 1)
        return needed_w_m2 - STEFAN_BOLTZMANN_W_M2K4 * gas_k4

    def max_absorbed_w_m2(self, gas_k: Value) -> Array:
        """Return an upper bound on the flux absorbed [W/m²] from gas at this temperature [K]."""
        black_w_m2 = STEFAN_BOLTZMANN_W_M2K4 * gas_k**4
        if self.psi is not None:
            return np.asarray(black_w_m2 * self.psi)
        conducted_w_m2 = (gas_k - self.tube_k) / np.maximum(self.resistance_m2k_w, 1e-9)
        return np.asarray(np.minimum(black_w_m2, conducted_w_m2))

    def absorbed_w_m2(self, gas_k: Value, flame_emissivity: Value) -> Array:
        """Solve for the absorbed flux [W/m²] at a gas temperature [K] and flame emissivity [-]."""
        return find_root(
            lambda q: self.balance_residual_w_m2(q, gas_k**4, flame_emissivity),
            0.0,
            self.max_absorbed_w_m2(gas_k),
        )
