"""Low-temperature fouling: at what temperature soluble alkali condenses, and as which salts."""

from importlib.util import find_spec

import numpy as np

from boilermon.core.errors import InputError
from boilermon.physics.ash.salts import SALT_FORMS, SaltEquilibrium, solve_salt_equilibrium
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.combustion.feedstock import CHLORINE_KG_MOL, Feedstock, handbook_air_and_gas
from boilermon.physics.fluids.gas import SPECIES
from boilermon.studies.fuels.library import Blend
from boilermon.studies.rows import ResultRow

_TEMPERATURES_C = range(1300, 399, -50)
_TRACE_KG = 1e-8
_SUMMARY_COLUMNS = ("salt_onset_c", "sulphate_g_kg", "chloride_g_kg")


def require_cantera() -> None:
    """Raise an error with installation advice if the optional Cantera is missing."""
    if find_spec("cantera") is None:
        raise InputError(
            "The salt calculation needs Cantera. In the checkout, run pip install '.[ash]'."
        )


def salts_by_temperature(blend: Blend) -> list[ResultRow]:
    """The fraction of the potassium in each form, by temperature. Empty without soluble alkali."""
    feed, rows = blend.feed(), list[ResultRow]()
    for capture in dict.fromkeys([float(blend.library.alkali_capture(feed)[0]), 0.0]):
        moles = _flue_gas_mol(feed, capture)
        for celsius in _TEMPERATURES_C if _has_salts(moles) else ():
            salts = _equilibrium_at(moles, celsius)
            row: ResultRow = {"alkali_capture": capture, "t_c": celsius}
            total_mol = moles["KOH"] or np.nan
            row |= {
                f"k_{form}": round(salts.potassium_mol[form] / total_mol, 5) for form in SALT_FORMS
            }
            rows.append(row | {"condensed_g_kg": 1e3 * salts.condensed_kg})
    return rows


def salt_summary(blend: Blend) -> ResultRow:
    """Condensation onset and salt masses, with alkali capture and with none (the worst case)."""
    feed = blend.feed()
    captured = _summarise(_flue_gas_mol(feed, float(blend.library.alkali_capture(feed)[0])))
    names = (*_SUMMARY_COLUMNS, *(f"uncaptured_{name}" for name in _SUMMARY_COLUMNS))
    return dict(zip(names, (*captured, *_summarise(_flue_gas_mol(feed, 0.0))), strict=True))


def _summarise(moles: dict[str, float]) -> tuple[float, float, float]:
    if np.isnan(sum(moles.values())):
        return np.nan, np.nan, np.nan
    if not _has_salts(moles):
        return np.nan, 0.0, 0.0
    states = {celsius: _equilibrium_at(moles, celsius) for celsius in _TEMPERATURES_C}
    onset_c = next((float(t) for t, s in states.items() if s.condensed_kg > _TRACE_KG), np.nan)
    # Bisect to 1 K between the 50 K steps.
    for step_k in (32, 16, 8, 4, 2, 1) if onset_c < _TEMPERATURES_C[0] else ():
        onset_c += step_k * (_equilibrium_at(moles, onset_c + step_k).condensed_kg > _TRACE_KG)
    sulphate, chloride = (
        1e3 * float(np.max([state.mass_kg[form] for state in states.values()]))
        for form in ("sulphate_condensed", "chloride_condensed")
    )
    return onset_c, sulphate, chloride


def _equilibrium_at(moles: dict[str, float], celsius: float) -> SaltEquilibrium:
    return solve_salt_equilibrium(moles, celsius + ZERO_CELSIUS_K)


def _has_salts(moles: dict[str, float]) -> bool:
    return moles["KOH"] + moles["NaOH"] > 0 and not np.isnan(moles["HCL"])


def _flue_gas_mol(feed: Feedstock, capture: float) -> dict[str, float]:
    free_ash_kg = (1 - capture) * feed.fuel.ash
    moles = dict(zip(SPECIES[:-1], handbook_air_and_gas(feed.fuel)[1].moles, strict=False))
    moles["KOH"] = free_ash_kg * feed.biomass_oxides.cation_mol("k2o")
    moles["NaOH"] = free_ash_kg * feed.biomass_oxides.cation_mol("na2o")
    moles["HCL"] = feed.chlorine / CHLORINE_KG_MOL
    return {name: float(amount[0]) for name, amount in moles.items()}
