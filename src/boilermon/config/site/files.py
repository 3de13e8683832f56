"""How to read history files. Every key is optional: it settles what a file leaves open."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from boilermon.config.quantities import Duration, Section

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t"}


def _known_encoding(name: str) -> str:
    try:
        "time".encode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValueError(
            f"{name!r} is not an encoding. Use a name like 'cp1250' or 'gbk'."
        ) from None
    return name


def _one_character(name: str) -> str:
    separator = _SEPARATORS.get(name, name)
    if len(separator.encode()) != 1 or separator.isalnum() or separator in '"\r\n':
        raise ValueError(f"{name!r} is not a separator. Use one character such as ';', or 'tab'.")
    return separator


def _one_or_more(names: object) -> object:
    listed = names if isinstance(names, list | tuple) else [names]
    return [str(name) if type(name) is int else name for name in listed]


def _iso_date(day: object) -> str:
    try:
        return date.fromisoformat(str(day)).isoformat()
    except ValueError:
        raise ValueError(f"{day!r} is not a date. Write it like 2025-03-06.") from None


Names = Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]


class Files(Section):
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    separator: Annotated[str, AfterValidator(_one_character)] | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_column: str | None = None
    header_line: Annotated[int, Field(ge=1)] | None = None
    sheet: str | None = None
    date: Annotated[str, BeforeValidator(_iso_date)] | None = None
    tag_column: Names = ()
    value_column: str | None = None
    good_quality: Names = ()
    hold: Duration | None = None
    step: Annotated[Duration, Field(ge=0.001, le=366 * 86400)] | None = None
