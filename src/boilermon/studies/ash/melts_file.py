"""Reads the user's melt tables, which come from an equilibrium calculation of the ash."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from boilermon.config.site.files import Files
from boilermon.core.errors import InputError
from boilermon.physics.ash.slagging import (
    FOULING_RANGE_C,
    SLAGGING_RANGE_C,
    VISCOSITY_REFERENCE_C,
    AshMelt,
    average_melt_curve,
)
from boilermon.sources.files.table import InputRow, read_table
from boilermon.sources.files.table_columns import match_columns
from boilermon.studies.ash.melts import MeltTable
from boilermon.studies.fuels.library import FuelLibrary, parse_blend

# A file gives either a melting curve, or its means over the slagging and fouling ranges.
_CURVE, _MEANS = ("t_c", "melt_fraction"), ("phi_sl", "phi_htf")
_VISCOSITY = "log10_mu_1250"


def read_melt_tables(
    path: Path,
    options: Files,
    library: FuelLibrary,
    on_note: Callable[[str], None],
    *,
    by_heat: bool,
) -> list[MeltTable]:
    """Return a table for each fuel or blend that the file's ``fuel`` column names."""
    table = read_table(path, ["fuel"], options)
    columns = match_columns(table, ["fuel", *_CURVE, *_MEANS, _VISCOSITY], on_note=on_note)
    is_curve = "t_c" in columns
    if not {*(_CURVE if is_curve else _MEANS), _VISCOSITY} <= columns.keys():
        raise InputError(
            f"{path}: melt tables need {_VISCOSITY}, with t_c and melt_fraction or with phi_sl "
            "and phi_htf."
        )
    rows_by_blend: dict[str, list[InputRow]] = {}
    for row in table.rows:
        rows_by_blend.setdefault(row.text(columns["fuel"]), []).append(row)
    tables = []
    for text, rows in rows_by_blend.items():
        blend = parse_blend(text, library, f"{path}: line {rows[0].line}", by_heat=by_heat)
        fractions = zip(blend.library.names, blend.mass_fractions[0].tolist(), strict=True)
        tables.append(MeltTable(dict(fractions), _read_melt(rows, columns, is_curve=is_curve)))
    return tables


def _read_melt(rows: list[InputRow], columns: Mapping[str, str], *, is_curve: bool) -> AshMelt:
    def fraction(row: InputRow, key: str) -> float:
        if not 0 <= (value := row.number(columns[key])) <= 1:
            raise row.error(columns[key], f"{value:g} is not a fraction from 0 to 1.")
        return value

    first = rows[0]
    viscosities = {row.optional_number(columns[_VISCOSITY]) or 0.0 for row in rows} - {0.0}
    if len(viscosities) != 1 or not 1 <= (log10_poise := viscosities.pop()) <= 15:
        problem = (
            f"give one value for each fuel: log10 of poise at {VISCOSITY_REFERENCE_C:g} °C, "
            "1 to 15."
        )
        raise first.error(columns[_VISCOSITY], problem)
    if not is_curve:
        if len(rows) > 1:
            raise rows[1].error(columns["fuel"], "has an earlier row too. Keep one.")
        return AshMelt(*np.array([*(fraction(first, key) for key in _MEANS), log10_poise]))
    curve = {row.number(columns["t_c"]): fraction(row, "melt_fraction") for row in rows}
    if (
        len(curve) < len(rows)
        or min(curve) > FOULING_RANGE_C[0]
        or max(curve) < SLAGGING_RANGE_C[1]
    ):
        problem = (
            f"must reach from {FOULING_RANGE_C[0]:g} to {SLAGGING_RANGE_C[1]:g} °C, each "
            "value once."
        )
        raise first.error(columns["t_c"], problem)
    celsius, molten = np.array(sorted(curve.items())).T
    return average_melt_curve(celsius, molten, log10_poise)
