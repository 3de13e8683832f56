"""Writes CSV that any program can read and that no spreadsheet will run."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import BinaryIO, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.core.records import Column, run_length_encode

_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_ROWS_IN_CACHE = 256


def write_rows(
    file: BinaryIO,
    time_s: NDArray[np.float64],
    columns: Mapping[str, Column],
    *,
    with_header: bool,
    with_milliseconds: bool,
) -> None:
    """Append rows: `time` in UTC, then the columns, with empty cells for what is unknown."""
    cells = [_cells(str(n), values) for n, values in enumerate(columns.values())]
    if with_header:
        file.write(f"{','.join(map(_spelt, ['time', *columns]))}\n".encode())
    relay = _Relay(file)
    try:
        pl.DataFrame([time_column(time_s), *cells]).write_csv(
            cast(BinaryIO, relay),
            include_header=False,
            datetime_format=f"%Y-%m-%dT%H:%M:%S{'%.3f' if with_milliseconds else ''}Z",
            quote_style="never",  # already done, once for each text
            batch_size=_ROWS_IN_CACHE,
        )
    except OSError as error:
        raise relay.error or error from None


def time_column(time_s: NDArray[np.float64]) -> pl.Series:
    return pl.Series("time", np.round(time_s * 1e3).astype("datetime64[ms]"))


def number_column(name: str, values: Column) -> pl.Series:
    """Null for what is not finite."""
    if (is_known := np.isfinite(values)).all():
        return pl.Series(name, values, pl.Float64)
    return pl.Series(name, np.where(is_known, values, np.nan), nan_to_null=True)


def text_column(name: str, values: Column, spelt: Callable[[str], str] = str) -> pl.Series:
    """Null for what is empty."""
    texts, lengths = run_length_encode(values)
    distinct = pl.Series(name, [spelt(text) if text else None for text in texts], pl.String)
    if len(texts) == 1:
        return distinct.new_from_index(0, len(values))
    return distinct[np.repeat(np.arange(len(texts), dtype=np.uint32), lengths)]


def has_milliseconds(time_s: NDArray[np.float64]) -> bool:
    return bool(np.any(time_s % 1))


def escape_formula(cells: pl.Series) -> pl.Series:
    """An apostrophe in front keeps a spreadsheet from taking the cell for a formula."""
    return cells.str.replace(_FORMULA_START, "'$1").replace("", None)


def _cells(name: str, values: Column) -> pl.Series:
    if values.dtype == object:
        return text_column(name, values, _spelt)
    return number_column(name, values)


@lru_cache(maxsize=4096)
def _spelt(text: str) -> str:
    if re.match(_FORMULA_START, text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


@dataclass(slots=True)
class _Relay:
    """Keeps a file's own error. polars would turn a full disk and a closed pipe into one kind."""

    file: BinaryIO
    error: OSError | None = None

    def write(self, data: bytes) -> int:
        try:
            return self.file.write(data)
        except OSError as error:
            self.error = error
            raise

    def flush(self) -> None:
        pass
