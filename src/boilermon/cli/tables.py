"""Hand-kept tables in and plain CSV out, for the studies and the inspections."""

import math
import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING

from boilermon.cli.terminal import note
from boilermon.core.errors import InputError

if TYPE_CHECKING:
    from pydantic import ValidationError

    from boilermon.sources.files.table import Table


def spare_inputs(inputs: Iterable[Path | None], out: Path | None, names: Iterable[str]) -> None:
    """Refuses an --out that would write one of these names over an input."""
    written = [(out / name).resolve() for name in names] if out else []
    for file in inputs:
        if file and file.resolve() in written:
            raise InputError(f"{file} would be overwritten. Give --out another folder.")


def known_columns(
    table: "Table", known: Collection[str], synonyms: Mapping[str, str] | None = None
) -> dict[str, str]:
    """The file's spelling of each known column: "Wall (mm)" is wall_mm.

    A near miss is refused, because ignoring it would put a default in its place.
    """
    found: dict[str, str] = {}
    ignored = []
    for column in table.columns:
        key = re.sub(r"[\W_]+", "_", re.sub("[µμ]", "u", column.lower())).strip("_")
        key = (synonyms or {}).get(key, key)
        if key in found:
            raise InputError(f"{table.path}: two columns mean {key}. Keep one.")
        if key in known:
            found[key] = column
        else:
            ignored.append((key, column))
    absent = [name for name in known if name not in found]
    for key, column in ignored:
        stems = (key, key.rpartition("_")[0])
        in_another_unit = [
            name for name in absent if name.rpartition("_")[0] in filter(None, stems)
        ]
        if near := in_another_unit or get_close_matches(key, absent, cutoff=0.87):
            raise InputError(
                f"{table.path}: the column {column!r} is not known. Did you mean {near[0]!r}? "
                "Rename it, and mind the unit in the name."
            )
    for text in table.notes:
        note(text)
    if ignored:
        note(f"{table.path.name}: not used: {', '.join(column for _, column in ignored)}.")
    return found


def first_problem(error: "ValidationError") -> tuple[str, str]:
    """The field at fault, and what is wrong with it."""
    details = error.errors()[0]
    cause = details.get("ctx", {}).get("error")
    field = str((*details["loc"], *getattr(cause, "key", ()), "")[0])
    if details["type"] == "missing":
        return field, "is needed. Fill it in."
    return field, str(cause or f"{details['msg'].replace('Input', repr(details['input']))}.")


def as_csv(rows: Sequence[Mapping[str, object]], columns: Iterable[str] = ()) -> bytes:
    """Numbers to seven digits, and an empty cell for what is unknown."""
    import polars as pl

    from boilermon.core.spreadsheet import escape_formula

    cells = []
    for name in columns or dict.fromkeys(key for row in sorted(rows, key=len)[::-1] for key in row):
        values = [row.get(name) for row in rows]
        column = pl.Series(name, list(map(_spelt, values)), dtype=pl.String)
        is_text = any(isinstance(value, str) for value in values)
        cells.append(escape_formula(column) if is_text else column)
    table = pl.DataFrame(cells)
    table.columns = escape_formula(pl.Series(table.columns, dtype=pl.String)).to_list()
    return table.write_csv().encode()


def print_csv(rows: Sequence[Mapping[str, object]], columns: Iterable[str] = ()) -> None:
    sys.stdout.buffer.write(as_csv(rows, columns))
    sys.stdout.flush()


def _spelt(value: object) -> str | None:
    if isinstance(value, float):
        return f"{value:.7g}" if math.isfinite(value) else None
    return None if value is None else str(value)
