"""Flue gas, alkali vapour and ash from a fuel blend, for the fireside study (Asgaryan 2013)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from boilermon.physics.combustion.fuel import Fuel
from boilermon.physics.combustion.stoichiometry import Combustion
from boilermon.physics.fluids.gas import SPECIES, Gas

_FUEL_KEYS = ("c_pct", "h_pct", "o_pct", "n_pct", "s_pct", "moisture_pct", "ash_pct")
AS_RECEIVED_KEYS = (*_FUEL_KEYS, "cl_pct")  # these add up to 100 %
_ASH_KEYS = ("k2o_pct", "na2o_pct")  # per cent of the ash
ANALYSIS_KEYS = (*AS_RECEIVED_KEYS, *_ASH_KEYS)
# As received, from tables 3-1 to 3-5 of the thesis. They are used as printed, not normalised.
_ANALYSES = {
    "daw_mill": (74.15, 4.38, 10.49, 1.17, 1.28, 4.60, 4.20, 0.20, 0.50, 1.50),
    "el_cerrejon": (69.20, 4.80, 9.98, 1.42, 0.58, 5.80, 8.60, 0.02, 2.32, 1.06),
    "miscanthus": (43.59, 4.80, 35.52, 0.58, 0.11, 10.80, 4.60, 0.09, 12.69, 0.50),
    "cereal_coproduct": (43.30, 5.80, 35.57, 2.70, 0.16, 8.10, 4.20, 0.17, 24.72, 0.36),
}
THESIS_FUELS = {
    name: dict(zip(ANALYSIS_KEYS, values, strict=True)) for name, values in _ANALYSES.items()
}
BIOMASS_FUELS = ("miscanthus", "cereal_coproduct")
_CHLORINE_KG_MOL, _NITROGEN_KG_MOL, _K2O_KG_MOL, _NA2O_KG_MOL = 0.03545, 0.014007, 0.09420, 0.06198


def blend_analyses(
    first: Mapping[str, float], second: Mapping[str, float], fraction: float
) -> dict[str, float]:
    """Blend in a mass ``fraction`` of the second fuel. Ash oxides are weighted by mass of ash."""
    mixed = {key: (1 - fraction) * first[key] + fraction * second[key] for key in ANALYSIS_KEYS}
    ash_fraction = fraction * second["ash_pct"] / mixed["ash_pct"] if mixed["ash_pct"] else 0.0
    return mixed | {
        key: (1 - ash_fraction) * first[key] + ash_fraction * second[key] for key in _ASH_KEYS
    }


@dataclass(frozen=True, slots=True)
class CombustionGas:
    """The flue gas from one kg of fuel, burnt completely in dry air."""

    analysis: Mapping[str, float]
    gas: Gas  # the main species, for transport properties
    moles: Mapping[str, float]

    @classmethod
    def burn(cls, analysis: Mapping[str, float], excess_air: float) -> Self:
        """Burn a fuel of this analysis at this excess air ratio."""
        fuel = Fuel(*(analysis[key] / 100 for key in _FUEL_KEYS), lhv_j_kg=0.0)  # type: ignore[misc]
        gas = Combustion(fuel).flue_gas(excess_air)
        moles = dict(zip(SPECIES, gas.moles.tolist(), strict=True))
        # All chlorine leaves as HCl and all fuel nitrogen as NO: upper bounds, not emissions.
        hcl, no = (
            analysis["cl_pct"] / 100 / _CHLORINE_KG_MOL,
            analysis["n_pct"] / 100 / _NITROGEN_KG_MOL,
        )
        moles["H2O"] -= hcl / 2
        moles["N2"] -= no / 2
        moles["O2"] += hcl / 4 - no / 2
        return cls(analysis, gas, moles | {"HCl": hcl, "NO": no})

    @property
    def total_mol(self) -> float:
        return sum(self.moles.values())

    @property
    def molar_mass_kg(self) -> float:
        return float(self.gas.mass_kg) / self.total_mol

    @property
    def ash_per_gas(self) -> float:
        """The fuel's whole ash content per mass of flue gas [kg/kg]."""
        return self.analysis["ash_pct"] / 100 / float(self.gas.mass_kg)

    def sulphate_fractions(self, k_release: float, na_release: float) -> tuple[float, float]:
        """Mole fractions of K2SO4 and Na2SO4 vapour, from the fraction of each oxide released."""
        ash_kg_mol = self.analysis["ash_pct"] / 100 / self.total_mol
        return (
            k_release * ash_kg_mol * self.analysis["k2o_pct"] / 100 / _K2O_KG_MOL,
            na_release * ash_kg_mol * self.analysis["na2o_pct"] / 100 / _NA2O_KG_MOL,
        )
