"""Parses columns of timestamps into Unix seconds."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.config.site.files import DateOrder
from boilermon.physics.basics import DAY_S
from boilermon.sources.files.dates import (
    ORDERS,
    YEARS,
    days_since_1970,
    looks_like_date,
    valid_orders,
)
from boilermon.sources.files.grid import CellGrid, quote_cell
from boilermon.sources.files.spool import Array

# Timestamps before the date order is known, as a structured array:
#   date      index of the date's text in the parser; 0 if the cell is not a timestamp
#   clock_s   seconds since that date's midnight, minus the UTC offset
#   is_naive  True if the timestamp has no UTC offset or zone
SplitTimestamps = NDArray[np.void]
_SPLIT_DTYPE = np.dtype([("date", np.int32), ("clock_s", np.float64), ("is_naive", np.bool_)])

_CLOCK = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9](?:[.,:][0-9]+)?))?\s*(?P<half>[AaPp]\.?[Mm]\.?)?\s*"
    r"(?P<utc>[Zz]|UTC|GMT)?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>[01]?[0-9])(?::?(?P<zone_minute>[0-5][0-9]))?)?"
)
_TIMESTAMP = rf"^(?P<date>.{{6,32}}?)(?:(?:[Tt_]|,?\s+){_CLOCK})?$"
TIME_OF_DAY_ONLY = rf"^{_CLOCK}$"
_PLAIN = r"^[-./0-9]{10}[T ]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?Z?$"
_COMPACT = r"^((?:19|20)[0-9]{6})[T _]?([0-9]{2})([0-9]{2})([0-9]{2})"
# Unambiguous zone abbreviations. CST, IST and BST are left out: each has several meanings.
_ZONES = {
    **{"WET": "+0", "WEST": "+1", "CET": "+1", "CEST": "+2", "MEZ": "+1", "MESZ": "+2"},
    **{"EET": "+2", "EEST": "+3", "MSK": "+3", "EDT": "-4", "MDT": "-6", "PDT": "-7", "JST": "+9"},
    **{"EST": "-5", "MST": "-7", "PST": "-8", "AEST": "+10", "AEDT": "+11"},
}
# Less common formats, each as a pattern and its replacement in the common format.
_REWRITES = (
    (_COMPACT, r"\1 \2:\3:\4"),
    (r"\[[A-Za-z_/]+\]$", ""),  # +01:00[Europe/Warsaw]
    # Java: Mar 16 10:00:00 CET 2025
    (r"^(.*?) ([0-9:.]{8,12} [A-Z]{3,4}) ([0-9]{4})$", r"\1 \3 \2"),
    (r"^([0-9]{2})([A-Za-z]{3})([0-9]{2,4}):", r"\1-\2-\3 "),  # 16MAR2025:10:00:00
    (r"([ T][0-9]{1,2})\.([0-5][0-9])\.([0-5][0-9])", r"\1:\2:\3"),
    (r"^([0-9]{1,2}:[0-9:.]+(?: ?[AP]M)?),? (.{6,}[0-9])$", r"\2 \1"),  # the time first
    (r"上午 ?([0-9:]+)", r"\1 AM"),
    (r"下午 ?([0-9:]+)", r"\1 PM"),
    *((rf" {name}$", f" {offset}") for name, offset in _ZONES.items()),
)
_UNIX_RANGE_S = (3e8, 4e9)  # 1979 to 2096
_SPREADSHEET_DAY_OF_1970 = 25569


class NumericTimeUnit(NamedTuple):
    """The unit of timestamps that are plain numbers."""

    name: str
    unit_s: float


def looks_like_timestamp(cell: str) -> bool:
    if not 6 <= len(cell) <= 64 or cell.isdigit():
        return False
    if re.fullmatch(r"[-+]?\d*[.,]?\d*|\D*", cell):
        return False
    for pattern, replacement in _REWRITES:
        cell = re.sub(pattern, replacement, cell)
    match = re.match(_TIMESTAMP, cell)
    return bool(match and looks_like_date(match["date"]))


def looks_like_time_of_day(cell: str) -> bool:
    """Whether a cell is a time of day without a date."""
    return bool(re.fullmatch(_CLOCK, cell))


def detect_numeric_time_unit(counts: Sequence[float]) -> NumericTimeUnit | None:
    """Identify numeric timestamps as Unix time or spreadsheet days. Return None if neither fits."""
    if not counts:
        return None
    typical = float(np.median(counts))
    min_s, max_s = _UNIX_RANGE_S
    for name, unit_s in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if min_s < typical * unit_s < max_s:
            return NumericTimeUnit(f"Unix time in {name}", unit_s)
    # Elapsed seconds can have this magnitude too, but they do not advance in small fractions.
    is_fine = len(counts) > 1 and np.median(np.abs(np.diff(counts))) < 0.05 and np.ptp(counts) > 0
    if is_fine and min_s < (typical - _SPREADSHEET_DAY_OF_1970) * DAY_S < max_s:
        return NumericTimeUnit("spreadsheet days", DAY_S)
    return None


class TimestampParser:
    """Parses the timestamps of one file.

    Dates are kept as text until the whole file is read, because any row may determine the order of
    day and month.
    """

    def __init__(self, grid: CellGrid, unit_s: float | None = None) -> None:
        """If `unit_s` is given, the timestamps are plain numbers in units of that many seconds."""
        self._grid = grid
        self._unit_s = unit_s
        self._dates: dict[str, int] = {"": 0, "1970-01-01": 1}  # date text -> index
        self._first_lines: dict[str, int] = {}
        self._last = np.zeros(0, _SPLIT_DTYPE)
        self._midnights: set[tuple[int, int]] = set()  # the dates before and after a midnight
        self._confirmed_orders: set[DateOrder] = set()

    def split(self, cells: pl.Series, lines: pl.Series) -> SplitTimestamps:
        """Split each timestamp into the index of its date text and its time of day."""
        if isinstance(cells.dtype, pl.Datetime):
            parts = _split_datetimes(cells, is_naive=cells.dtype.time_zone is None)
        else:
            cells = cells.cast(pl.String)
            is_new = cells.ne_missing(cells.shift())
            if self._unit_s is None and is_new.sum() < len(cells) / 2 and cells[0] is not None:
                # Long-format files repeat each timestamp, so parse each run only once.
                distinct = self.split(cells.filter(is_new), lines.filter(is_new))
                runs: NDArray[np.intp] = np.cumsum(is_new.to_numpy()) - 1
                return distinct[runs]
            cells = cells.str.strip_chars()
            parts = (
                _split_text(cells) if self._unit_s is None else _split_numeric(cells, self._unit_s)
            )
        parts = parts.with_columns(line=lines)
        dates = parts.unique("date", keep="first", maintain_order=True)["date", "line"]
        indices = {"": 0}
        for text, line in dates.drop_nulls().iter_rows():
            if text not in self._dates and looks_like_date(text):
                self._dates[text] = len(self._dates)
                self._first_lines[text] = line
            indices[text] = self._dates.get(text, 0)
        index = parts["date"].replace_strict(indices, default=0, return_dtype=pl.Int32)
        split = np.empty(len(cells), _SPLIT_DTYPE)
        split["clock_s"] = parts["clock_s"].to_numpy()
        split["date"] = index.fill_null(0).to_numpy() * np.isfinite(split["clock_s"])
        split["is_naive"] = parts["is_naive"].fill_null(True).to_numpy()
        self._record_midnights(split[split["date"] > 0])
        return split

    def infer_order(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Infer the date order from a second, numeric time column, such as WinCC's Time_ms."""
        for timestamp, count in pairs:
            match = re.match(_TIMESTAMP, timestamp[:64])
            if match and re.fullmatch(r"[0-9]{5,20}([.,][0-9]+)?", count):
                number = float(count.replace(",", "."))
                numeric_days = [number / 10**n - _SPREADSHEET_DAY_OF_1970 for n in (0, 6)]
                numeric_days += [number / 10**n / DAY_S for n in (0, 3, 6, 9)]
                for order in ORDERS:
                    day = days_since_1970(match["date"], order)
                    if day is not None and any(-1 < other - day < 2 for other in numeric_days):
                        self._confirmed_orders.add(order)

    def possible_orders(self) -> list[DateOrder]:
        """Return the date orders that are consistent with this file."""
        orders = valid_orders(list(self._first_lines))
        if self._orders_agree(orders):
            return orders
        orders = [order for order in orders if order in self._confirmed_orders] or orders
        # 23:59 on 06/03 followed by 00:00 on 07/03 is the next day, not the next month.
        continuous = [order for order in orders if self._runs_through_midnight(order)]
        return continuous or orders

    def choose_order(self, allowed_by_others: Sequence[DateOrder] = ORDERS) -> DateOrder:
        """Return the date order, using the other files if needed. Raise if it is ambiguous."""
        own = self.possible_orders()
        orders = [order for order in own if order in allowed_by_others] or own
        if orders and self._orders_agree(orders):
            return orders[0]
        for text, line in self._first_lines.items():
            days = {days_since_1970(text, order) for order in orders or ("dmy", "mdy")}
            if len(days) > 1:
                problem = "can be read in more than one way, and no other date shows the order"
                if not orders:
                    problem = "has day and month in a different order from other dates"
                options = " or ".join(f"--date-order {order}" for order in orders or ORDERS)
                raise self._grid.error(
                    f"the date {quote_cell(text)} {problem}. Use {options}, or write dates as "
                    "year-month-day.",
                    line,
                )
        raise self._grid.error(
            "the dates use different orders of day, month and year. Set --date-order, or write "
            "dates as year-month-day."
        )

    def days(self, order: DateOrder, *, is_given: bool = False) -> Array:
        """Convert each distinct date text to days since 1970."""
        days = [days_since_1970(text, order, is_given=is_given) for text in self._dates]
        for text, day in zip(self._dates, days, strict=True):
            if text and day is None:
                raise self._grid.error(
                    f"{quote_cell(text)} is not a date in the order {order}. Check --date-order.",
                    self._first_lines[text],
                )
        return np.array(days, dtype=float)

    def _orders_agree(self, orders: list[DateOrder]) -> bool:
        """Whether all these orders give the same day for every date in the file."""
        return all(len({days_since_1970(t, o) for o in orders}) <= 1 for t in self._first_lines)

    def _runs_through_midnight(self, order: DateOrder) -> bool:
        days = self.days(order)
        return any(days[early] - days[late] == 1 for late, early in self._midnights)

    def _record_midnights(self, timestamps: SplitTimestamps) -> None:
        timestamps = np.concatenate([self._last, timestamps])
        self._last = timestamps[-1:].copy()
        steps_s, dates = np.diff(timestamps["clock_s"]), timestamps["date"]
        for row in np.flatnonzero((np.abs(steps_s) >= 0.75 * DAY_S) & (np.diff(dates) != 0))[:1000]:
            before, after = dates[row : row + 2].tolist()
            if len(self._midnights) < 100_000:
                self._midnights.add((before, after) if steps_s[row] < 0 else (after, before))


def to_unix_seconds(timestamps: SplitTimestamps, days: Array) -> Array:
    """Return Unix seconds, reading timestamps without an offset as UTC. Unreadable ones are NaN."""
    time_s: Array = days[timestamps["date"]] * DAY_S + timestamps["clock_s"]
    return time_s


def _split_datetimes(cells: pl.Series, *, is_naive: bool) -> pl.DataFrame:
    time_s = cells.dt.epoch("us") / 1e6
    return pl.DataFrame({"clock_s": time_s}).select(
        pl.when(pl.col("clock_s").is_between(0, (YEARS.stop - 1970) * 365.2425 * DAY_S)).then(
            "clock_s"
        ),
        date=pl.lit("1970-01-01"),
        is_naive=pl.lit(is_naive),
    )


def _split_text(cells: pl.Series) -> pl.DataFrame:
    """Extract each cell's date text, its seconds since midnight, and whether it has no offset."""
    if cells.str.contains(_PLAIN).fill_null(False).all():  # fast path for ISO-like text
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
        for pattern, replacement in _REWRITES:
            cells = cells.str.replace(pattern, re.sub(r"\\(\d)", r"${\1}", replacement))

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
        cells.str.extract_groups(_TIMESTAMP)
        .struct.unnest()
        .select(
            "date",
            clock_s=pl.when(clock_s <= DAY_S).then(clock_s - offset_s),
            is_naive=pl.col("utc").is_null() & pl.col("sign").is_null(),
        )
    )


def _split_numeric(cells: pl.Series, unit_s: float) -> pl.DataFrame:
    time_s = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False) * unit_s
    if is_spreadsheet := unit_s == DAY_S:
        time_s = (time_s - _SPREADSHEET_DAY_OF_1970 * DAY_S).round(0)
    return pl.DataFrame({"clock_s": time_s}).select(
        pl.when(pl.col("clock_s").is_between(*_UNIX_RANGE_S)).then("clock_s"),
        date=pl.lit("1970-01-01"),
        is_naive=pl.lit(is_spreadsheet),
    )
