"""Time stamps: from a column of text to Unix seconds."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.config.files import DateOrder
from boilermon.sources.files.dates import ORDERS, days_since_1970, fitting_orders, looks_like_date
from boilermon.sources.files.grid import Grid, quoted

Array = NDArray[np.float64]

DAY_S = 86400.0
_CLOCK = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9](?:[.,][0-9]+)?))?\s*(?P<half>[AaPp]\.?[Mm]\.?)?\s*"
    r"(?P<utc>[Zz]|UTC|GMT)?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>[01]?[0-9])(?::?(?P<zone_minute>[0-5][0-9]))?)?"
)
_STAMP = rf"^(?P<date>.{{6,32}}?)(?:(?:[Tt_]|,?\s+){_CLOCK})?$"
_PLAIN = r"^[-./0-9]{10}[T ]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]Z?$"
_COMPACT = r"^((?:19|20)[0-9]{6})[T _]?([0-9]{2})([0-9]{2})([0-9]{2})"
_UNIX_RANGE_S = (3e8, 4e9)  # 1979 to 2096
_SPREADSHEET_DAY_OF_1970 = 25569


def looks_like_stamp(cell: str) -> bool:
    if not 6 <= len(cell) <= 64 or cell.isdigit():
        return False
    match = re.match(_STAMP, re.sub(_COMPACT, r"\1 \2:\3:\4", cell))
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
    is_fine = len(counts) > 1 and np.median(np.abs(np.diff(counts))) < 0.05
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
        self._date_index = [np.empty(0, np.int32)]
        self._clock_s = [np.empty(0)]  # since that date's midnight, less the offset from UTC
        self._is_naive = [np.empty(0, bool)]

    def add(self, cells: pl.Series, lines: pl.Series) -> NDArray[np.bool_]:
        """Take in the stamps among these cells, and say which those were."""
        cells = cells.cast(pl.String).str.strip_chars()
        parts = _split(cells) if self._unit_s is None else _counted(cells, self._unit_s)
        parts = parts.with_columns(line=lines)
        for text, line in parts.unique("date", keep="first", maintain_order=True)[
            "date", "line"
        ].iter_rows():
            if text and text not in self._dates and looks_like_date(text):
                self._dates[text] = len(self._dates)
                self._first_lines[text] = line
        index = parts["date"].replace_strict(self._dates, default=0, return_dtype=pl.Int32)
        date_index, clock_s = index.fill_null(0).to_numpy(), parts["clock_s"].to_numpy()
        is_stamp: NDArray[np.bool_] = (date_index > 0) & np.isfinite(clock_s)
        self._date_index.append(date_index[is_stamp])
        self._clock_s.append(clock_s[is_stamp])
        self._is_naive.append(parts["is_naive"].to_numpy()[is_stamp])
        return is_stamp

    @property
    def is_naive(self) -> NDArray[np.bool_]:
        """Which stamps say nothing of their time zone."""
        return np.concatenate(self._is_naive)

    def possible_orders(self) -> list[DateOrder]:
        """The date orders that this file leaves open."""
        orders = fitting_orders(list(self._first_lines))
        if self._agree(orders):
            return orders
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

    def seconds(self, order: DateOrder, *, is_given: bool = False) -> Array:
        """Unix seconds, taking naive stamps as UTC."""
        days = [days_since_1970(text, order, is_given=is_given) for text in self._dates]
        for text, day in zip(self._dates, days, strict=True):
            if text and day is None:
                raise self._grid.error(
                    f"{quoted(text)} is not a date in the order {order}. Check --date-order.",
                    self._first_lines[text],
                )
        midnight_s: Array = np.array(days, dtype=float)[np.concatenate(self._date_index)] * DAY_S
        return midnight_s + np.concatenate(self._clock_s)

    def _agree(self, orders: list[DateOrder]) -> bool:
        return all(len({days_since_1970(t, o) for o in orders}) <= 1 for t in self._first_lines)

    def _runs_through_midnight(self, order: DateOrder) -> bool:
        steps_s = np.abs(np.diff(self.seconds(order)))
        is_new_date = np.diff(np.concatenate(self._date_index)) != 0
        return bool(np.any(is_new_date & (steps_s <= DAY_S / 4)))


def _split(cells: pl.Series) -> pl.DataFrame:
    """The date as it is spelt, the seconds since its midnight, and whether no zone is named."""
    if cells.str.contains(_PLAIN).fill_null(False).all():  # the same, several times faster
        text = pl.col("text").str
        hour, minute, second = (text.slice(start, 2).cast(pl.Float64) for start in (11, 14, 17))
        return cells.to_frame("text").select(
            date=text.slice(0, 10),
            clock_s=hour * 3600 + minute * 60 + second,
            is_naive=~text.ends_with("Z"),
        )
    if not cells.str.contains(":", literal=True).all():
        cells = cells.str.replace(_COMPACT, "$1 $2:$3:$4")
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        cells = cells.str.normalize("NFKC")

    def number(name: str) -> pl.Expr:
        return pl.col(name).str.replace(",", ".", literal=True).cast(pl.Float64).fill_null(0.0)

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
