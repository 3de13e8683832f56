"""What the cells of a value column come to: numbers, states of a switch, or bad samples."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.core.formatting import format_count, format_list
from boilermon.sources.files.grid import Grid, quoted
from boilermon.sources.files.spool import BAD, Array
from boilermon.sources.files.timestamps import Split

_SWITCH_WORDS = {
    **dict.fromkeys(("true", "on", "yes", "running", "open", "active"), 1.0),
    **dict.fromkeys(("false", "off", "no", "stopped", "closed", "inactive"), 0.0),
}
_WORDS_KEPT = 100


@dataclass(frozen=True, slots=True)
class Batch:
    """Rows of one table in the order of the file, shaped as in a spooled piece."""

    table: int
    split: Split
    values: Array
    series: NDArray[np.intp]
    is_long: bool = False


class Words:
    """Reads the cells of one file that hold no number, and counts those that are lost."""

    def __init__(self, grid: Grid) -> None:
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
        """On and Off become 1 and 0 for a switch, any other word BAD, and an empty cell NaN.

        Where `is_switch` is None, a tag is one if it has no number but 0 and 1.
        """
        values: Array = numbers.to_numpy()
        if numbers.null_count() == cells.null_count():
            return values
        rows = (numbers.is_null() & cells.is_not_null()).arg_true()
        words = cells[rows].cast(pl.String).str.strip_chars()
        at, values = rows.to_numpy(), values.copy()
        tag_of_row = np.zeros(len(values), np.intp) if tag_of_row is None else tag_of_row
        is_analogue = np.bincount(tag_of_row, np.abs(values * (values - 1)) > 0, len(tags)) > 0
        switches = np.array(
            [not a if s is None else s for s, a in zip(is_switch, is_analogue, strict=True)]
        )
        states = words.str.to_lowercase().replace_strict(_SWITCH_WORDS, default=BAD).to_numpy()
        values[at] = np.where(switches[tag_of_row[at]], states, BAD)
        values[at[(words == "").to_numpy()]] = np.nan
        if (is_lost := values[at] == BAD).any():
            line = lines[int(at[is_lost][0])]
            self._first_line = min(self._first_line or line, line)
            for tag, count in zip(
                *np.unique(tag_of_row[at[is_lost]], return_counts=True), strict=True
            ):
                self._by_tag[tags[tag]] += int(count)
            lost = words.filter(is_lost).value_counts(sort=True).head(10)
            self._words.update(dict(lost.iter_rows()))
            self._words = Counter(dict(self._words.most_common(_WORDS_KEPT)))
        return values

    def account(self) -> None:
        if self._words:
            words = [quoted(word) for word, _ in self._words.most_common(4)]
            tags = [f"{tag} ({count:,})" for tag, count in self._by_tag.most_common()]
            self._grid.notes.append(
                f"no number in {format_count(self._by_tag.total(), 'cell')}, taken as missing "
                f"(first: line {self._first_line}): {', '.join(words)} in {format_list(tags, 5)}."
            )
