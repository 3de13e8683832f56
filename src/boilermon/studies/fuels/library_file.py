"""Reads a fuel library: a table of laboratory analyses, one fuel per row."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from unicodedata import normalize

from pydantic import ValidationError

from boilermon.config.site.files import Files
from boilermon.core.arguments import require_range
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list
from boilermon.sources.files.table import InputRow, InputTable, read_table
from boilermon.sources.files.table_columns import first_problem, match_columns
from boilermon.studies.ash.melts_file import read_melt_tables
from boilermon.studies.fuels.analysis import ASH_PARTS, LibraryFuel
from boilermon.studies.fuels.library import FuelLibrary

MAX_FUELS = 1000
_NAME_COLUMNS = ("fuel", "coal", "name")
_COLUMN_SYNONYMS = {
    **{"carbon": "c", "hydrogen": "h", "oxygen": "o", "nitrogen": "n"},
    **{"sulphur": "s", "sulfur": "s", "chlorine": "cl", "idt_ox_c": "idt_c", "ht_ox_c": "ht_c"},
    **{"ft_ox_c": "flow_temperature", "ft_c": "flow_temperature"},  # unused, but not misspelt
}
_PER_CENT_SUFFIXES = ("", "_pct", "_wt", "_wt_pct")
_BASIS_SYNONYMS = {
    "as_received": "as_received",
    "ar": "as_received",
    "as_fired": "as_received",
    "db": "dry",
}
_BASIS_SYNONYMS |= {"dry_ash_free": "daf", "dry_and_ash_free": "daf"}
_MAY_BE_BOUNDS = (*ASH_PARTS, "s", "cl", "n", "idt_c", "ht_c")
_BOUND = r"(?P<sign>[<>])\s*(?P<value>\d+(?:[.,]\d{1,2})?)"


def read_library(
    path: Path,
    options: Files,
    on_note: Callable[[str], None],
    melt_file: Path | None = None,
    capture: float | None = None,
    *,
    by_heat: bool = True,
) -> FuelLibrary:
    """Read the fuels, and any melt tables. ``by_heat`` is the basis of the blends in those."""
    require_range("--capture", capture, 0, 1)
    library = FuelLibrary(_read_analyses(path, options, on_note), capture=capture)
    if melt_file is None:
        return library
    # The sheet and the header line are those of the library only.
    melt_options = Files().model_copy(
        update={"decimal": options.decimal, "encoding": options.encoding}
    )
    tables = read_melt_tables(melt_file, melt_options, library, on_note, by_heat=by_heat)
    return replace(library, melt_tables=tables)


def _read_analyses(
    path: Path, options: Files, on_note: Callable[[str], None]
) -> dict[str, LibraryFuel]:
    table = read_table(path, options=options)
    if len(table.rows) > MAX_FUELS:
        raise InputError(f"{path}: over {MAX_FUELS:,} fuels. Split the table.")
    columns = _match_library_columns(table, on_note)
    name_column = next((columns[key] for key in _NAME_COLUMNS if key in columns), None)
    if name_column is None or "ash" not in columns:
        raise InputError(
            f"{path}: a fuel library needs the columns fuel, ash and a heating value. "
            "docs/studies/fuel-advisor.md lists them all."
        )
    analyses: dict[str, LibraryFuel] = {}
    for row in table.rows:
        if not (name := row.text(name_column)) or name in analyses:
            raise row.error(
                name_column, f"{name!r} is empty or already used. Give each fuel its own name."
            )
        cells = {
            k: _read_cell(row, column, k) for k, column in columns.items() if k not in _NAME_COLUMNS
        }
        try:
            analyses[name] = LibraryFuel.model_validate(
                {k: v for k, v in cells.items() if v is not None}
            )
        except ValidationError as error:
            key, problem = first_problem(error)
            raise row.error(f"{name}: {columns.get(key, key)}" if key else name, problem) from None
    for text in _list_assumptions(analyses):
        on_note(text)
    return analyses


def _match_library_columns(table: InputTable, on_note: Callable[[str], None]) -> dict[str, str]:
    fields = LibraryFuel.model_fields
    keys_by_name = dict(zip(fields, fields, strict=True)) | _COLUMN_SYNONYMS
    spellings = {
        name + unit: key for name, key in keys_by_name.items() for unit in _PER_CENT_SUFFIXES
    }
    columns = match_columns(table, [*_NAME_COLUMNS, *fields], spellings, on_note=on_note)
    for column in table.columns:
        stem = keys_by_name.get(re.split(r"[\W_]", column.lower())[0])
        if column not in columns.values() and stem and stem not in columns:
            raise InputError(
                f"{table.path}: the column {column!r} is not known. Name it {stem!r} if it is in "
                "per cent, and give the basis in the column basis."
            )
    return columns


def _read_cell(row: InputRow, column: str, key: str) -> float | str | None:
    text = row.text(column)
    if key in ("basis", "kind"):
        word = re.sub(r"\W+", "_", normalize("NFKC", text).lower()).strip("_")
        return _BASIS_SYNONYMS.get(word, word) or None
    if key in _MAY_BE_BOUNDS and (bound := re.fullmatch(_BOUND, text)):
        # "<0.01" is below the detection limit: use half. ">1500" is above the test furnace's range.
        value = float(bound["value"].replace(",", "."))
        if key.endswith("_c") == (bound["sign"] == ">"):
            return value if key.endswith("_c") else value / 2
    return row.optional_number(column)


def _list_assumptions(analyses: Mapping[str, LibraryFuel]) -> list[str]:
    """One sentence for each assumption, with the fuels that it applies to."""
    assumptions: dict[str, Callable[[LibraryFuel], bool]] = {
        "no moisture is given, so the fuel is taken as dry": lambda a: a.moisture is None,
        "C, H, O and N are estimated from the heating value": lambda a: a.is_estimated,
        "there is no ash analysis, so there are no ash results": lambda a: a.sio2 is None,
        "the basis is daf, so the ash content is read as dry basis": lambda a: a.basis == "daf",
        "treated as biomass (set the column kind to change this)": (
            lambda a: a.is_biomass and not a.kind
        ),
    }
    return [
        f"{assumption}: {format_list(names, 12)}."
        for assumption, applies in assumptions.items()
        if (names := [name for name, analysis in analyses.items() if applies(analysis)])
    ]
