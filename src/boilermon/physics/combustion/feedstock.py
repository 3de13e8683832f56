"""Fuels with their chlorine, ash analysis and price, and blends of them."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from boilermon.physics.ash.composition import Oxides
from boilermon.physics.basics import Array
from boilermon.physics.combustion.fuel import Fuel, blend
from boilermon.physics.combustion.stoichiometry import Combustion, stoichiometric_air_mol
from boilermon.physics.fluids.gas import DRY_AIR, SPECIES, Gas

CHLORINE_KG_MOL, SULPHUR_KG_MOL = 0.03545, 0.03206
# The firing conditions for which Plaza tabulates his indices.
INDEX_EXCESS_AIR, INDEX_FLY_ASH_FRACTION = 1.2, 0.9
_HANDBOOK_OXYGEN, _HANDBOOK_HUMIDITY = 0.21, 0.01
# Molar volumes of the real gases at 0 °C and 1 atm, by SPECIES. Argon counts as nitrogen.
_NORMAL_M3_MOL = np.array([22.26, 22.39, 21.89, 22.39, 22.39, 22.39]) / 1000


@dataclass(frozen=True, slots=True)
class Feedstock:
    """A table of fuels as received, with one fuel in each row of every array.

    Range: NaN marks what was not analysed, and spreads to every blend that contains that fuel.

    Attributes
    ----------
    fuel : Ultimate analysis and heating value.
    chlorine : Chlorine as a mass fraction of the fuel [-].
    oxides : Analysis of the ash [%].
    biomass_oxides : The part of ``oxides`` that came with biomass, whose alkali is soluble [%].
    biomass_fraction : Biomass as a mass fraction of the fuel [-].
    price_per_t : Price [currency/t].

    References
    ----------
    Plaza (2013), eqs. I-6 to I-8. Weighting the oxides by ash reproduces his table 6-2.
    """

    fuel: Fuel
    chlorine: Array
    oxides: Oxides
    biomass_oxides: Oxides
    biomass_fraction: Array
    price_per_t: Array

    def blend(self, by_mass: Array) -> "Feedstock":
        """Return one blend for each row of mass fractions.

            fuel properties:  x = Σ w_k x_k
            ash oxides:       x = Σ w_k A_k x_k / Σ w_k A_k,   A = ash content

        Parameters
        ----------
        by_mass : Mass fractions w [-], with one column per fuel. Each row adds up to 1.
        """
        fuels = [Fuel(*row) for row in np.array(astuple(self.fuel)).T]
        ash_fractions = self.ash_fractions(by_mass)
        return Feedstock(
            blend(fuels, list(by_mass.T)),
            _weighted_sum(self.chlorine, by_mass),
            Oxides(*(_weighted_sum(oxide, ash_fractions) for oxide in self.oxides)),
            Oxides(*(_weighted_sum(oxide, ash_fractions) for oxide in self.biomass_oxides)),
            _weighted_sum(self.biomass_fraction, by_mass),
            _weighted_sum(self.price_per_t, by_mass),
        )

    def mass_fractions(self, by_heat: Array) -> Array:
        """Convert fractions s of the heat input to mass fractions w [-].

        w_k = (s_k / LHV_k) / Σ (s_j / LHV_j)
        """
        return _normalise(by_heat / self.fuel.lhv_j_kg)

    def heat_fractions(self, by_mass: Array) -> Array:
        """Convert mass fractions w to fractions of the heat input [-]: w_k LHV_k / Σ w_j LHV_j."""
        return _normalise(by_mass * self.fuel.lhv_j_kg)

    def ash_fractions(self, by_mass: Array) -> Array:
        """Convert mass fractions w to fractions of the blend's ash [-]: w_k A_k / Σ w_j A_j."""
        return _normalise(by_mass * self.fuel.ash)

    @classmethod
    def concatenate(cls, parts: Sequence["Feedstock"]) -> Self:
        """Return one table with the rows of all these tables."""
        return cls(
            Fuel(*np.hstack([astuple(part.fuel) for part in parts])),
            np.hstack([part.chlorine for part in parts]),
            Oxides(*np.hstack([part.oxides for part in parts])),
            Oxides(*np.hstack([part.biomass_oxides for part in parts])),
            np.hstack([part.biomass_fraction for part in parts]),
            np.hstack([part.price_per_t for part in parts]),
        )


def _normalise(parts: Array) -> Array:
    return np.asarray(parts / parts.sum(axis=-1, keepdims=True))


def _weighted_sum(values: Array, fractions: Array) -> Array:
    return np.asarray(np.where(fractions == 0, 0.0, fractions * values).sum(axis=-1))


def handbook_air_and_gas(fuel: Fuel, excess_air: float = INDEX_EXCESS_AIR) -> tuple[Array, Gas]:
    """Return the dry air [mol/kg of fuel] and the flue gas for air with 21 % oxygen.

        n_air = λ n_O2,stoichiometric / 0.21,   humidity 0.01 kg/kg

    Fuel handbooks use this air. Real air has 20.95 % oxygen, so 0.24 % more of it is needed. Only
    the tabulated volumes and the indices calibrated on them use this function; every heat balance
    uses real air.

    Range: complete combustion, so λ ≥ 1; not checked.

    Parameters
    ----------
    fuel : The fuel as fired.
    excess_air : Excess air ratio λ [-].

    References
    ----------
    Plaza (2013), eqs. I-9 and I-12 to I-16.
    """
    combustion, oxygen = Combustion(fuel, 0.0, _HANDBOOK_HUMIDITY), SPECIES.index("O2")
    scale = DRY_AIR[oxygen] / _HANDBOOK_OXYGEN
    moles = combustion.flue_gas(scale * excess_air).moles.copy()
    air_mol = np.asarray(scale * excess_air * stoichiometric_air_mol(fuel))
    enriched_mol = (_HANDBOOK_OXYGEN - DRY_AIR[oxygen]) * air_mol
    moles[oxygen] += enriched_mol
    moles[SPECIES.index("N2")] -= enriched_mol
    return air_mol, Gas.from_moles(moles)


def normal_volumes_m3(fuel: Fuel, excess_air: float = INDEX_EXCESS_AIR) -> dict[str, Array]:
    """Return the volumes of air and flue gas at 0 °C and 1 atm [m³/kg of fuel].

        V_i = n_i v_i,   v = 22.26 L/mol for CO2, 21.89 for SO2, and 22.39 for the rest

    The keys are "air" (dry), "CO2", "H2O", "SO2", "N2" (with the argon), "O2" and "wet_gas".

    Range: complete combustion, so λ ≥ 1; not checked.

    Parameters
    ----------
    fuel : The fuel as fired.
    excess_air : Excess air ratio λ [-].

    Examples
    --------
    >>> carbon = Fuel(1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 32.8e6)
    >>> round(float(normal_volumes_m3(carbon, 1.0)["air"]), 2)  # 22.39 / 12.01 / 0.21
    8.88

    References
    ----------
    Plaza (2013), eqs. I-9 and I-12 to I-16.
    """
    air_mol, gas = handbook_air_and_gas(fuel, excess_air)
    volumes_m3 = {name: gas.moles[i] * _NORMAL_M3_MOL[i] for i, name in enumerate(SPECIES)}
    volumes_m3["N2"] += volumes_m3.pop("Ar")
    air_m3 = air_mol * _NORMAL_M3_MOL[SPECIES.index("O2")]
    return {"air": air_m3, **volumes_m3, "wet_gas": np.sum(list(volumes_m3.values()), axis=0)}


def ash_burden_g_kg(fuel: Fuel) -> Array:
    """Return the fly ash in the flue gas [g/kg of gas].

        C_ash = 1000 f A / m_gas

    A is the fuel's ash fraction, f = 0.9 the fraction of it that flies, and m_gas the flue gas at λ
    = 1.2 [kg/kg of fuel].

    Range: f and λ are fixed at the values behind Plaza's indices, whatever the boiler's own are.

    References
    ----------
    Plaza (2013), eq. I-19, with the f and λ that reproduce his tables I-13 and I-14.
    """
    return np.asarray(
        1e3 * INDEX_FLY_ASH_FRACTION * fuel.ash / handbook_air_and_gas(fuel)[1].mass_kg
    )
