"""Converts text in value columns, such as "On" or "I/O Timeout", to states or bad samples."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.core.formatting import format_count, format_list
from boilermon.sources.files.grid import CellGrid, quote_cell
from boilermon.sources.files.spool import BAD, Array
from boilermon.sources.files.timestamps import SplitTimestamps

_SWITCH_WORDS = {
    **dict.fromkeys(("true", "on", "yes", "running", "open", "active"), 1.0),
    **dict.fromkeys(("false", "off", "no", "stopped", "closed", "inactive"), 0.0),
}
_MAX_WORDS = 100


@dataclass(frozen=True, slots=True)
class RowBatch:
    """Rows of one table in file order. `values` and `series` are shaped as in a Segment."""

    table: int
    timestamps: SplitTimestamps
    values: Array
    series: NDArray[np.intp]
    is_long: bool = False


class TextCellReader:
    """Converts the non-numeric cells of one file, and counts those that become bad samples."""

    def __init__(self, grid: CellGrid) -> None:
        self._grid = grid
        self._words: Counter[str] = Counter()
        self._by_tag: Counter[str] = Counter()
        self._first_line = 0

    def read(
        self,
        cells: pl.Series,
        numbers: pl.Series,
        lines: pl.Series,
        tags: Sequence[str],
        is_switch: Sequence[bool | None],
        tag_of_row: NDArray[np.intp] | None = None,
    ) -> Array:
        """Return the values: 1 or 0 for a switch's On or Off, BAD for other text, NaN if empty.

        Where `is_switch` is None, a tag counts as a switch if its only numbers are 0 and 1.
        """
        values: Array = numbers.to_numpy()
        if numbers.null_count() == cells.null_count():
            return values
        rows = (numbers.is_null() & cells.is_not_null()).arg_true()
        words = cells[rows].cast(pl.String).str.strip_chars()
        positions, values = rows.to_numpy(), values.copy()
        tag_of_row = np.zeros(len(values), np.intp) if tag_of_row is None else tag_of_row
        is_analogue = np.bincount(tag_of_row, np.abs(values * (values - 1)) > 0, len(tags)) > 0
        switches = np.array(
            [not a if s is None else s for s, a in zip(is_switch, is_analogue, strict=True)]
        )
        states = words.str.to_lowercase().replace_strict(_SWITCH_WORDS, default=BAD).to_numpy()
        values[positions] = np.where(switches[tag_of_row[positions]], states, BAD)
        values[positions[(words == "").to_numpy()]] = np.nan
        if (is_bad := values[positions] == BAD).any():
            line = lines[int(positions[is_bad][0])]
            self._first_line = min(self._first_line or line, line)
            for tag, count in zip(
                *np.unique(tag_of_row[positions[is_bad]], return_counts=True), strict=True
            ):
                self._by_tag[tags[tag]] += int(count)
            bad_words = words.filter(is_bad).value_counts(sort=True).head(10)
            self._words.update(dict(bad_words.iter_rows()))
            self._words = Counter(dict(self._words.most_common(_MAX_WORDS)))
        return values

    def report_dropped(self) -> None:
        """Add a note on the cells that held no number."""
        if self._words:
            words = [quote_cell(word) for word, _ in self._words.most_common(4)]
            tags = [f"{tag} ({count:,})" for tag, count in self._by_tag.most_common()]
            self._grid.notes.append(
                f"no number in {format_count(self._by_tag.total(), 'cell')}, treated as missing "
                f"(first: line {self._first_line}). Found {', '.join(words)} in "
                f"{format_list(tags, 5)}."
            )
