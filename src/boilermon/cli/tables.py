"""Prints and writes tables of results as CSV."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from boilermon.cli.terminal import note
from boilermon.core.formatting import format_list

Rows = Sequence[Mapping[str, object]]


def print_csv(rows: Rows, columns: Iterable[str] = ()) -> None:
    """Print rows to standard output. Without ``columns``, print every key that a row has."""
    sys.stdout.buffer.write(_encode_csv(rows, columns))
    sys.stdout.flush()


def write_study(out: Path, tables: Mapping[str, Rows], page_name: str, page: str) -> None:
    """Write each table as NAME.csv, and the page of plots, into the folder ``out``."""
    out.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        (out / f"{name}.csv").write_bytes(_encode_csv(rows))
    (out / page_name).write_text(page, encoding="utf-8")
    note(f"wrote {format_list([page_name, *(f'{name}.csv' for name in tables)])} in {out}.")


def _encode_csv(rows: Rows, columns: Iterable[str] = ()) -> bytes:
    """Numbers get seven digits, unknown values an empty cell, and text cannot be a formula."""
    import polars as pl

    from boilermon.core.spreadsheet import escape_formula

    longest_first = sorted(rows, key=len)[::-1]
    cells = []
    for name in columns or dict.fromkeys(key for row in longest_first for key in row):
        values = [row.get(name) for row in rows]
        column = pl.Series(name, list(map(_format_cell, values)), dtype=pl.String)
        is_text = any(isinstance(value, str) for value in values)
        cells.append(escape_formula(column) if is_text else column)
    table = pl.DataFrame(cells)
    table.columns = escape_formula(pl.Series(table.columns, dtype=pl.String)).to_list()
    return table.write_csv().encode()


def _format_cell(value: object) -> str | None:
    if isinstance(value, float):
        return f"{value:.7g}" if math.isfinite(value) else None
    return None if value is None else str(value)
