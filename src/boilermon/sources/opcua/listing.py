"""Searches a server's variables, and formats them as CSV."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import astuple, fields
from fnmatch import fnmatchcase

import polars as pl

from boilermon.core.spreadsheet import escape_formula
from boilermon.sources.opcua.browsing import Variable, browse_variables
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.connection import Connector
from boilermon.sources.opcua.session import resolve_node, standard_node

_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_NEGATIVE_NUMBER = re.compile(r"-[\d.e+-]+")


async def search_variables(
    source: OpcUaSource, root: str | None, pattern: str, limit: int
) -> tuple[list[Variable], bool]:
    """Return the variables whose node, path or description contains a glob pattern.

    The second value is True if the search stopped after examining ``limit`` variables.
    """
    found: list[Variable] = []
    count, pattern = 0, f"*{pattern.lower()}*"
    async with Connector(source).open_session() as session:
        start = standard_node("ObjectsFolder")
        if root:
            start = resolve_node(source.parse_node(root), await session.get_namespace_array())
        async for variable in browse_variables(session, start):
            if (count := count + 1) > limit:
                return found, True
            texts = (variable.node, variable.path, variable.description)
            if any(fnmatchcase(text.lower(), pattern) for text in texts):
                found.append(variable)
    return found, False


def format_csv(variables: Sequence[Variable]) -> str:
    """Format variables as CSV in which the server's text cannot act as a formula or an escape."""
    cells = [_CONTROL_CHARACTER.sub(" ", cell) for v in variables for cell in astuple(v)]
    escaped = escape_formula(pl.Series(cells, dtype=pl.String))
    texts = [
        cell if _NEGATIVE_NUMBER.fullmatch(cell) else safe
        for cell, safe in zip(cells, escaped, strict=True)
    ]
    names = [field.name for field in fields(Variable)]
    rows = (texts[start : start + len(names)] for start in range(0, len(texts), len(names)))
    csv.writer(table := io.StringIO(), lineterminator="\n").writerows([names, *rows])
    return table.getvalue()
