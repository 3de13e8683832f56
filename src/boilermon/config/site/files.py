"""The ``[files]`` table: options for history files whose format cannot be detected."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from boilermon.config.quantities import Duration, Section

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t"}


def _check_encoding(name: str) -> str:
    try:
        "time".encode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValueError(
            f"{name!r} is not an encoding. Use a name like 'cp1250' or 'gbk'."
        ) from None
    return name


def _parse_separator(name: str) -> str:
    separator = _SEPARATORS.get(name, name)
    if len(separator.encode()) != 1 or separator.isalnum() or separator in '"\r\n':
        raise ValueError(f"{name!r} is not a separator. Use one character such as ';', or 'tab'.")
    return separator


def _parse_names(names: object) -> object:
    listed = names if isinstance(names, list | tuple) else [names]
    return [str(name) if type(name) is int else name for name in listed]


def _parse_date(day: object) -> str:
    try:
        return date.fromisoformat(str(day)).isoformat()
    except ValueError:
        raise ValueError(f"{day!r} is not a date. Write it like 2025-03-06.") from None


OneOrMoreNames = Annotated[tuple[str, ...], BeforeValidator(_parse_names)]


class Files(Section):
    """Options for reading history files. What is left out is detected from each file."""

    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    """The text encoding, such as "cp1250"; a byte-order mark overrides it."""
    separator: Annotated[str, AfterValidator(_parse_separator)] | None = None
    """The character between columns, or "tab"."""
    decimal: DecimalMark | None = None
    """The decimal mark, for files whose numbers leave it ambiguous."""
    date_order: DateOrder | None = None
    """The order of day, month and year, for files whose dates leave it ambiguous."""
    time_column: str | None = None
    """The column that holds each row's time, if there are several."""
    header_line: Annotated[int, Field(ge=1)] | None = None
    """The number of the line that holds the tag names."""
    sheet: str | None = None
    """The worksheet to read; by default the largest."""
    date: Annotated[str, BeforeValidator(_parse_date)] | None = None
    """The date of files whose rows have only a time of day."""
    tag_column: OneOrMoreNames = ()
    """The column or columns that hold the tag name, in a file with one value on each row."""
    value_column: str | None = None
    """The column that holds the value, in a file with one value on each row."""
    good_quality: OneOrMoreNames = ()
    """Other quality flags that count as good; "any" ignores quality."""
    hold: Duration | None = None
    """How long a sample stays valid when no newer one follows; "0 s" holds nothing."""
    step: Annotated[Duration, Field(ge=0.001, le=366 * 86400)] | None = None
    """The interval at which rows are wanted; each takes the last sample, not a mean."""
