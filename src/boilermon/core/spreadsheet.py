"""Writes plain CSV, with text escaped so that a spreadsheet does not run it as a formula."""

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
_BATCH_ROWS = 256  # small enough to stay in the processor's cache


def write_rows(
    file: BinaryIO,
    time_s: NDArray[np.float64],
    columns: Mapping[str, Column],
    *,
    with_header: bool,
    with_milliseconds: bool,
) -> None:
    """Append CSV rows: `time` in UTC, then the columns. Unknown values are left empty."""
    cells = [_to_series(str(n), values) for n, values in enumerate(columns.values())]
    if with_header:
        file.write(f"{','.join(map(_escape_cell, ['time', *columns]))}\n".encode())
    writer = _ErrorKeepingWriter(file)
    try:
        pl.DataFrame([time_column(time_s), *cells]).write_csv(
            cast(BinaryIO, writer),
            include_header=False,
            datetime_format=f"%Y-%m-%dT%H:%M:%S{'%.3f' if with_milliseconds else ''}Z",
            quote_style="never",  # _escape_cell has already quoted the texts
            batch_size=_BATCH_ROWS,
        )
    except OSError as error:
        raise writer.error or error from None


def time_column(time_s: NDArray[np.float64]) -> pl.Series:
    """Convert Unix seconds to a datetime column named "time", rounded to milliseconds."""
    return pl.Series("time", np.round(time_s * 1e3).astype("datetime64[ms]"))


def number_column(name: str, values: Column) -> pl.Series:
    """Convert numbers to a column, with null for NaN and infinity."""
    if (is_known := np.isfinite(values)).all():
        return pl.Series(name, values, pl.Float64)
    return pl.Series(name, np.where(is_known, values, np.nan), nan_to_null=True)


def text_column(name: str, values: Column, escape: Callable[[str], str] = str) -> pl.Series:
    """Convert texts to a column, with null for empty text. Each text goes through `escape`."""
    texts, lengths = run_length_encode(values)
    distinct = pl.Series(name, [escape(text) if text else None for text in texts], pl.String)
    if len(texts) == 1:
        return distinct.new_from_index(0, len(values))
    return distinct[np.repeat(np.arange(len(texts), dtype=np.uint32), lengths)]


def has_milliseconds(time_s: NDArray[np.float64]) -> bool:
    return bool(np.any(time_s % 1))


def escape_formula(cells: pl.Series) -> pl.Series:
    """Put an apostrophe before each cell that a spreadsheet would treat as a formula."""
    return cells.str.replace(_FORMULA_START, "'$1").replace("", None)


def _to_series(name: str, values: Column) -> pl.Series:
    if values.dtype == object:
        return text_column(name, values, _escape_cell)
    return number_column(name, values)


@lru_cache(maxsize=4096)
def _escape_cell(text: str) -> str:
    if re.match(_FORMULA_START, text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search('[",\r\n]', text) else text


@dataclass(slots=True)
class _ErrorKeepingWriter:
    """Records the file's OSError, because polars reports a full disk and a closed pipe alike."""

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
