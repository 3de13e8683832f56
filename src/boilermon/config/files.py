"""How to read history files. Every key is optional: it settles what a file leaves open."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from boilermon.config.quantities import Section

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


class Files(Section):
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    separator: Annotated[str, AfterValidator(_one_character)] | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_column: str | None = None
    header_line: Annotated[int, Field(ge=1)] | None = None
    sheet: str | None = None
