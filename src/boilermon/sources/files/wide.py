"""Reads one wide export: a time column, and a column for each tag."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from math import isclose
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.config.files import DateOrder, Files
from boilermon.config.units import Dimension, Unit
from boilermon.errors import did_you_mean
from boilermon.sources.files.formats import open_grid
from boilermon.sources.files.grid import Chunk, quoted
from boilermon.sources.files.layout import find_layout, spellings
from boilermon.sources.files.numbers import NumberReader, looks_numeric
from boilermon.sources.files.stamps import Stamps
from boilermon.sources.files.zones import local_to_utc, time_zone
from boilermon.wording import counted, listed

Array = NDArray[np.float64]

_SWITCH_WORDS = {
    **dict.fromkeys(("true", "on", "yes", "running", "open", "active"), 1.0),
    **dict.fromkeys(("false", "off", "no", "stopped", "closed", "inactive"), 0.0),
}
_QUALITY_NAME = re.compile(r"(?<![a-z])(quality|validity|questionable)\W*$", re.IGNORECASE)
_WORDS_KEPT = 100
_LOST_ROWS_CHECKED = 1000


class WideFile:
    """Call `values` to the end, then `times`."""

    def __init__(self, path: Path, options: Files, tags: Mapping[str, Unit] | None) -> None:
        """Reads the given tags, or else every column."""
        self.grid = open_grid(path, options, tags or ())
        self._layout = find_layout(self.grid, options, tags or ())
        self._units = tags or {}
        self._columns = self._columns_of_tags(tags)
        self.tags = list(self._columns)
        self.stamps = Stamps(self.grid, self._layout.time_unit_s)
        self._numbers = NumberReader(self.grid, options.decimal)
        self._rows = 0
        self._rows_without_time = 0
        self._first_without_time = (0, "")
        self._words: Counter[str] = Counter()
        self._words_by_tag: Counter[str] = Counter()
        self._first_word_line = 0

    def values(self, on_progress: Callable[[float], None]) -> Iterator[Array]:
        """Rows by tags, in file order, of the rows that have a time stamp."""
        layout = self._layout
        of_tags = [column for columns in self._columns.values() for column in columns]
        of_time = [layout.time_column, *layout.other_time_columns]
        of_time += [] if layout.clock_column is None else [layout.clock_column]
        columns = sorted({*of_tags, *of_time})
        for chunk in self.grid.chunks(layout.first_line, len(layout.names), columns):
            chunk = self._timed_rows(chunk)
            cells = [chunk.cells[column] for column in of_tags]
            numbers = dict(zip(of_tags, self._numbers.read(cells, chunk.lines), strict=True))
            yield np.column_stack([self._readings(tag, chunk, numbers) for tag in self.tags])
            self._rows += len(chunk.lines)
            on_progress(chunk.share_read)
        self._account_for_losses()
        self.grid.head = []  # a replay may have thousands of files

    def times(self, order: DateOrder, *, is_given: bool, timezone: str | None) -> Array:
        """Unix seconds of each row; NaN where a local time has no one place in UTC."""
        time_s = self.stamps.seconds(order, is_given=is_given)
        is_naive = self.stamps.is_naive
        if timezone is None or not is_naive.any():
            return np.round(time_s, 3)
        local_s = time_s[is_naive]
        utc_s, is_skipped = local_to_utc(local_s, time_zone(timezone))
        reasons = {
            f"that {timezone} skips in spring. Check the time zone": is_skipped,
            f"that occurs twice in {timezone}, where the order of rows does not tell which is "
            "meant": np.isnan(utc_s) & ~is_skipped,
        }
        for reason, is_lost in reasons.items():
            if is_lost.any():
                first = np.datetime64(int(local_s[is_lost][0]), "s")
                rows = counted(int(is_lost.sum()), "row")
                self.grid.notes.append(f"dropped {rows} (first: {first}) at a time {reason}.")
        time_s[is_naive] = utc_s
        return np.round(time_s, 3)

    def warnings(self) -> Iterator[str]:
        """What the header says that the values, as read, do not reflect."""
        if flags := [quoted(name) for name in self._layout.names if _QUALITY_NAME.search(name)]:
            yield (
                f"Quality flags ({listed(flags, 2)}) are not applied: a number counts whatever "
                "its flag says. Export with bad values left empty."
            )
        for tag, own in self._units.items():
            for column in self._columns.get(tag, ()):
                stated = self._layout.units.get(column)
                if stated and not _may_be_the_same(stated, own):
                    yield (
                        f"{tag} is headed {stated.name}, but was read in the config's unit, "
                        f"{own.name}. If the file is right, every result from this tag is wrong: "
                        f"change tags.{tag}.unit."
                    )

    def _columns_of_tags(self, tags: Mapping[str, Unit] | None) -> dict[str, list[int]]:
        layout = self._layout
        of_time = {layout.time_column, layout.clock_column, *layout.other_time_columns}
        names = {c: name for c, name in enumerate(layout.names) if name and c not in of_time}
        found: dict[str, list[int]] = {}
        if tags is None:
            for column, name in names.items():
                found.setdefault(name, []).append(column)
            if not found:
                raise self.grid.error("no column besides the time has a name. Check the header.")
            filled = {c for _, cells in self.grid.head[-5:] for c, cell in enumerate(cells) if cell}
            if nameless := [str(c + 1) for c in sorted(filled - of_time - set(names))]:
                self.grid.notes.append(f"left out column {listed(nameless)} for want of a name.")
            return found
        for closeness in range(4):
            free = [tag for tag in tags if tag not in found]
            by_spelling = {tag.casefold() if closeness % 2 else tag: tag for tag in free}
            for column, name in list(names.items()):
                if tag := by_spelling.get(spellings(name)[closeness]):
                    found.setdefault(tag, []).append(column)
                    del names[column]
        if not found:
            example = next(iter(tags), "")
            raise self.grid.error(
                f"none of the config's tags is a column here; {example!r}, for one, is not. "
                f"{did_you_mean(example, names.values())}"
            )
        return found

    def _timed_rows(self, chunk: Chunk) -> Chunk:
        layout = self._layout
        stamps = chunk.cells[layout.time_column].cast(pl.String)
        for column in layout.other_time_columns:
            if len(rows := (chunk.cells[column] != stamps).arg_true()):
                raise self.grid.error(
                    f"columns {layout.time_column + 1} and {column + 1} hold different times. If "
                    "one of them is the time of the whole row, name it with --time-column. If "
                    "tables stand side by side, save each as a file of its own.",
                    chunk.lines[rows[0]],
                )
        if layout.clock_column is not None:
            dates = stamps.str.strip_chars().str.strip_suffix(" 00:00:00")
            stamps = dates + " " + chunk.cells[layout.clock_column].str.strip_chars()
        has_time = pl.Series(self.stamps.add(stamps, chunk.lines))
        if has_time.all():
            return chunk
        frame = pl.DataFrame({str(column): cells for column, cells in chunk.cells.items()})
        is_filled = pl.any_horizontal(pl.all().cast(pl.String).str.strip_chars() != "")
        lost = (frame.select(is_filled).to_series() & ~has_time).arg_true()
        if len(lost) and not self._rows_without_time:
            self._first_without_time = chunk.lines[lost[0]], stamps[lost[0]] or ""
        self._rows_without_time += len(lost)
        self._refuse_another_header(chunk, lost.head(_LOST_ROWS_CHECKED))
        cells = {column: cells.filter(has_time) for column, cells in chunk.cells.items()}
        return Chunk(chunk.lines.filter(has_time), cells, chunk.share_read)

    def _refuse_another_header(self, chunk: Chunk, rows: pl.Series) -> None:
        """Exports that were joined end to end must have had the same columns."""
        names = self._layout.names
        known = {name for name in names if name and not looks_numeric(name)}
        for row in rows:
            cells = {c: str(cells[row] or "").strip("\ufeff ") for c, cells in chunk.cells.items()}
            is_header = all(cell for c, cell in cells.items() if names[c]) and any(
                cell in known for cell in cells.values()
            )
            if is_header and any(cell != names[c] for c, cell in cells.items()):
                raise self.grid.error(
                    "a second header, with other columns. Save each table as a file of its own.",
                    chunk.lines[row],
                )

    def _readings(self, tag: str, chunk: Chunk, numbers: dict[int, pl.Series]) -> Array:
        first, *repeats = self._columns[tag]
        values = self._with_words_read(tag, chunk.cells[first], numbers[first], chunk.lines)
        for column in repeats:
            other = self._with_words_read(tag, chunk.cells[column], numbers[column], chunk.lines)
            if len(rows := (values != other).arg_true()):
                raise self.grid.error(
                    f"columns {first + 1} and {column + 1} both stand for {quoted(tag)}, but "
                    "differ. Rename one, or give --header-line.",
                    chunk.lines[rows[0]],
                )
            values = values.fill_null(other)
        return values.to_numpy()

    def _with_words_read(
        self, tag: str, cells: pl.Series, numbers: pl.Series, lines: pl.Series
    ) -> pl.Series:
        """On and Off become 1 and 0 for a switch. Any other word is a missing value."""
        if numbers.null_count() == cells.null_count() or cells.dtype != pl.String:
            return numbers
        words = cells.str.strip_chars()
        unit = self._units.get(tag)
        if unit.dimension is Dimension.STATE if unit else numbers.is_in([0.0, 1.0]).all():
            states = words.str.to_lowercase().replace_strict(_SWITCH_WORDS, default=None)
            numbers = numbers.fill_null(states)
        rows = (numbers.is_null() & (words != "")).arg_true()
        if len(rows):
            self._first_word_line = min(self._first_word_line or lines[rows[0]], lines[rows[0]])
            self._words_by_tag[tag] += len(rows)
            self._words.update(dict(words[rows].value_counts(sort=True).head(10).iter_rows()))
            self._words = Counter(dict(self._words.most_common(_WORDS_KEPT)))
        return numbers

    def _account_for_losses(self) -> None:
        grid, overlong = self.grid, self.grid.overlong_lines
        if len(overlong) > self._rows:
            raise grid.error(
                "most rows have more cells than the header. If the commas are decimal marks too, "
                "export with semicolons; otherwise check --separator and --header-line.",
                overlong[0],
            )
        line, stamp = self._first_without_time
        if self._rows_without_time > self._rows or not self._rows:
            raise grid.error(
                f"most rows have no readable time stamp; this one has {quoted(stamp)}. "
                "Write times like 2025-03-06 14:30:00, or give --time-column.",
                line,
            )
        if overlong:
            grid.notes.append(
                f"dropped {counted(len(overlong), 'row')} with more cells than the header "
                f"(first: line {overlong[0]})."
            )
        if self._rows_without_time:
            grid.notes.append(
                f"dropped {counted(self._rows_without_time, 'row')} with no readable time stamp "
                f"(first: line {line}, {quoted(stamp)})."
            )
        if self._words:
            words = [quoted(word) for word, _ in self._words.most_common(4)]
            tags = [f"{tag} ({count:,})" for tag, count in self._words_by_tag.most_common()]
            grid.notes.append(
                f"no number in {counted(self._words_by_tag.total(), 'cell')}, taken as missing "
                f"(first: line {self._first_word_line}): {', '.join(words)} in {listed(tags, 5)}."
            )


def _may_be_the_same(stated: Unit, own: Unit) -> bool:
    """A heading of "bar" or "%" leaves the basis open, and so agrees with any."""
    same_basis = not (stated.basis and own.basis) or stated.basis == own.basis
    same_size = isclose(stated.scale, own.scale) and isclose(stated.offset, own.offset)
    return own.dimension is Dimension.STATE or (same_basis and same_size)
