"""Time stamps: from a column of text to Unix seconds."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.config.site.files import DateOrder
from boilermon.physics.basics import DAY_S
from boilermon.sources.files.dates import (
    ORDERS,
    YEARS,
    days_since_1970,
    fitting_orders,
    looks_like_date,
)
from boilermon.sources.files.grid import Grid, quoted
from boilermon.sources.files.spool import Array

# Stamps before their dates are settled: which spelling of a date each has (0 if it is no stamp),
# the seconds since that midnight less the offset from UTC, and whether it names no zone.
Split = NDArray[np.void]
_SPLIT = np.dtype([("date", np.int32), ("clock_s", np.float64), ("is_naive", np.bool_)])

_CLOCK = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9](?:[.,:][0-9]+)?))?\s*(?P<half>[AaPp]\.?[Mm]\.?)?\s*"
    r"(?P<utc>[Zz]|UTC|GMT)?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>[01]?[0-9])(?::?(?P<zone_minute>[0-5][0-9]))?)?"
)
_STAMP = rf"^(?P<date>.{{6,32}}?)(?:(?:[Tt_]|,?\s+){_CLOCK})?$"
CLOCK_ALONE = rf"^{_CLOCK}$"
_PLAIN = r"^[-./0-9]{10}[T ]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?Z?$"
_COMPACT = r"^((?:19|20)[0-9]{6})[T _]?([0-9]{2})([0-9]{2})([0-9]{2})"
# Names of zones that mean one thing the world over. CST, IST and BST do not.
_ZONES = {
    **{"WET": "+0", "WEST": "+1", "CET": "+1", "CEST": "+2", "MEZ": "+1", "MESZ": "+2"},
    **{"EET": "+2", "EEST": "+3", "MSK": "+3", "EDT": "-4", "MDT": "-6", "PDT": "-7", "JST": "+9"},
    **{"EST": "-5", "MST": "-7", "PST": "-8", "AEST": "+10", "AEDT": "+11"},
}
# Rarer spellings, each as a pattern and the usual spelling that replaces it.
_RESPELLINGS = (
    (_COMPACT, r"\1 \2:\3:\4"),
    (r"\[[A-Za-z_/]+\]$", ""),  # +01:00[Europe/Warsaw]
    (
        r"^(.*?) ([0-9:.]{8,12} [A-Z]{3,4}) ([0-9]{4})$",
        r"\1 \3 \2",
    ),  # Java: Mar 16 10:00:00 CET 2025
    (r"^([0-9]{2})([A-Za-z]{3})([0-9]{2,4}):", r"\1-\2-\3 "),  # 16MAR2025:10:00:00
    (r"([ T][0-9]{1,2})\.([0-5][0-9])\.([0-5][0-9])", r"\1:\2:\3"),
    (r"^([0-9]{1,2}:[0-9:.]+(?: ?[AP]M)?),? (.{6,}[0-9])$", r"\2 \1"),  # the time first
    (r"上午 ?([0-9:]+)", r"\1 AM"),
    (r"下午 ?([0-9:]+)", r"\1 PM"),
    *((rf" {name}$", f" {offset}") for name, offset in _ZONES.items()),
)
_UNIX_RANGE_S = (3e8, 4e9)  # 1979 to 2096
_SPREADSHEET_DAY_OF_1970 = 25569


def looks_like_stamp(cell: str) -> bool:
    if not 6 <= len(cell) <= 64 or cell.isdigit():
        return False
    if re.fullmatch(r"[-+]?\d*[.,]?\d*|\D*", cell):
        return False
    for pattern, usual in _RESPELLINGS:
        cell = re.sub(pattern, usual, cell)
    match = re.match(_STAMP, cell)
    return bool(match and looks_like_date(match["date"]))


def looks_like_clock(cell: str) -> bool:
    return bool(re.fullmatch(_CLOCK, cell))


def counting_scale(counts: Sequence[float]) -> tuple[str, float] | None:
    """What a column of plain numbers counts in, if only one calendar fits: name and seconds."""
    if not counts:
        return None
    typical = float(np.median(counts))
    lowest_s, highest_s = _UNIX_RANGE_S
    for name, unit_s in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if lowest_s < typical * unit_s < highest_s:
            return f"Unix time in {name}", unit_s
    # A count of elapsed seconds can be of this size too, but it does not move in fractions.
    is_fine = len(counts) > 1 and np.median(np.abs(np.diff(counts))) < 0.05 and np.ptp(counts) > 0
    if is_fine and lowest_s < (typical - _SPREADSHEET_DAY_OF_1970) * DAY_S < highest_s:
        return "spreadsheet days", DAY_S
    return None


class Stamps:
    """The stamps of one file. They are gathered first, since any row may settle the date order."""

    def __init__(self, grid: Grid, unit_s: float | None = None) -> None:
        """With `unit_s`, the stamps are plain numbers that count in that unit."""
        self._grid = grid
        self._unit_s = unit_s
        self._dates: dict[str, int] = {"": 0, "1970-01-01": 1}  # each spelling, and its index
        self._first_lines: dict[str, int] = {}
        self._last = np.zeros(0, _SPLIT)
        self._midnights: set[tuple[int, int]] = set()  # a date late in its day, and one early
        self._witnessed: set[DateOrder] = set()

    def split(self, cells: pl.Series, lines: pl.Series) -> Split:
        if isinstance(cells.dtype, pl.Datetime):
            parts = _of_datetimes(cells, is_naive=cells.dtype.time_zone is None)
        else:
            cells = cells.cast(pl.String)
            is_new = cells.ne_missing(cells.shift())
            if self._unit_s is None and is_new.sum() < len(cells) / 2 and cells[0] is not None:
                once = self.split(cells.filter(is_new), lines.filter(is_new))  # in a long file
                runs: NDArray[np.intp] = np.cumsum(is_new.to_numpy()) - 1
                return once[runs]
            cells = cells.str.strip_chars()
            parts = _split(cells) if self._unit_s is None else _counted(cells, self._unit_s)
        parts = parts.with_columns(line=lines)
        dates = parts.unique("date", keep="first", maintain_order=True)["date", "line"]
        indices = {"": 0}
        for text, line in dates.drop_nulls().iter_rows():
            if text not in self._dates and looks_like_date(text):
                self._dates[text] = len(self._dates)
                self._first_lines[text] = line
            indices[text] = self._dates.get(text, 0)
        index = parts["date"].replace_strict(indices, default=0, return_dtype=pl.Int32)
        split = np.empty(len(cells), _SPLIT)
        split["clock_s"] = parts["clock_s"].to_numpy()
        split["date"] = index.fill_null(0).to_numpy() * np.isfinite(split["clock_s"])
        split["is_naive"] = parts["is_naive"].fill_null(True).to_numpy()
        self._note_midnights(split[split["date"] > 0])
        return split

    def witness(self, stamps_and_counts: Iterable[tuple[str, str]]) -> None:
        """Learn the date order from numbers that count the same times, as WinCC's Time_ms does."""
        for stamp, count in stamps_and_counts:
            match = re.match(_STAMP, stamp[:64])
            if match and re.fullmatch(r"[0-9]{5,20}([.,][0-9]+)?", count):
                number = float(count.replace(",", "."))
                counted_days = [number / 10**n - _SPREADSHEET_DAY_OF_1970 for n in (0, 6)]
                counted_days += [number / 10**n / DAY_S for n in (0, 3, 6, 9)]
                for order in ORDERS:
                    day = days_since_1970(match["date"], order)
                    if day is not None and any(-1 < other - day < 2 for other in counted_days):
                        self._witnessed.add(order)

    def possible_orders(self) -> list[DateOrder]:
        """The date orders that this file leaves open."""
        orders = fitting_orders(list(self._first_lines))
        if self._agree(orders):
            return orders
        orders = [order for order in orders if order in self._witnessed] or orders
        # 23:59 on 06/03 followed by 00:00 on 07/03 is the next day, not the next month.
        running_on = [order for order in orders if self._runs_through_midnight(order)]
        return running_on or orders

    def choose_order(self, others_allow: Sequence[DateOrder] = ORDERS) -> DateOrder:
        """The order that the file settles, with the help of files that were given with it."""
        own = self.possible_orders()
        orders = [order for order in own if order in others_allow] or own
        if orders and self._agree(orders):
            return orders[0]
        for text, line in self._first_lines.items():
            days = {days_since_1970(text, order) for order in orders or ("dmy", "mdy")}
            if len(days) > 1:
                problem = "can be read in more than one way, and no other date settles it"
                if not orders:
                    problem = "and other dates have day and month in different places"
                options = " or ".join(f"--date-order {order}" for order in orders or ORDERS)
                raise self._grid.error(
                    f"the date {quoted(text)} {problem}. Give {options}, or write dates as "
                    "year-month-day.",
                    line,
                )
        raise self._grid.error("the dates are spelt in different orders. Give --date-order.")

    def days(self, order: DateOrder, *, is_given: bool = False) -> Array:
        """Each spelling of a date as days since 1970."""
        days = [days_since_1970(text, order, is_given=is_given) for text in self._dates]
        for text, day in zip(self._dates, days, strict=True):
            if text and day is None:
                raise self._grid.error(
                    f"{quoted(text)} is not a date in the order {order}. Check --date-order.",
                    self._first_lines[text],
                )
        return np.array(days, dtype=float)

    def _agree(self, orders: list[DateOrder]) -> bool:
        return all(len({days_since_1970(t, o) for o in orders}) <= 1 for t in self._first_lines)

    def _runs_through_midnight(self, order: DateOrder) -> bool:
        days = self.days(order)
        return any(days[early] - days[late] == 1 for late, early in self._midnights)

    def _note_midnights(self, split: Split) -> None:
        split = np.concatenate([self._last, split])
        self._last = split[-1:].copy()
        steps_s, dates = np.diff(split["clock_s"]), split["date"]
        for row in np.flatnonzero((np.abs(steps_s) >= 0.75 * DAY_S) & (np.diff(dates) != 0))[:1000]:
            before, after = dates[row : row + 2].tolist()
            if len(self._midnights) < 100_000:
                self._midnights.add((before, after) if steps_s[row] < 0 else (after, before))


def seconds(split: Split, days: Array) -> Array:
    """Unix seconds, taking naive stamps as UTC. NaN for what is no stamp."""
    time_s: Array = days[split["date"]] * DAY_S + split["clock_s"]
    return time_s


def _of_datetimes(cells: pl.Series, *, is_naive: bool) -> pl.DataFrame:
    time_s = cells.dt.epoch("us") / 1e6
    return pl.DataFrame({"clock_s": time_s}).select(
        pl.when(pl.col("clock_s").is_between(0, (YEARS.stop - 1970) * 365.2425 * DAY_S)).then(
            "clock_s"
        ),
        date=pl.lit("1970-01-01"),
        is_naive=pl.lit(is_naive),
    )


def _split(cells: pl.Series) -> pl.DataFrame:
    """The date as it is spelt, the seconds since its midnight, and whether no zone is named."""
    if cells.str.contains(_PLAIN).fill_null(False).all():  # the same, several times faster
        text = pl.col("text").str
        hour, minute = (text.slice(start, 2).cast(pl.Float64) for start in (11, 14))
        second = text.slice(17).str.strip_suffix("Z").cast(pl.Float64)
        return cells.to_frame("text").select(
            date=text.slice(0, 10),
            clock_s=hour * 3600 + minute * 60 + second,
            is_naive=~text.ends_with("Z"),
        )
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        cells = cells.str.normalize("NFKC")
    if not cells.str.contains(rf"^[-./0-9]{{6,10}}[T ]{_CLOCK}$").all():
        for pattern, usual in _RESPELLINGS:
            cells = cells.str.replace(pattern, re.sub(r"\\(\d)", r"${\1}", usual))

    def number(name: str) -> pl.Expr:
        return pl.col(name).str.replace("[,:]", ".").cast(pl.Float64).fill_null(0.0)

    hour, half = number("hour"), pl.col("half")
    hour_of_day = (
        pl.when(half.is_null() | (hour > 12))
        .then(hour)
        .otherwise(hour % 12 + 12 * half.str.contains("^[Pp]"))
    )
    clock_s = hour_of_day * 3600 + number("minute") * 60 + number("second")
    offset_s = number("zone_hour") * 3600 + number("zone_minute") * 60
    offset_s = pl.when(pl.col("sign") == "-").then(-offset_s).otherwise(offset_s)
    return (
        cells.str.extract_groups(_STAMP)
        .struct.unnest()
        .select(
            "date",
            clock_s=pl.when(clock_s <= DAY_S).then(clock_s - offset_s),
            is_naive=pl.col("utc").is_null() & pl.col("sign").is_null(),
        )
    )


def _counted(cells: pl.Series, unit_s: float) -> pl.DataFrame:
    time_s = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False) * unit_s
    if is_spreadsheet := unit_s == DAY_S:
        time_s = (time_s - _SPREADSHEET_DAY_OF_1970 * DAY_S).round(0)
    return pl.DataFrame({"clock_s": time_s}).select(
        pl.when(pl.col("clock_s").is_between(*_UNIX_RANGE_S)).then("clock_s"),
        date=pl.lit("1970-01-01"),
        is_naive=pl.lit(is_spreadsheet),
    )
