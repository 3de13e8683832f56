"""Reads the cases of a tube-life study from a table, one case per row."""

from collections.abc import Callable
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from boilermon.config import Config
from boilermon.config.site.files import Files
from boilermon.core.errors import InputError
from boilermon.sources.files.table import InputRow, read_table
from boilermon.sources.files.table_columns import first_problem, match_columns
from boilermon.studies.tube_life.study import Case

MAX_CASES = 1000
_NAME_COLUMNS = ("case", "model", "run", "name", "platen", "tube")


def read_cases(
    path: Path,
    options: Files,
    model: type[Case],
    config: Config | None,
    on_note: Callable[[str], None],
) -> dict[str, Case]:
    """Return the validated cases by name. A ``config`` adds its own steels."""
    table = read_table(path, options=options)
    if len(table.rows) > MAX_CASES:
        raise InputError(f"{table.path}: over {MAX_CASES:,} cases. Split the table.")
    fields = model.model_fields
    columns = match_columns(table, [*_NAME_COLUMNS, *fields], on_note=on_note)
    absent = [key for key, field in fields.items() if field.is_required() and key not in columns]
    if absent or not columns.keys() & fields.keys():
        raise InputError(
            f"{table.path}: this --method needs the columns {', '.join(absent) or 'of its cases'}. "
            "docs/studies/tube-studies.md lists them."
        )
    cases: dict[str, Case] = {}
    for row in table.rows:
        name_parts = (row.text(columns[key]) for key in _NAME_COLUMNS if key in columns)
        name = "-".join(filter(None, name_parts)) or str(len(cases) + 1)
        if name in cases:
            raise row.error("case", f"an earlier case is named {name!r} too. Rename one.")
        cells = {
            key: _read_cell(row, column, fields[key].annotation)
            for key, column in columns.items()
            if key in fields
        }
        given = {key: value for key, value in cells.items() if value is not None}
        try:
            cases[name] = model.model_validate(given, context=config and config.materials)
        except ValidationError as error:
            raise row.error(*first_problem(error)) from None
    defaults = [f"{k}={f.default}" for k, f in fields.items() if k not in columns and f.default]
    if defaults:
        on_note(f"columns that are left out take their defaults: {', '.join(defaults)}.")
    return cases


def _read_cell(row: InputRow, column: str, annotation: object) -> float | str | None:
    """Read a number or a word, whichever the field's type allows. Some fields allow both."""
    allowed = _flatten_type(annotation)
    words = {word.lower(): word for word in allowed if isinstance(word, str)}
    text = row.text(column)
    if text.lower() in words or not {int, float} & allowed:
        return words.get(text.lower(), text) or None
    return row.optional_number(column)


def _flatten_type(annotation: object) -> set[object]:
    """The types and literal words in a nested annotation."""
    parts = get_args(annotation)
    return set().union(*map(_flatten_type, parts)) if parts else {annotation}
