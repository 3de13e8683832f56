"""Air and flue gas per kg of fuel, from an element balance.

Excess air λ is the dry air supplied over that which would burn the fuel completely.
Carbon monoxide and nitrogen oxides are neglected; all sulphur burns to SO2.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from boilermon.physics.basics import Array, Value
from boilermon.physics.combustion.fuel import Fuel
from boilermon.physics.fluids.gas import (
    DRY_AIR,
    SPECIES,
    Gas,
    humid_air,
    humid_air_mol,
    vapour_per_dry_air,
)

_CARBON_KG, _H2_KG, _O2_KG, _N2_KG = 0.012011, 0.002016, 0.031998, 0.028014  # per mole
_SULPHUR_KG, _WATER_KG = 0.03206, 0.018015
_O2_IN_AIR = float(DRY_AIR[SPECIES.index("O2")])


def refuse_kg(fuel: Fuel, carbon_in_refuse: Value) -> Value:
    """Ash plus the carbon left in it."""
    return fuel.ash / (1 - carbon_in_refuse)


def stoichiometric_air_mol(fuel: Fuel) -> Value:
    """Dry air that burns one kg completely."""
    oxygen_mol = fuel.carbon / _CARBON_KG + fuel.hydrogen / _H2_KG / 2 + fuel.sulphur / _SULPHUR_KG
    return (oxygen_mol - fuel.oxygen / _O2_KG) / _O2_IN_AIR


@dataclass(frozen=True, slots=True)
class Combustion:
    """One kg of a fuel, burnt in humid air but for ``unburnt_carbon_kg``."""

    fuel: Fuel
    unburnt_carbon_kg: Value = 0.0
    humidity_kg_kg: float = 0.0

    def air(self, excess_air: Value) -> Gas:
        return humid_air(excess_air * stoichiometric_air_mol(self.fuel), self.humidity_kg_kg)

    def flue_gas(self, excess_air: Value, dust_j_k: ArrayLike = 0.0) -> Gas:
        air_mol = humid_air_mol(excess_air * stoichiometric_air_mol(self.fuel), self.humidity_kg_kg)
        pairs = zip(air_mol, self._change_mol(), strict=True)
        return Gas.of(np.broadcast_arrays(*(a + b for a, b in pairs)), dust_j_k)

    def excess_air(self, oxygen: Value, *, dry: bool) -> Array:
        """λ from the mole fraction of O2 in the wet or the dry gas; NaN unless gas can hold it.

        The familiar 21/(21 − O2) is an approximation for dry gas, and reads low on wet.
        """
        change = self._change_mol()
        gain_mol = sum(change) - (change[SPECIES.index("H2O")] if dry else 0.0)
        per_dry_air = 1.0 if dry else 1.0 + vapour_per_dry_air(self.humidity_kg_kg)
        headroom = np.asarray(_O2_IN_AIR - oxygen * per_dry_air)
        headroom = np.where((headroom > 0) & (np.asarray(oxygen) >= 0), headroom, np.nan)
        air_mol = (oxygen * gain_mol - change[SPECIES.index("O2")]) / headroom
        return np.asarray(air_mol / stoichiometric_air_mol(self.fuel))

    def _change_mol(self) -> list[Value]:
        """What burning adds to the air, by species."""
        fuel = self.fuel
        unburnt_mol = self.unburnt_carbon_kg / _CARBON_KG
        return [
            fuel.carbon / _CARBON_KG - unburnt_mol,
            fuel.hydrogen / _H2_KG + fuel.moisture / _WATER_KG,
            fuel.sulphur / _SULPHUR_KG,
            fuel.nitrogen / _N2_KG,
            unburnt_mol - stoichiometric_air_mol(fuel) * _O2_IN_AIR,
            0.0,
        ]
