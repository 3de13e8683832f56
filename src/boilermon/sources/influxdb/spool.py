"""Converts query responses to Parquet files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from boilermon.config.site.history import HistoryServer
from boilermon.core.errors import InputError
from boilermon.sources.files.spool import BAD
from boilermon.sources.influxdb.query import Json

_CELLS_PER_FILE = 2_000_000


class ParquetSpool:
    """Collects series, and writes a new file whenever enough have accumulated."""

    def __init__(self, server: HistoryServer, tags: Sequence[str], folder: Path) -> None:
        self.files: list[Path] = []
        self._server, self._tags, self._folder = server, tags, folder
        self._frames: list[pl.DataFrame] = []
        self._origins: dict[str, Json] = {}  # the series that each tag has come from

    def add(self, found: list[Json]) -> None:
        """Add the series of one time window."""
        try:
            frames = [frame for series in found if len(frame := self._convert_series(series))]
        except (KeyError, TypeError, ValueError, OverflowError, pl.exceptions.PolarsError) as error:
            raise InputError(
                f"{self._server.url}: the response is malformed: {error!r:.200}"
            ) from None
        if frames and self._server.tag_key:
            self._frames.append(pl.concat(frames).sort("time", maintain_order=True))
        elif frames:  # several queries, each with some of the columns
            merged = pl.concat(frames, how="diagonal").group_by("time")
            self._frames.append(merged.agg(pl.all().drop_nulls().last()).sort("time"))
        if sum(frame.height * frame.width for frame in self._frames) > _CELLS_PER_FILE:
            self.flush()

    def _convert_series(self, series: Json) -> pl.DataFrame:
        rows, labels = series.get("values") or [], series.get("tags") or {}
        times, *columns = zip(*rows, strict=True) if rows else [()] * len(series["columns"])
        frame = pl.DataFrame({"time": pl.Series(times, dtype=pl.Int64)})
        frame = frame.cast({"time": pl.Datetime("ms", "UTC")})
        for name, cells in zip(series["columns"][1:], columns, strict=True):
            values = _convert_cells(cells)
            tag = labels[self._server.tag_key] if self._server.tag_key else name
            if values.null_count() < len(values):
                self._check_origin(tag, labels)
            if self._server.tag_key:
                return frame.with_columns(tag=pl.lit(tag), value=values)
            frame = frame.with_columns(values.alias(name))
        return frame

    def _check_origin(self, tag: str, labels: Json) -> None:
        """Refuse to mix series, because two units may use the same tag names in one measurement."""
        first = self._origins.setdefault(tag, labels)
        for key in sorted((first.keys() & labels.keys()) - set(self._server.ignore)):
            if first[key] != labels[key]:
                raise InputError(
                    f"{self._server.url}: {tag!r} has values for both {key} = {first[key]!r} and "
                    f"{labels[key]!r}. In [history], choose with where = {{ {key} = "
                    f'"{first[key]}" }}, or take them all with ignore = ["{key}"].'
                )

    def flush(self) -> None:
        """Write the collected series to a new file."""
        if self._frames:
            # The file's name appears in notes on the input and in the report.
            part = f" part {len(self.files) + 1}" if self.files else ""
            self.files.append(self._folder / f"InfluxDB{part}")
            frame = pl.concat(self._frames, how="diagonal")
            # A field that does not exist comes back empty. Drop it, so that the reader reports it.
            missing = [tag for tag in self._tags if tag not in self._origins]
            frame.drop([] if self._server.tag_key else missing, strict=False).write_parquet(
                self.files[-1]
            )
            self._frames = []


def _convert_cells(cells: Sequence[object]) -> pl.Series:
    """Convert cells to floats. Non-numeric text becomes BAD, since NaN would mean "no sample"."""
    return pl.Series(
        [None if cell is None else _convert_cell(cell) for cell in cells], dtype=pl.Float64
    )


def _convert_cell(cell: Any) -> float:
    try:
        return BAD if math.isnan(number := float(cell)) else number
    except ValueError:
        return BAD
