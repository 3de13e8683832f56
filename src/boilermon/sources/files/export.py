"""Reads one export into the spool, then converts its timestamps to UTC and sorts its rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from boilermon.config.site.files import Files
from boilermon.core.formatting import format_count
from boilermon.sources.files.catalogue import SeriesCatalogue
from boilermon.sources.files.formats import open_grid
from boilermon.sources.files.headings import TIME_NAME
from boilermon.sources.files.layout import TableLayout, find_layout
from boilermon.sources.files.long import LongReader, find_long_columns
from boilermon.sources.files.spool import BAD, Array, Segment, Spool, StoredArray
from boilermon.sources.files.timestamps import TimestampParser, to_unix_seconds
from boilermon.sources.files.wide import WideReader
from boilermon.sources.files.zones import LocalTimeConverter, time_zone

_MAX_BLANK_FRACTION = 0.02  # with more empty cells, the file may be a change-only export


@dataclass(frozen=True, slots=True)
class _SpooledBatch:
    timestamps: StoredArray
    values: StoredArray
    series: NDArray[np.intp] | StoredArray


class ExportFile:
    """One historian export. Call `read`, then `segments`.

    The steps are separate because any row of any file may determine the date order.
    """

    def __init__(
        self, path: Path, options: Files, catalogue: SeriesCatalogue, spool: Spool
    ) -> None:
        self.grid = grid = open_grid(path, options, catalogue.wanted or ())
        self._layout = layout = find_layout(grid, options, catalogue.wanted or ())
        self.parser = parser = TimestampParser(grid, layout.time_unit_s)
        columns = find_long_columns(grid, layout, options, catalogue)
        self.reader: LongReader | WideReader
        if columns:
            self.reader = LongReader(grid, layout, options, catalogue, parser, columns)
        else:
            self.reader = WideReader(grid, layout, options, catalogue, parser)
        parser.infer_order(_timestamps_with_numeric_times(layout))
        self.rows = 0
        self.has_blanks = self.has_naive_timestamps = False
        self._spool = spool
        self._tables: dict[int, list[_SpooledBatch]] = {}

    def read(self, on_progress: Callable[[float], None]) -> None:
        """Read and check the whole file, and store its values in the spool."""
        grid, layout, reader, spool = self.grid, self._layout, self.reader, self._spool
        blanks = cells = 0
        grid.number_columns = set(reader.value_columns)
        for chunk in grid.chunks(layout.first_line, len(layout.names), reader.columns):
            for batch in reader.batches(chunk):
                series = spool.put(batch.series) if batch.is_long else batch.series
                spooled = _SpooledBatch(
                    spool.put(batch.timestamps), spool.put(batch.values), series
                )
                self._tables.setdefault(batch.table, []).append(spooled)
                self.rows += len(batch.timestamps)
                self.has_naive_timestamps |= bool(batch.timestamps["is_naive"].any())
                blanks += int(np.count_nonzero(np.isnan(batch.values)))
                cells += batch.values.size
            on_progress(chunk.fraction_read)
        self.has_blanks = blanks > _MAX_BLANK_FRACTION * cells
        grid.report_ragged_rows(max(time_reader.rows for time_reader in reader.time_readers))
        for time_reader in reader.time_readers:
            time_reader.report_dropped()
        reader.report_dropped()
        # Free the sampled rows, because a replay may read thousands of files.
        for rows in (grid.head, layout.body, layout.above):
            rows.clear()

    def segments(self, days: Array, timezone: str | None, file_index: int) -> Iterator[Segment]:
        """Yield the rows as segments sorted by UTC time. `days` comes from `TimestampParser.days`.

        A row is dropped if a clock change makes its local time ambiguous or impossible.
        """
        view, backward_steps = self._spool.view, 0
        for table in self._tables.values():
            converter = None
            if timezone and self.has_naive_timestamps:
                converter = self._scan_local_times(table, days, timezone)
            last_s = -np.inf
            for batch in table:
                timestamps = view(batch.timestamps)
                time_s = to_unix_seconds(timestamps, days)
                is_ambiguous = np.zeros(len(timestamps), bool)
                if converter:
                    is_naive = timestamps["is_naive"]
                    time_s[is_naive], is_ambiguous[is_naive] = converter.to_utc(time_s[is_naive])
                if not isinstance(batch.series, StoredArray):
                    time_s[is_ambiguous] = np.nan
                    backward_steps += int(np.count_nonzero(np.diff(time_s, prepend=last_s) < 0))
                    last_s = time_s[-1]
                if not np.isnan(time_s).all():
                    yield self._sort_segment(batch, np.round(time_s, 3), is_ambiguous, file_index)
            self.grid.notes += converter.notes() if converter else ()
        if backward_steps:
            self.grid.notes.append(
                f"sorted the rows by time: found {format_count(backward_steps, 'row')} with an "
                "earlier time than the row above."
            )

    def _scan_local_times(
        self, table: list[_SpooledBatch], days: Array, timezone: str
    ) -> LocalTimeConverter:
        """Return a converter that has scanned all of a table's times without an offset."""
        converter = LocalTimeConverter(time_zone(timezone))
        for batch in table:
            timestamps = self._spool.view(batch.timestamps)
            is_naive, series = timestamps["is_naive"], None
            if isinstance(batch.series, StoredArray):
                series = self._spool.view(batch.series)[is_naive]
            converter.scan(to_unix_seconds(timestamps, days)[is_naive], series)
        return converter

    def _sort_segment(
        self, batch: _SpooledBatch, time_s: Array, is_ambiguous: NDArray[np.bool_], file_index: int
    ) -> Segment:
        spool, values, series = self._spool, batch.values, batch.series
        if is_ambiguous.any() or np.isnan(time_s[0]) or not np.all(np.diff(time_s) >= 0):
            order = np.argsort(time_s, kind="stable")[: np.count_nonzero(~np.isnan(time_s))]
            # Mark a sample with an ambiguous time as bad, so that it still ends the previous hold.
            marked = np.where(is_ambiguous, BAD, spool.view(values))
            time_s, values = time_s[order], spool.put(marked[:, order], over=values)
            if isinstance(series, StoredArray):
                series = spool.put(spool.view(series)[order], over=series)
        return Segment.store(spool, time_s, values, series, file_index)


def _timestamps_with_numeric_times(layout: TableLayout) -> Iterator[tuple[str, str]]:
    """Pair the first timestamps with cells that may hold the same time as a number."""
    for column, name in enumerate(layout.names):
        if column != layout.time_column and TIME_NAME.search(name):
            yield from ((row[layout.time_column], row[column]) for row in layout.body[:5])
