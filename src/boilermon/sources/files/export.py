"""One history file: read into the spool, then put in time order once its dates are settled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from boilermon.config.site.files import Files
from boilermon.sources.files.catalogue import Catalogue
from boilermon.sources.files.formats import open_grid
from boilermon.sources.files.headings import TIME_NAME
from boilermon.sources.files.layout import Layout, find_layout
from boilermon.sources.files.long import LongReader, long_columns
from boilermon.sources.files.spool import BAD, Array, Piece, Spool, Stored
from boilermon.sources.files.timestamps import Stamps, seconds
from boilermon.sources.files.wide import WideReader
from boilermon.sources.files.zones import WallClock, time_zone

_FEW_BLANKS = 0.02


@dataclass(frozen=True, slots=True)
class _Spooled:
    split: Stored
    values: Stored
    series: NDArray[np.intp] | Stored


class Export:
    """Call `read`, then `pieces`."""

    def __init__(self, path: Path, options: Files, catalogue: Catalogue, spool: Spool) -> None:
        self.grid = grid = open_grid(path, options, catalogue.wanted or ())
        self._layout = layout = find_layout(grid, options, catalogue.wanted or ())
        self.stamps = stamps = Stamps(grid, layout.time_unit_s)
        roles = long_columns(grid, layout, options, catalogue)
        self.reader: LongReader | WideReader
        if roles:
            self.reader = LongReader(grid, layout, options, catalogue, stamps, roles)
        else:
            self.reader = WideReader(grid, layout, options, catalogue, stamps)
        stamps.witness(_stamps_and_counts(layout))
        self.rows = 0
        self.has_blanks = self.has_naive_stamps = False
        self._spool = spool
        self._tables: dict[int, list[_Spooled]] = {}

    def read(self, on_progress: Callable[[float], None]) -> None:
        grid, layout, reader, spool = self.grid, self._layout, self.reader, self._spool
        blanks = cells = 0
        grid.number_columns = set(reader.value_columns)
        for chunk in grid.chunks(layout.first_line, len(layout.names), reader.columns):
            for batch in reader.batches(chunk):
                series = spool.put(batch.series) if batch.is_long else batch.series
                spooled = _Spooled(spool.put(batch.split), spool.put(batch.values), series)
                self._tables.setdefault(batch.table, []).append(spooled)
                self.rows += len(batch.split)
                self.has_naive_stamps |= bool(batch.split["is_naive"].any())
                blanks += int(np.count_nonzero(np.isnan(batch.values)))
                cells += batch.values.size
            on_progress(chunk.share_read)
        self.has_blanks = blanks > _FEW_BLANKS * cells
        grid.account_for_ragged_rows(max(timing.rows for timing in reader.timings))
        for timing in reader.timings:
            timing.account()
        reader.account()
        for rows in (grid.head, layout.body, layout.above):  # a replay may have thousands of files
            rows.clear()

    def pieces(self, days: Array, timezone: str | None, number: int) -> Iterator[Piece]:
        """`days` is what `Stamps.days` gives. A local time with no one place in UTC is dropped."""
        view, steps_back = self._spool.view, 0
        for table in self._tables.values():
            clock = WallClock(time_zone(timezone)) if timezone and self.has_naive_stamps else None
            if clock:
                for part in table:
                    split = view(part.split)
                    series = view(part.series) if isinstance(part.series, Stored) else None
                    is_naive = split["is_naive"]
                    clock.survey(
                        seconds(split, days)[is_naive],
                        series if series is None else series[is_naive],
                    )
            last_s = -np.inf
            for part in table:
                split = view(part.split)
                time_s, is_doubtful = seconds(split, days), np.zeros(len(split), bool)
                if clock:
                    is_naive = split["is_naive"]
                    time_s[is_naive], is_doubtful[is_naive] = clock.to_utc(time_s[is_naive])
                if not isinstance(part.series, Stored):
                    time_s[is_doubtful] = np.nan
                    steps_back += int(np.count_nonzero(np.diff(time_s, prepend=last_s) < 0))
                    last_s = time_s[-1]
                if not np.isnan(time_s).all():
                    yield self._in_order(part, np.round(time_s, 3), is_doubtful, number)
            self.grid.notes += clock.notes() if clock else ()
        if steps_back:
            self.grid.notes.append(
                f"sorted the rows: time ran backwards at {steps_back:,} of them."
            )

    def _in_order(
        self, part: _Spooled, time_s: Array, is_doubtful: NDArray[np.bool_], number: int
    ) -> Piece:
        spool, values, series = self._spool, part.values, part.series
        if is_doubtful.any() or np.isnan(time_s[0]) or not np.all(np.diff(time_s) >= 0):
            order = np.argsort(time_s, kind="stable")[: np.count_nonzero(~np.isnan(time_s))]
            # A reading that cannot be placed still ends the hold of the one before it.
            placed = np.where(is_doubtful, BAD, spool.view(values))
            time_s, values = time_s[order], spool.put(placed[:, order], over=values)
            if isinstance(series, Stored):
                series = spool.put(spool.view(series)[order], over=series)
        return Piece.of(spool, time_s, values, series, number)


def _stamps_and_counts(layout: Layout) -> Iterator[tuple[str, str]]:
    """Stamps of the first rows, each with a number beside it that may count the same time."""
    for column, name in enumerate(layout.names):
        if column != layout.time_column and TIME_NAME.search(name):
            yield from ((row[layout.time_column], row[column]) for row in layout.body[:5])
