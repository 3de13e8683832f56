"""The tables of ``boilermon study ash``, each with the notes that must be read with it."""

from collections.abc import Callable, Mapping

from boilermon.studies.ash.indices import ALKALI_CAVEAT, MELT_CAVEAT, ash_row
from boilermon.studies.ash.salts import salt_summary, salts_by_temperature
from boilermon.studies.fuels.library import Blend
from boilermon.studies.rows import ResultRow


def indices_table(
    blends: Mapping[str, Blend],
    gas_k: float,
    sticky_pa_s: float,
    on_progress: Callable[[float], None],
    *,
    with_salts: bool,
) -> tuple[list[ResultRow], list[str]]:
    """Return a row of slagging and fouling indices for each blend, and the notes."""
    rows: list[ResultRow] = []
    for name, blend in blends.items():
        salts = salt_summary(blend) if with_salts else {}
        rows.append({"fuel": name} | ash_row(blend, gas_k, sticky_pa_s) | salts)
        on_progress(len(rows) / len(blends))
    notes = [
        "the classical indices and their bands are information only: they fail on many coals.",
        MELT_CAVEAT,
    ]
    if any(float(row["free_alkali_g_kg"] or 0) > 0 for row in rows):
        notes.append(ALKALI_CAVEAT)
    return rows, notes


def salts_table(
    blends: Mapping[str, Blend], on_progress: Callable[[float], None]
) -> tuple[list[ResultRow], list[str]]:
    """Return the forms of each blend's potassium by temperature, and the notes."""
    rows: list[ResultRow] = []
    for done, (name, blend) in enumerate(blends.items(), start=1):
        rows += [{"fuel": name} | row for row in salts_by_temperature(blend)]
        on_progress(done / len(blends))
    return rows, [
        "only biomass has soluble alkali. A fuel without it, or without an ash analysis and Cl, "
        "has no rows."
    ]
