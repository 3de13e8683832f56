"""Matches the columns of a hand-kept table to the fields of a model."""

import re
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches

from pydantic import ValidationError

from boilermon.core.errors import InputError
from boilermon.sources.files.table import InputTable

_MISSPELLING_SIMILARITY = 0.87


def match_columns(
    table: InputTable,
    known: Collection[str],
    synonyms: Mapping[str, str] | None = None,
    *,
    on_note: Callable[[str], None],
) -> dict[str, str]:
    """Return the file's spelling of each known column that it has: wall_mm may be "Wall (mm)".

    A column that looks like a misspelling, or is in another unit, is refused: ignoring it would
    silently use the default. Other unknown columns are listed in a note.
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
        similar = in_another_unit or get_close_matches(key, absent, cutoff=_MISSPELLING_SIMILARITY)
        if similar:
            raise InputError(
                f"{table.path}: the column {column!r} is not known. Did you mean {similar[0]!r}? "
                "Rename it, and check that its values are in the unit of that name."
            )
    for text in table.notes:
        on_note(text)
    if ignored:
        on_note(f"{table.path.name}: not used: {', '.join(column for _, column in ignored)}.")
    return found


def first_problem(error: ValidationError) -> tuple[str, str]:
    """Return the first field of a row that failed validation, and what is wrong with it."""
    details = error.errors()[0]
    cause = details.get("ctx", {}).get("error")
    field = str((*details["loc"], *getattr(cause, "key", ()), "")[0])
    if details["type"] == "missing":
        return field, "is needed. Fill it in."
    return field, str(cause or f"{details['msg'].replace('Input', repr(details['input']))}.")
