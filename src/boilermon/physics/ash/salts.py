"""Alkali salts in chemical equilibrium with flue gas, computed with Cantera."""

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
# Cantera's default density of 0.001 kg/m³ would give a salt a huge p v term.
_SALT_VOLUME = {"model": "constant-volume", "density": 2000.0}
_ANIONS = {"S": "sulphate", "Cl": "chloride", "C": "carbonate"}
SALT_FORMS = (
    *("hydroxide_gas", "chloride_gas", "sulphate_gas"),
    *("sulphate_condensed", "chloride_condensed", "carbonate_condensed", "hydroxide_condensed"),
)


@dataclass(frozen=True, slots=True)
class SaltEquilibrium:
    """The alkali at equilibrium, keyed by chemical form. All values are NaN if the solver failed.

    Free atoms and oxides count as hydroxide.

    Attributes
    ----------
    potassium_mol : Potassium in each form [mol].
    mass_kg : Mass of the potassium and sodium compounds of each form together [kg].
    """

    potassium_mol: Mapping[str, float]
    mass_kg: Mapping[str, float]

    @property
    def condensed_kg(self) -> float:
        """The mass of all liquid and solid salts [kg]."""
        return sum(mass for form, mass in self.mass_kg.items() if form.endswith("condensed"))


@cache
def _phases() -> tuple[Any, list[Any]]:
    import cantera

    species_by_name = {
        species.name: species for species in cantera.Species.list_from_file("nasa_gas.yaml")
    }
    gas = cantera.Solution(thermo="ideal-gas", species=[species_by_name[name] for name in _GASES])
    salts = []
    for species in cantera.Species.list_from_file("nasa_condensed.yaml"):
        if species.name.partition("(")[0] in _SALTS:
            with_density = cantera.Species.from_dict(
                species.input_data | {"equation-of-state": _SALT_VOLUME}
            )
            salts.append(cantera.Solution(thermo="fixed-stoichiometry", species=[with_density]))
    return gas, salts


def solve_salt_equilibrium(moles: Mapping[str, float], temperature_k: float) -> SaltEquilibrium:
    """Solve for the equilibrium of the alkali salts with flue gas at 1 atm.

        minimise G = Σ n_i μ_i(T, p),  with the amount of each element fixed

    The phases are one ideal gas and the pure condensed sulphates, chlorides, carbonates and
    hydroxides of potassium and sodium.

    Range: a condensed phase takes part only within the temperature range of its data. Pure phases
    have no eutectics, so melting points come out too high. There are no kinetics, so the sulphate
    is an upper bound. A solver failure gives NaN.

    Parameters
    ----------
    moles : The gas by Cantera's species names [mol], with chlorine as HCL and the alkali as KOH and
        NaOH.
    temperature_k : Temperature [K].

    References
    ----------
    Cantera's NASA data (nasa_gas.yaml, nasa_condensed.yaml). This is a substitute for the FactSage
    salt equilibrium of Plaza (2013), unverified: no published figure was available to check it.
    """
    import cantera

    gas, salts = _phases()
    phases = [gas, *(salt for salt in salts if salt.min_temp <= temperature_k < salt.max_temp)]
    gas.TPX = temperature_k, ATMOSPHERE_PA, dict(moles)
    mixture = cantera.Mixture([(gas, sum(moles.values())), *((salt, 0.0) for salt in phases[1:])])
    mixture.T, mixture.P = temperature_k, ATMOSPHERE_PA
    try:
        mixture.equilibrate("TP", solver="vcs", log_level=0)
    except cantera.CanteraError:
        return SaltEquilibrium(dict.fromkeys(SALT_FORMS, np.nan), dict.fromkeys(SALT_FORMS, np.nan))
    potassium_mol, mass_kg = dict.fromkeys(SALT_FORMS, 0.0), dict.fromkeys(SALT_FORMS, 0.0)
    members = ((phase, species) for phase in phases for species in phase.species())
    for (phase, species), amount_mol in zip(members, mixture.species_moles.tolist(), strict=True):
        atoms = species.composition
        if "K" in atoms or "Na" in atoms:
            anion = next((name for atom, name in _ANIONS.items() if atom in atoms), "hydroxide")
            form = f"{anion}_{'gas' if phase is gas else 'condensed'}"
            potassium_mol[form] += atoms.get("K", 0.0) * amount_mol
            mass_kg[form] += species.molecular_weight / 1e3 * amount_mol
    return SaltEquilibrium(potassium_mol, mass_kg)
