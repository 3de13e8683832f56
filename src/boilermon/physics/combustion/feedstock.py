"""Fuels with their chlorine and ash, one to a row, and their blends (Plaza 2013, appendix I)."""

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
# The firing for which the thesis works out its indices.
INDEX_EXCESS_AIR, INDEX_FLY_ASH_SHARE = 1.2, 0.9
_HANDBOOK_OXYGEN, _HANDBOOK_HUMIDITY = 0.21, 0.01
# Of the real gases at 0 °C and 1 atm, by species. Handbooks count argon as nitrogen.
_NORMAL_M3_MOL = np.array([22.26, 22.39, 21.89, 22.39, 22.39, 22.39]) / 1000


@dataclass(frozen=True, slots=True)
class Feedstock:
    """As received. NaN is what was not analysed, and spreads to every blend that holds it."""

    fuel: Fuel
    chlorine: Array
    oxides: Oxides
    biomass_oxides: Oxides  # the part of them that came with biomass, whose alkali is soluble
    biomass_share: Array  # by mass
    price_per_t: Array

    def blends(self, mass_shares: Array) -> "Feedstock":
        """One for each row of ``mass_shares``, whose columns are this one's rows."""
        fuels = [Fuel(*row) for row in np.array(astuple(self.fuel)).T]
        of_ash = self.ash_shares(mass_shares)
        return Feedstock(
            blend(fuels, list(mass_shares.T)),
            _weighted(self.chlorine, mass_shares),
            Oxides(*(_weighted(oxide, of_ash) for oxide in self.oxides)),
            Oxides(*(_weighted(oxide, of_ash) for oxide in self.biomass_oxides)),
            _weighted(self.biomass_share, mass_shares),
            _weighted(self.price_per_t, mass_shares),
        )

    def mass_shares(self, heat_shares: Array) -> Array:
        return _normalised(heat_shares / self.fuel.lhv_j_kg)

    def heat_shares(self, mass_shares: Array) -> Array:
        return _normalised(mass_shares * self.fuel.lhv_j_kg)

    def ash_shares(self, mass_shares: Array) -> Array:
        return _normalised(mass_shares * self.fuel.ash)

    @classmethod
    def joined(cls, parts: Sequence["Feedstock"]) -> Self:
        def columns(name: str) -> Array:
            values = (getattr(part, name) for part in parts)
            return np.hstack([astuple(v) if isinstance(v, Fuel) else v for v in values])

        return cls(
            Fuel(*columns("fuel")),
            columns("chlorine"),
            Oxides(*columns("oxides")),
            Oxides(*columns("biomass_oxides")),
            columns("biomass_share"),
            columns("price_per_t"),
        )


def _normalised(parts: Array) -> Array:
    return np.asarray(parts / parts.sum(axis=-1, keepdims=True))


def _weighted(values: Array, shares: Array) -> Array:
    return np.asarray(np.where(shares == 0, 0.0, shares * values).sum(axis=-1))


def handbook_gases(fuel: Fuel, excess_air: float = INDEX_EXCESS_AIR) -> tuple[Array, Gas]:
    """Moles of dry air, and the flue gas, as fuel handbooks reckon them: air with 21 % oxygen.

    Real air has 20.95 %, so 0.24 % more of it is needed. Only the tabulated volumes and the
    indices that were calibrated on them use this; every heat balance burns real air.
    """
    burning, oxygen = Combustion(fuel, 0.0, _HANDBOOK_HUMIDITY), SPECIES.index("O2")
    scale = DRY_AIR[oxygen] / _HANDBOOK_OXYGEN
    moles = burning.flue_gas(scale * excess_air).moles.copy()
    air_mol = np.asarray(scale * excess_air * stoichiometric_air_mol(fuel))
    enriched_mol = (_HANDBOOK_OXYGEN - DRY_AIR[oxygen]) * air_mol
    moles[oxygen] += enriched_mol
    moles[SPECIES.index("N2")] -= enriched_mol
    return air_mol, Gas.of(moles)


def normal_volumes_m3(fuel: Fuel, excess_air: float = INDEX_EXCESS_AIR) -> dict[str, Array]:
    """Of the dry air, each species of the flue gas, and the wet gas, per kg of fuel."""
    air_mol, gas = handbook_gases(fuel, excess_air)
    each = {name: gas.moles[i] * _NORMAL_M3_MOL[i] for i, name in enumerate(SPECIES)}
    each["N2"] += each.pop("Ar")
    air_m3 = air_mol * _NORMAL_M3_MOL[SPECIES.index("O2")]
    return {"air": air_m3, **each, "wet_gas": np.sum(list(each.values()), axis=0)}


def ash_burden_g_kg(fuel: Fuel) -> Array:
    """Fly ash in a kg of flue gas (eq. I-19)."""
    return np.asarray(1e3 * INDEX_FLY_ASH_SHARE * fuel.ash / handbook_gases(fuel)[1].mass_kg)
