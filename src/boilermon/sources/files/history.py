"""Any number of exports as one history: sorted, with one row for each time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from boilermon.config.site.files import Files
from boilermon.config.units import Unit
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count, format_list
from boilermon.core.records import Block, iso_time
from boilermon.sources.files.catalogue import Catalogue, Label
from boilermon.sources.files.dates import ORDERS
from boilermon.sources.files.export import Export
from boilermon.sources.files.merging import Repeats
from boilermon.sources.files.rows import RowMaker
from boilermon.sources.files.spool import BAD, Array, Piece, Spool, within

BLOCK_ROWS = 8192
_BLOCK_CELLS = 2_000_000


class History:
    """Rows in rising time. They stay on disk, and may be gone through many times."""

    def __init__(self, pieces: list[Piece], tags: list[str]) -> None:
        """The pieces follow each other in time, and their series count through `tags`."""
        self.tags = tags
        self.labels: dict[str, Label] = {}  # what the files say of each tag
        self.missing_tags: list[str] = []  # asked for, but in no file
        self.notes: list[str] = []  # what was dropped, merged or assumed, as sentences
        self.warnings: list[str] = []  # those notes that cast doubt on the results
        self.paths: Sequence[Path] = ()
        self.assumed_utc = False  # some stamps name no zone, and none was given
        self.first_s, self.last_s = pieces[0].first_s, pieces[-1].last_s
        self._pieces = pieces
        self._rows = sum(map(len, pieces))
        self.has_milliseconds = any(np.any(time_s % 1) for time_s in self.times())

    def __len__(self) -> int:
        return self._rows

    @property
    def time_s(self) -> Array:
        """Every time at once, which takes memory that `times` does not."""
        return np.concatenate(list(self.times()))

    def rows_up_to(self, time_s: float) -> int:
        return self._rows - sum(map(len, self._after(time_s)))

    def times(self, after_s: float = -np.inf) -> Iterator[Array]:
        return (np.array(piece.times()) for piece in self._after(after_s))

    def blocks(self, rows: int = BLOCK_ROWS, after_s: float = -np.inf) -> Iterator[Block]:
        """Each but the last has the same number of rows: as given, or fewer with many tags."""
        rows = min(rows, max(_BLOCK_CELLS // len(self.tags), 1))
        pieces = self._after(after_s)
        left, filled = sum(map(len, pieces)), 0
        for piece in pieces:
            own_s, own, tags, taken = piece.times(), piece.values(), piece.series_of_values(), 0
            while taken < len(piece):
                if not filled:
                    time_s = np.empty(min(rows, left))
                    values = np.full((len(self.tags), len(time_s)), np.nan)
                count = min(len(time_s) - filled, len(piece) - taken)
                time_s[filled : filled + count] = own_s[taken : taken + count]
                values[tags[:, 0], filled : filled + count] = own[:, taken : taken + count]
                filled, taken, left = (filled + count) % len(time_s), taken + count, left - count
                if not filled:
                    values[values == BAD] = np.nan
                    yield Block(time_s, dict(zip(self.tags, values, strict=True)))

    def _after(self, time_s: float) -> list[Piece]:
        return within(self._pieces, np.nextafter(time_s, np.inf), np.inf)


def read_history(
    paths: Sequence[Path],
    options: Files | None = None,
    *,
    tags: Mapping[str, Unit] | None = None,
    timezone: str | None = None,
    start_s: float = -np.inf,
    end_s: float = np.inf,
    on_progress: Callable[[float], None] = lambda share: None,
) -> History:
    """Read the given tags, or else every one, from `start_s` up to but not including `end_s`.

    Given tags are aligned for the engine: slow ones last until their next sample, and scattered
    times become regular rows. `timezone` is that of stamps which name none. Every file is checked
    to its end before this returns, so no InputError comes later.
    """
    options = options or Files()
    spool, catalogue, files = Spool(), Catalogue(tags), list[Export]()
    for path in paths:
        file = Export(path, options, catalogue, spool)
        file.read(lambda share: on_progress((len(files) + share) / len(paths)))
        files.append(file)
    pieces = _timed_pieces(files, options, timezone)
    notes = _notes_on(files)
    names, tag_of_series = catalogue.tags()
    if not pieces or not names:
        raise InputError("\n".join(["No row is left to read.", *notes]))

    maker = RowMaker(pieces, names, tag_of_series)
    hold = maker.choose_hold(
        options,
        np.array([catalogue.is_switch(name) for name in names]),
        has_blanks=any(file.has_blanks for file in files),
        aligned=tags is not None,
    )
    rows = list(maker.held(hold, start_s, end_s) if hold else maker.as_given(start_s, end_s))
    if not rows:
        raise InputError(
            f"No row lies in the period. The files run from "
            f"{iso_time(min(piece.first_s for piece in pieces))} to "
            f"{iso_time(max(piece.last_s for piece in pieces))}; check --from, --to and --step."
        )
    _refuse_clashes(files, maker.repeats)
    if maker.rows_outside:
        notes.append(f"Left out {format_count(maker.rows_outside, 'row')} outside the period.")
    if maker.repeats.rows:
        notes.append(maker.repeats.note())

    history = History(rows, names)
    history.paths, history.labels = paths, catalogue.labels()
    history.missing_tags = [tag for tag in tags or () if tag not in names]
    history.assumed_utc = timezone is None and any(file.has_naive_stamps for file in files)
    history.warnings = [*catalogue.warnings(), *maker.warnings]
    if history.assumed_utc:
        history.warnings.append(
            "The time stamps name no time zone, and were taken as UTC. If they are local time, "
            "give --timezone, or set plant.timezone in the config."
        )
    if history.missing_tags:
        history.warnings.append(
            f"No column for {format_count(len(history.missing_tags), 'tag')} of the config: "
            f"{format_list(history.missing_tags, 50)}. Results that need them are withheld."
        )
    history.notes = [*notes, *maker.notes, *history.warnings]
    return history


def _notes_on(files: Sequence[Export]) -> list[str]:
    """What is true of many files is said once."""
    names: dict[str, list[str]] = {}
    for file in files:
        for note in dict.fromkeys(file.grid.notes):
            names.setdefault(note, []).append(file.grid.path.name)
    return [f"{format_list(files, 2)}: {note}" for note, files in names.items()]


def _timed_pieces(files: Sequence[Export], options: Files, timezone: str | None) -> list[Piece]:
    given = options.date_order
    possible = [] if given else [file.stamps.possible_orders() for file in files]
    shared = [order for order in ORDERS if all(order in orders for orders in possible)]
    pieces: list[Piece] = []
    for number, file in enumerate(files):
        days = file.stamps.days(given or file.stamps.choose_order(shared), is_given=bool(given))
        pieces += file.pieces(days, timezone, number)
    return pieces


def _refuse_clashes(files: Sequence[Export], repeats: Repeats) -> None:
    for number, clashes in repeats.clashes.items():
        file = files[number]
        if clashes > 5 and clashes > 0.4 * file.rows and (advice := file.reader.clash_advice):
            raise file.grid.error(
                f"{clashes:,} of {file.rows:,} rows repeat a time with other values (first: "
                f"{iso_time(repeats.first_s)}). Either the stamps have lost their seconds or "
                f"their time zone, or {advice}"
            )
