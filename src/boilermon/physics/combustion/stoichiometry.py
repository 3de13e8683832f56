"""Air demand and flue gas per kg of fuel, from an element balance.

The excess air ratio λ is the dry air supplied divided by the stoichiometric dry air. Carbon
monoxide and nitrogen oxides are neglected, and all sulphur burns to SO2.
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

_CARBON_KG, _H2_KG, _O2_KG, _N2_KG = 0.012011, 0.002016, 0.031998, 0.028014  # molar masses, kg/mol
_SULPHUR_KG, _WATER_KG = 0.03206, 0.018015
_O2_IN_AIR = float(DRY_AIR[SPECIES.index("O2")])


def refuse_kg(fuel: Fuel, carbon_in_refuse: Value) -> Value:
    """Return the mass of the ash together with its unburnt carbon [kg/kg of fuel].

        m = ash / (1 − c)

    Range: 0 ≤ c < 1; not checked.

    Parameters
    ----------
    fuel : The fuel as fired.
    carbon_in_refuse : Carbon c as a mass fraction of the refuse [-].

    Examples
    --------
    >>> coal = Fuel(0.81, 0.0, 0.0, 0.0, 0.0, moisture=0.0, ash=0.19, lhv_j_kg=26e6)
    >>> round(refuse_kg(coal, 0.05), 6)  # 0.19 / 0.95
    0.2

    References
    ----------
    A mass balance on the ash.
    """
    return fuel.ash / (1 - carbon_in_refuse)


def stoichiometric_air_mol(fuel: Fuel) -> Value:
    """Return the dry air that burns the fuel completely [mol/kg of fuel].

        n = (C / 12.011 + H / 4.032 + S / 32.06 − O / 31.998) / 0.2095,   elements in g/kg

    Range: any fuel of C, H, O, N and S.

    Examples
    --------
    >>> carbon = Fuel(1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 32.8e6)
    >>> round(stoichiometric_air_mol(carbon), 1)  # 1000 / 12.011 / 0.2095
    397.4

    References
    ----------
    An element balance, as in Plaza (2013), eq. I-9, but for air with 20.95 % oxygen.
    """
    oxygen_mol = fuel.carbon / _CARBON_KG + fuel.hydrogen / _H2_KG / 2 + fuel.sulphur / _SULPHUR_KG
    return (oxygen_mol - fuel.oxygen / _O2_KG) / _O2_IN_AIR


@dataclass(frozen=True, slots=True)
class Combustion:
    """The combustion of one kg of fuel in humid air.

    Range: λ ≥ 1. With less air the balance gives negative oxygen, not carbon monoxide.

    Attributes
    ----------
    fuel : The fuel as fired.
    unburnt_carbon_kg : Carbon that leaves with the ash [kg/kg of fuel].
    humidity_kg_kg : Water vapour in the air [kg/kg of dry air].

    References
    ----------
    An element balance, as in Plaza (2013), eqs. I-12 to I-16, with unburnt carbon added.
    """

    fuel: Fuel
    unburnt_carbon_kg: Value = 0.0
    humidity_kg_kg: float = 0.0

    def air(self, excess_air: Value) -> Gas:
        """Return the humid air supplied per kg of fuel at an excess air ratio λ [-]."""
        return humid_air(excess_air * stoichiometric_air_mol(self.fuel), self.humidity_kg_kg)

    def flue_gas(self, excess_air: Value, dust_j_k: ArrayLike = 0.0) -> Gas:
        """Return the wet flue gas per kg of fuel.

            n_i = n_i,air(λ) + Δn_i,   Δn = what combustion adds or, for O2, removes

        Parameters
        ----------
        excess_air : Excess air ratio λ [-].
        dust_j_k : Heat capacity of the fly ash in the gas [J/K per kg of fuel].
        """
        air_mol = humid_air_mol(excess_air * stoichiometric_air_mol(self.fuel), self.humidity_kg_kg)
        pairs = zip(air_mol, self._change_mol(), strict=True)
        return Gas.from_moles(np.broadcast_arrays(*(a + b for a, b in pairs)), dust_j_k)

    def excess_air(self, oxygen: Value, *, dry: bool) -> Array:
        """Return the excess air ratio λ [-] from the oxygen in the flue gas.

            λ = (x ΣΔn − Δn_O2) / ((0.2095 − x (1 + v)) n_stoichiometric)

        Δn is what combustion adds to the air, and v the vapour in the air [mol/mol of dry air]. On
        a dry basis both leave out water. The familiar 21 / (21 − O2) approximates this for dry gas,
        and reads low for wet gas.

        Range: NaN if x is negative, or not below the oxygen fraction of the air.

        Parameters
        ----------
        oxygen : Mole fraction x of O2 in the gas [-].
        dry : Whether x is on a dry basis. In-situ probes measure wet gas.

        Examples
        --------
        >>> carbon = Combustion(Fuel(1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 32.8e6))
        >>> round(float(carbon.excess_air(0.035, dry=True)), 4)  # 20.95 / (20.95 − 3.5)
        1.2006
        """
        change = self._change_mol()
        gain_mol = sum(change) - (change[SPECIES.index("H2O")] if dry else 0.0)
        per_dry_air = 1.0 if dry else 1.0 + vapour_per_dry_air(self.humidity_kg_kg)
        oxygen_deficit = np.asarray(_O2_IN_AIR - oxygen * per_dry_air)
        oxygen_deficit = np.where(
            (oxygen_deficit > 0) & (np.asarray(oxygen) >= 0), oxygen_deficit, np.nan
        )
        air_mol = (oxygen * gain_mol - change[SPECIES.index("O2")]) / oxygen_deficit
        return np.asarray(air_mol / stoichiometric_air_mol(self.fuel))

    def _change_mol(self) -> list[Value]:
        """Return what combustion adds to the air [mol/kg of fuel], in the order of SPECIES."""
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
