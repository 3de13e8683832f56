"""Alkali salts in equilibrium with flue gas, by Cantera and its NASA data.

A substitute for the second equilibrium of Plaza (2013), with no published figure to check it.
The phases are pure, so salts melt too high; there are no kinetics, so sulphate is an upper bound.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from boilermon.physics.basics import ATMOSPHERE_PA

_GASES = (
    *("N2", "O2", "CO2", "H2O", "CO", "H2", "OH", "O", "H", "SO2", "SO3", "H2SO4"),
    *("HCL", "CL", "CL2", "K", "KO", "KOH", "K2O2H2", "KCL", "K2CL2", "K2SO4"),
    *("Na", "NaO", "NaOH", "Na2O2H2", "NaCL", "Na2CL2", "Na2SO4"),
)
_SALTS = ("K2SO4", "KCL", "K2CO3", "KOH", "Na2SO4", "NaCL", "Na2CO3", "NaOH")
# Cantera's default of 0.001 kg/m³ would make the pressure's work on a salt huge.
_SALT_VOLUME = {"model": "constant-volume", "density": 2000.0}
_ANIONS = {"S": "sulphate", "Cl": "chloride", "C": "carbonate"}
FORMS = (
    *("hydroxide_gas", "chloride_gas", "sulphate_gas"),
    *("sulphate_condensed", "chloride_condensed", "carbonate_condensed", "hydroxide_condensed"),
)


@dataclass(frozen=True, slots=True)
class Salts:
    """By each of FORMS; NaN if the solver failed. Free atoms and oxides count as hydroxide."""

    potassium_mol: Mapping[str, float]
    mass_kg: Mapping[str, float]  # of the potassium and sodium salts together

    @property
    def condensed_kg(self) -> float:
        return sum(mass for form, mass in self.mass_kg.items() if form.endswith("condensed"))


@cache
def _phases() -> tuple[Any, list[Any]]:
    import cantera

    known = {species.name: species for species in cantera.Species.list_from_file("nasa_gas.yaml")}
    gas = cantera.Solution(thermo="ideal-gas", species=[known[name] for name in _GASES])
    salts = []
    for species in cantera.Species.list_from_file("nasa_condensed.yaml"):
        if species.name.partition("(")[0] in _SALTS:
            dense = cantera.Species.from_dict(
                species.input_data | {"equation-of-state": _SALT_VOLUME}
            )
            salts.append(cantera.Solution(thermo="fixed-stoichiometry", species=[dense]))
    return gas, salts


def equilibrium(moles: Mapping[str, float], temperature_k: float) -> Salts:
    """``moles`` is the gas by Cantera's names, with chlorine as HCL and alkali as KOH and NaOH."""
    import cantera

    gas, salts = _phases()
    phases = [gas, *(salt for salt in salts if salt.min_temp <= temperature_k < salt.max_temp)]
    gas.TPX = temperature_k, ATMOSPHERE_PA, dict(moles)
    mixture = cantera.Mixture([(gas, sum(moles.values())), *((salt, 0.0) for salt in phases[1:])])
    mixture.T, mixture.P = temperature_k, ATMOSPHERE_PA
    try:
        mixture.equilibrate("TP", solver="vcs", log_level=0)
    except cantera.CanteraError:
        return Salts(dict.fromkeys(FORMS, np.nan), dict.fromkeys(FORMS, np.nan))
    potassium_mol, mass_kg = dict.fromkeys(FORMS, 0.0), dict.fromkeys(FORMS, 0.0)
    members = ((phase, species) for phase in phases for species in phase.species())
    for (phase, species), amount_mol in zip(members, mixture.species_moles.tolist(), strict=True):
        atoms = species.composition
        if "K" in atoms or "Na" in atoms:
            anion = next((name for atom, name in _ANIONS.items() if atom in atoms), "hydroxide")
            form = f"{anion}_{'gas' if phase is gas else 'condensed'}"
            potassium_mol[form] += atoms.get("K", 0.0) * amount_mol
            mass_kg[form] += species.molecular_weight / 1e3 * amount_mol
    return Salts(potassium_mol, mass_kg)
