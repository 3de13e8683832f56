"""A furnace wall under its deposit (Plaza 2013, eqs. 4.5 to 4.21 and 4.50).

    ψ = q_absorbed / q_incident = ε_d (1 − σ T_d⁴ / q_incident)
    T_d = T_tube + R q_absorbed

Flame and deposit are grey, convection is left out, and the tube is at the boiling temperature.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import STEFAN_BOLTZMANN_W_M2K4, ZERO_CELSIUS_K, Array, Value
from boilermon.physics.numerics.roots import find_root

DEFAULT_EMISSIVITY = 0.75
# ε_d at 0 °C by the deposit's texture; it falls by 0.0003 for each kelvin.
TEXTURES = {"glassy": 1.0, "sintered": 0.9, "coarse": 0.85, "powder": 0.75, "fine": 0.65}
EMISSIVITY_FALL_PER_K = 3e-4
_LEAST_EMISSIVITY = 0.1


def surface_temperature_k(psi: Value, absorbed_w_m2: Value, emissivity: Value) -> Array:
    """NaN where no surface could have this ψ: a grey one absorbs less than its emissivity."""
    emitted_w_m2 = absorbed_w_m2 * (1 / np.asarray(psi) - 1 / emissivity)
    return (np.where(emitted_w_m2 > 0, emitted_w_m2, np.nan) / STEFAN_BOLTZMANN_W_M2K4) ** 0.25


def resistance_m2k_w(surface_k: Value, tube_k: Value, absorbed_w_m2: Value) -> Array:
    """NaN where the surface would be colder than the tube that it heats."""
    rise_k = np.asarray(surface_k - tube_k)
    return np.where(rise_k >= 0, rise_k, np.nan) / absorbed_w_m2


@dataclass(frozen=True, slots=True)
class DepositWall:
    """A wall with a stated resistance, or else with a stated ``psi``."""

    tube_k: Value
    resistance_m2k_w: Value = 0.0
    emissivity: float = DEFAULT_EMISSIVITY  # at 0 °C, if it falls
    emissivity_fall_per_k: float = 0.0
    psi: Value | None = None

    def surface_k(self, absorbed_w_m2: Array) -> Array:
        if self.psi is not None:
            return surface_temperature_k(self.psi, absorbed_w_m2, self.emissivity)
        return np.asarray(self.tube_k + self.resistance_m2k_w * absorbed_w_m2)

    def emissivity_at(self, surface_k: Value) -> Array:
        fall = self.emissivity_fall_per_k * (surface_k - ZERO_CELSIUS_K)
        return np.asarray(np.maximum(self.emissivity - fall, _LEAST_EMISSIVITY))

    def incident_w_m2(self, absorbed_w_m2: Array) -> Array:
        if self.psi is not None:
            return absorbed_w_m2 / self.psi
        surface_k = self.surface_k(absorbed_w_m2)
        emitted_w_m2 = STEFAN_BOLTZMANN_W_M2K4 * surface_k**4
        return absorbed_w_m2 / self.emissivity_at(surface_k) + emitted_w_m2

    def shortfall_w_m2(self, absorbed_w_m2: Array, gas_k4: Value, flame: Value) -> Array:
        """How much more than σT⁴ a flame of this emissivity needs to give the wall this flux.

        Zero is eq. 4.14: q_incident = σT⁴ ε / (ε + ψ (1 − ε)).
        """
        needed_w_m2 = self.incident_w_m2(absorbed_w_m2) + absorbed_w_m2 * (1 / flame - 1)
        return needed_w_m2 - STEFAN_BOLTZMANN_W_M2K4 * gas_k4

    def most_w_m2(self, gas_k: Value) -> Array:
        """More than it can absorb from gas at this temperature."""
        black_w_m2 = STEFAN_BOLTZMANN_W_M2K4 * gas_k**4
        if self.psi is not None:
            return np.asarray(black_w_m2 * self.psi)
        conducted_w_m2 = (gas_k - self.tube_k) / np.maximum(self.resistance_m2k_w, 1e-9)
        return np.asarray(np.minimum(black_w_m2, conducted_w_m2))

    def absorbed_w_m2(self, gas_k: Value, flame: Value) -> Array:
        """From gas at one temperature."""
        return find_root(
            lambda q: self.shortfall_w_m2(q, gas_k**4, flame), 0.0, self.most_w_m2(gas_k)
        )
