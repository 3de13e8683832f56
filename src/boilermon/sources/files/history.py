"""Combines any number of exports into one history, sorted, with one row per timestamp."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from boilermon.config.site.files import Files
from boilermon.config.units import ConfigUnit
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count, format_list
from boilermon.core.records import Block, iso_time
from boilermon.core.spreadsheet import write_rows
from boilermon.sources.files.catalogue import SeriesCatalogue, TagLabel
from boilermon.sources.files.dates import ORDERS
from boilermon.sources.files.export import ExportFile
from boilermon.sources.files.merging import DuplicateCounts
from boilermon.sources.files.row_builder import RowBuilder
from boilermon.sources.files.spool import BAD, Array, Segment, Spool, clip_segments

BLOCK_ROWS = 8192
_BLOCK_CELLS = 2_000_000


class History:
    """Rows in ascending time order. They stay on disk, and can be iterated many times."""

    def __init__(self, segments: list[Segment], tags: list[str]) -> None:
        """The segments must be in time order, and their series must be indices into `tags`."""
        self.tags = tags
        self.labels: dict[str, TagLabel] = {}  # each tag's unit and description in the files
        self.missing_tags: list[str] = []  # requested, but not in any file
        self.notes: list[str] = []  # what was dropped, merged or assumed, as sentences
        self.warnings: list[str] = []  # the notes that may affect the results
        self.paths: Sequence[Path] = ()
        self.assumed_utc = False  # some timestamps have no offset, and no time zone was given
        self.first_s, self.last_s = segments[0].first_s, segments[-1].last_s
        self._segments = segments
        self._rows = sum(map(len, segments))
        self.has_milliseconds = any(np.any(time_s % 1) for time_s in self.times())

    def __len__(self) -> int:
        return self._rows

    @property
    def time_s(self) -> Array:
        """All timestamps in one array. Use `times` to save memory on a long history."""
        return np.concatenate(list(self.times()))

    def rows_up_to(self, time_s: float) -> int:
        """Count the rows at or before a time."""
        return self._rows - sum(map(len, self._segments_after(time_s)))

    def times(self, after_s: float = -np.inf) -> Iterator[Array]:
        """Yield the timestamps later than `after_s`, in several arrays."""
        return (np.array(segment.times()) for segment in self._segments_after(after_s))

    def blocks(self, rows: int = BLOCK_ROWS, after_s: float = -np.inf) -> Iterator[Block]:
        """Yield the rows later than `after_s`, in blocks of `rows` (fewer with many tags)."""
        rows = min(rows, max(_BLOCK_CELLS // len(self.tags), 1))
        segments = self._segments_after(after_s)
        remaining, filled = sum(map(len, segments)), 0
        for segment in segments:
            segment_time_s, segment_values = segment.times(), segment.values()
            tags, taken = segment.series_indices()[:, 0], 0
            while taken < len(segment):
                if not filled:
                    time_s = np.empty(min(rows, remaining))
                    values = np.full((len(self.tags), len(time_s)), np.nan)
                count = min(len(time_s) - filled, len(segment) - taken)
                source, target = slice(taken, taken + count), slice(filled, filled + count)
                time_s[target] = segment_time_s[source]
                values[tags, target] = segment_values[:, source]
                taken, filled = source.stop, target.stop % len(time_s)
                remaining -= count
                if not filled:
                    values[values == BAD] = np.nan
                    yield Block(time_s, dict(zip(self.tags, values, strict=True)))

    def write_csv(self, file: BinaryIO) -> None:
        """Write all rows as CSV: the time in UTC, then one column per tag."""
        for index, block in enumerate(self.blocks()):
            write_rows(
                file,
                block.time_s,
                block.tags,
                with_header=index == 0,
                with_milliseconds=self.has_milliseconds,
            )

    def _segments_after(self, time_s: float) -> list[Segment]:
        return clip_segments(self._segments, np.nextafter(time_s, np.inf), np.inf)


def read_history(
    paths: Sequence[Path],
    options: Files | None = None,
    *,
    tags: Mapping[str, ConfigUnit] | None = None,
    timezone: str | None = None,
    start_s: float = -np.inf,
    end_s: float = np.inf,
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> History:
    """Read the given tags, or all tags, from `start_s` up to but not including `end_s`.

    If `tags` is given, the rows are aligned for the engine: a slowly sampled tag is held until its
    next sample, and scattered timestamps are resampled to a regular step. `timezone` applies to
    timestamps without an offset. Every file is checked to its end before this returns, so iterating
    over the history raises no InputError.
    """
    options = options or Files()
    spool, catalogue, files = Spool(), SeriesCatalogue(tags), list[ExportFile]()
    for path in paths:
        file = ExportFile(path, options, catalogue, spool)
        file.read(lambda fraction: on_progress((len(files) + fraction) / len(paths)))
        files.append(file)
    segments = _segments_in_utc(files, options, timezone)
    notes = _collect_notes(files)
    names, tag_of_series = catalogue.tags()
    if not segments or not names:
        raise InputError("\n".join(["The files have no usable rows. Check the export.", *notes]))

    builder = RowBuilder(segments, names, tag_of_series)
    hold = builder.choose_hold(
        options,
        np.array([catalogue.is_switch(name) for name in names]),
        has_blanks=any(file.has_blanks for file in files),
        aligned=tags is not None,
    )
    rows = list(builder.resample(hold, start_s, end_s) if hold else builder.merge(start_s, end_s))
    if not rows:
        raise InputError(
            "No rows fall within the period. The files run from "
            f"{iso_time(min(segment.first_s for segment in segments))} to "
            f"{iso_time(max(segment.last_s for segment in segments))}. Check --from, --to "
            "and --step."
        )
    _check_conflicting_rows(files, builder.duplicates)
    if builder.rows_outside:
        notes.append(
            f"Skipped {format_count(builder.rows_outside, 'row')} outside the requested period."
        )
    if builder.duplicates.rows:
        notes.append(builder.duplicates.format_note())

    history = History(rows, names)
    history.paths, history.labels = paths, catalogue.labels()
    history.missing_tags = [tag for tag in tags or () if tag not in names]
    history.assumed_utc = timezone is None and any(file.has_naive_timestamps for file in files)
    history.warnings = [*catalogue.unit_warnings(), *builder.warnings]
    if history.assumed_utc:
        history.warnings.append(
            "The timestamps have no time zone, and were read as UTC. If they are local time, use "
            "--timezone or set plant.timezone in the config."
        )
    if history.missing_tags:
        history.warnings.append(
            f"The files have no data for {format_count(len(history.missing_tags), 'tag')} of the "
            f"config: {format_list(history.missing_tags, 50)}. Results that depend on missing "
            "tags are withheld. Check the names, or add the tags to the export."
        )
    history.notes = [*notes, *builder.notes, *history.warnings]
    return history


def _collect_notes(files: Sequence[ExportFile]) -> list[str]:
    """Prefix each note with its file's name. A note that applies to several files appears once."""
    names: dict[str, list[str]] = {}
    for file in files:
        for note in dict.fromkeys(file.grid.notes):
            names.setdefault(note, []).append(file.grid.path.name)
    return [f"{format_list(files, 2)}: {note}" for note, files in names.items()]


def _segments_in_utc(
    files: Sequence[ExportFile], options: Files, timezone: str | None
) -> list[Segment]:
    """Determine each file's date order, using the other files if needed, and convert to UTC."""
    given = options.date_order
    possible = [] if given else [file.parser.possible_orders() for file in files]
    common = [order for order in ORDERS if all(order in orders for orders in possible)]
    segments: list[Segment] = []
    for index, file in enumerate(files):
        days = file.parser.days(given or file.parser.choose_order(common), is_given=bool(given))
        segments += file.segments(days, timezone, index)
    return segments


def _check_conflicting_rows(files: Sequence[ExportFile], duplicates: DuplicateCounts) -> None:
    """Reject a file in which many rows give different values for the same tag and time."""
    for index, conflicts in duplicates.conflicts.items():
        file = files[index]
        advice = file.reader.conflict_advice
        if conflicts > 5 and conflicts > 0.4 * file.rows and advice:
            raise file.grid.error(
                f"{conflicts:,} of {file.rows:,} rows repeat a timestamp with different values "
                f"(first: {iso_time(duplicates.first_s)}). If the timestamps have lost their "
                f"seconds or UTC offset, export them in full. {advice}"
            )
