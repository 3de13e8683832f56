"""Coal, the gas that it makes, and the furnace."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boilermon.config.plant.boiler import Boiler
from boilermon.physics.combustion.fuel import REFERENCE_K, Fuel
from boilermon.physics.combustion.stoichiometry import Combustion, refuse_kg, stoichiometric_air_mol
from boilermon.physics.fluids.gas import SPECIES, Gas
from boilermon.physics.heat_transfer.furnace import FurnaceModel
from boilermon.simulator.design import require


class GasStream(NamedTuple):
    """A physics ``Gas`` per second, in plain floats, which are quicker one at a time."""

    mass_kg: float
    total_mol: float
    oxygen_mol: float
    cool: list[float]  # enthalpy polynomial below 1000 K
    hot: list[float]

    @classmethod
    def from_gas(cls, gas: Gas) -> "GasStream":
        moles = gas.moles.tolist()
        oxygen_mol = moles[SPECIES.index("O2")]
        return cls(float(gas.mass_kg), sum(moles), oxygen_mol, *gas.polynomials.tolist())

    def plus(self, amount: float, other: "GasStream") -> "GasStream":
        return GasStream(
            self.mass_kg + amount * other.mass_kg,
            self.total_mol + amount * other.total_mol,
            self.oxygen_mol + amount * other.oxygen_mol,
            [a + amount * b for a, b in zip(self.cool, other.cool, strict=True)],
            [a + amount * b for a, b in zip(self.hot, other.hot, strict=True)],
        )

    def enthalpy_w(self, t: float) -> float:
        a, b, c, d, e, f = self.cool if t < 1000 else self.hot
        return f + t * (a + t * (b + t * (c + t * (d + t * e))))

    def capacity_w_k(self, t: float) -> float:
        a, b, c, d, e, _ = self.cool if t < 1000 else self.hot
        return a + t * (2 * b + t * (3 * c + t * (4 * d + t * 5 * e)))

    def temperature_k(self, enthalpy_w: float, guess_k: float) -> float:
        for _ in range(3):
            guess_k += (enthalpy_w - self.enthalpy_w(guess_k)) / self.capacity_w_k(guess_k)
        return guess_k


NO_GAS = GasStream(0.0, 0.0, 0.0, [0.0] * 6, [0.0] * 6)


@dataclass(frozen=True, slots=True)
class Coal:
    """The heat, air demand and products of 1 kg of coal."""

    lhv_j: float
    moisture: float
    air_mol: float  # dry air for complete combustion
    refuse_loss_j: float  # unburnt carbon, and the heat of what falls into the hopper
    products: GasStream  # what it adds to the air, fly ash included

    @classmethod
    def from_fuel(
        cls, fuel: Fuel, boiler: Boiler, excess_air: float, burnout: float = 1.0
    ) -> "Coal":
        """``burnout`` scales the carbon in the refuse about its tested value."""
        losses = boiler.losses
        tests = np.array([(test.excess_air, test.carbon) for test in losses.carbon_by_excess_air])
        carbon = burnout * float(np.interp(excess_air, tests[:, 0], tests[:, 1]))
        refuse = float(refuse_kg(fuel, carbon))
        refuse_j_k = refuse * losses.refuse_specific_heat
        hopper_j_k = (1 - losses.fly_ash_fraction) * refuse_j_k
        products = Combustion(fuel, carbon * refuse).flue_gas(0.0, refuse_j_k - hopper_j_k)
        return cls(
            float(fuel.lhv_j_kg),
            float(fuel.moisture),
            float(stoichiometric_air_mol(fuel)),
            carbon * refuse * losses.carbon_heating_value
            + hopper_j_k * (losses.hopper_temperature - REFERENCE_K),
            GasStream.from_gas(products),
        )


class SingleZoneFurnace:
    """Gurvich's single zone. The gas stores no heat."""

    def __init__(self, boiler: Boiler) -> None:
        furnace = boiler.furnace
        self._model = FurnaceModel(
            require(furnace.wall_area, "boiler.furnace.wall_area"),
            furnace.flame_position,
            furnace.flame_emissivity,
        )
        self._adiabatic_k = 2100.0
        self.exit_k = 1400.0

    def absorb(self, gas: GasStream, released_w: float, psi: float, wall_k: float) -> float:
        """Return the heat that the walls absorb. With no flame, air leaves as hot as they are."""
        flame_k = self._adiabatic_k = gas.temperature_k(released_w, self._adiabatic_k)
        for _ in range(2):
            cooled_k = min(self.exit_k, flame_k - 1.0)
            capacity_w_k = (released_w - gas.enthalpy_w(cooled_k)) / (flame_k - cooled_k)
            exit_k = float(self._model.exit_temperature_k(psi, flame_k, capacity_w_k))
            self.exit_k = max(exit_k, wall_k)
        return released_w - gas.enthalpy_w(self.exit_k)
