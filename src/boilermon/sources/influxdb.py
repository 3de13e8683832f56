"""Fetches a period of history from InfluxDB into Parquet files, which the file reader then reads.

It speaks InfluxQL, the one language that 1.x, 2.x and 3 share.
"""

import asyncio
import json
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any

import aiohttp
import polars as pl

from boilermon.config import Config
from boilermon.config.site.history import HistoryServer
from boilermon.config.site.sinks import retry_after_s
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list
from boilermon.core.records import iso_time
from boilermon.sources.files.spool import BAD

MAX_ANSWER_BYTES = 16_000_000
_MAX_WINDOWS = 100_000
_CELLS_PER_FILE = 2_000_000
_TAGS_PER_QUERY = 50  # keeps the address short enough for a proxy
_TIMEOUT_S = 120
_PAUSES_S = (1.0, 5.0)
_LIMITS = ("max-select", "limit exceeded", "exceeding the file limit")

Json = dict[str, Any]


class _TooMuch(Exception):
    """The answer is not whole, and one for a shorter time may be."""


class _Busy(Exception):
    def __init__(self, why: object, pause_s: float = 0.0) -> None:
        super().__init__(str(why) or "no answer in time")
        self.pause_s = pause_s


@contextmanager
def fetch_history(
    config: Config,
    start_s: float,
    end_s: float,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Iterator[list[Path]]:
    """Temporary files with the config's tags, from ``start_s`` until just before ``end_s``."""
    if (server := config.history) is None:
        raise InputError("The config has no [history] section. docs/influxdb.md shows one.")
    if not math.isfinite(end_s - start_s):
        raise InputError("Give the period to read from InfluxDB, with both --from and --to.")
    if (end_s - start_s) / server.window > _MAX_WINDOWS:
        raise InputError(
            f"The period would take over {_MAX_WINDOWS:,} queries. Check --from and --to, or "
            "lengthen history.window."
        )
    with tempfile.TemporaryDirectory(prefix="boilermon-") as folder:
        fetch = _Fetch(server, config.used_tags, Path(folder))
        try:
            asyncio.run(fetch.run(round(start_s * 1e3), round(end_s * 1e3), on_progress))
        except _Busy as error:
            raise InputError(f"Cannot read from {server.url}: {error}. Try again later.") from None
        if not fetch.files:
            names = f"values of {server.tag_key!r}" if server.tag_key else "fields"
            raise InputError(
                f"{server.url}: measurement {server.measurement!r} has nothing from "
                f"{iso_time(start_s)} to {iso_time(end_s)} for {names} such as "
                f"{format_list(config.used_tags[:2])}. Check the period and [history]."
            )
        yield fetch.files


class _Fetch:
    def __init__(self, server: HistoryServer, tags: Sequence[str], folder: Path) -> None:
        self.files: list[Path] = []
        self._server, self._tags, self._folder = server, tags, folder
        self._tls = server.tls()
        self._frames: list[pl.DataFrame] = []
        self._origins: dict[str, Json] = {}  # the series that each tag has come from

    async def run(self, start_ms: int, end_ms: int, on_progress: Callable[[float], None]) -> None:
        longest_ms = window_ms = round(self._server.window * 1e3)
        headers, timeout = self._server.login_headers(), aiohttp.ClientTimeout(_TIMEOUT_S)
        async with aiohttp.ClientSession(headers=headers, timeout=timeout) as session:
            from_ms = start_ms
            while from_ms < end_ms:
                to_ms = min(from_ms + window_ms, end_ms)
                try:
                    series = await self._window(session, from_ms, to_ms)
                except _TooMuch as error:
                    if not (window_ms := (to_ms - from_ms) // 2):
                        raise InputError(
                            f"{self._server.url}: no whole answer comes for even a millisecond at "
                            f"{iso_time(from_ms / 1e3)} ({error}). Check the server's limits."
                        ) from None
                    continue
                self._keep(series)
                from_ms, window_ms = to_ms, min(window_ms * 9 // 8 + 1, longest_ms)
                on_progress((from_ms - start_ms) / (end_ms - start_ms))
        self._write()

    async def _window(self, session: aiohttp.ClientSession, from_ms: int, to_ms: int) -> list[Json]:
        series = []
        for first in range(0, len(self._tags), _TAGS_PER_QUERY):
            query = _query(
                self._server, self._tags[first : first + _TAGS_PER_QUERY], from_ms, to_ms
            )
            for pause_s in (*_PAUSES_S, None):
                try:
                    series += await self._ask(session, query)
                    break
                except _Busy as error:
                    if pause_s is None:
                        raise
                    await asyncio.sleep(max(pause_s, error.pause_s))
        return series

    async def _ask(self, session: aiohttp.ClientSession, query: str) -> list[Json]:
        server = self._server
        # Chunked, since 1.x otherwise cuts an answer at max-row-limit, and may not say so.
        target = {"db": server.database or str(server.bucket), "epoch": "ms", "chunked": "true"}
        target |= {"rp": server.retention_policy} if server.retention_policy else {}
        try:
            async with session.get(
                f"{server.url.rstrip('/')}/query",
                params={**target, "q": query},
                ssl=self._tls,
                allow_redirects=False,
            ) as response:
                body = bytearray()
                async for piece in response.content.iter_any():
                    body += piece
                    if len(body) > MAX_ANSWER_BYTES:
                        raise _TooMuch(f"over {MAX_ANSWER_BYTES:,} bytes")
        except (aiohttp.ClientError, TimeoutError) as error:
            raise _Busy(error) from None
        if response.status == HTTPStatus.OK:
            return self._series_in(bytes(body))
        why = f"HTTP {response.status}: {' '.join(body[:300].decode(errors='replace').split())}"
        if any(words in why for words in _LIMITS) and response.status != 429:
            raise _TooMuch(why)
        if response.status == HTTPStatus.TOO_MANY_REQUESTS or response.status >= 500:
            raise _Busy(why, retry_after_s(response.headers.get("Retry-After")))
        raise InputError(f"{server.url}: {why}. Check the address and the login in [history].")

    def _series_in(self, body: bytes) -> list[Json]:
        """Each line is a chunk, and all but the last say that more follows."""
        try:
            chunks = [json.loads(line) for line in body.splitlines() if line.strip()]
            results = [result for chunk in chunks for result in chunk.get("results", [chunk])]
            errors = [str(result["error"]) for result in results if "error" in result]
            series = [series for result in results for series in result.get("series", ())]
            is_whole = not results[-1].get("partial") and not (series and series[-1].get("partial"))
        except (ValueError, AttributeError, TypeError, IndexError, RecursionError):
            raise _Busy("the answer is cut short, or is not InfluxDB's") from None
        if any(words in error for error in errors for words in _LIMITS):
            raise _TooMuch(errors[0])
        if errors:
            raise InputError(f"{self._server.url}: {errors[0]:.300}. Check [history].")
        if not is_whole:
            raise _TooMuch("it is marked as partial")
        return series

    def _keep(self, found: list[Json]) -> None:
        try:
            frames = [frame for series in found if len(frame := self._frame(series))]
        except (KeyError, TypeError, ValueError, OverflowError, pl.exceptions.PolarsError) as error:
            raise InputError(
                f"{self._server.url}: the answer is malformed: {error!r:.200}"
            ) from None
        if frames and self._server.tag_key:
            self._frames.append(pl.concat(frames).sort("time", maintain_order=True))
        elif frames:  # several queries, each with some of the columns
            merged = pl.concat(frames, how="diagonal").group_by("time")
            self._frames.append(merged.agg(pl.all().drop_nulls().last()).sort("time"))
        if sum(frame.height * frame.width for frame in self._frames) > _CELLS_PER_FILE:
            self._write()

    def _frame(self, series: Json) -> pl.DataFrame:
        rows, labels = series.get("values") or [], series.get("tags") or {}
        times, *columns = zip(*rows, strict=True) if rows else [()] * len(series["columns"])
        frame = pl.DataFrame({"time": pl.Series(times, dtype=pl.Int64)})
        frame = frame.cast({"time": pl.Datetime("ms", "UTC")})
        for name, cells in zip(series["columns"][1:], columns, strict=True):
            values = _numbers(cells)
            tag = labels[self._server.tag_key] if self._server.tag_key else name
            if values.null_count() < len(values):
                self._check_origin(tag, labels)
            if self._server.tag_key:
                return frame.with_columns(tag=pl.lit(tag), value=values)
            frame = frame.with_columns(values.alias(name))
        return frame

    def _check_origin(self, tag: str, labels: Json) -> None:
        """Two units may keep tags of the same names in one measurement."""
        first = self._origins.setdefault(tag, labels)
        for key in sorted((first.keys() & labels.keys()) - set(self._server.ignore)):
            if first[key] != labels[key]:
                raise InputError(
                    f"{self._server.url}: {tag!r} has values for both {key} = {first[key]!r} and "
                    f"{labels[key]!r}. In [history], choose with where = {{ {key} = "
                    f'"{first[key]}" }}, or take them all with ignore = ["{key}"].'
                )

    def _write(self) -> None:
        if self._frames:
            # Notes on the input, and the report, call it by these names.
            part = f" part {len(self.files) + 1}" if self.files else ""
            self.files.append(self._folder / f"InfluxDB{part}")
            frame = pl.concat(self._frames, how="diagonal")
            # A field that the measurement lacks comes back empty; the reader names such tags.
            lacking = [tag for tag in self._tags if tag not in self._origins]
            frame.drop([] if self._server.tag_key else lacking, strict=False).write_parquet(
                self.files[-1]
            )
            self._frames = []


def _query(server: HistoryServer, tags: Sequence[str], from_ms: int, to_ms: int) -> str:
    conditions = [f"time >= {from_ms * 10**6}", f"time < {to_ms * 10**6}"]
    conditions += [f"{_name(key)} = {_text(value)}" for key, value in server.where.items()]
    if server.tag_key:
        key = _name(server.tag_key)
        conditions.append(f"({' OR '.join(f'{key} = {_text(tag)}' for tag in tags)})")
    fields = ", ".join(map(_name, [server.field] if server.tag_key else tags))
    where = " AND ".join(conditions)
    return f"SELECT {fields} FROM {_name(server.measurement)} WHERE {where} GROUP BY *"


def _name(name: str) -> str:
    return _quoted(name, '"')


def _text(text: str) -> str:
    return _quoted(text, "'")


def _quoted(text: str, mark: str) -> str:
    return mark + text.replace("\\", "\\\\").replace(mark, "\\" + mark).replace("\n", "\\n") + mark


def _numbers(cells: Sequence[object]) -> pl.Series:
    """A boolean is 0 or 1, and text that is no number is BAD: NaN would be read as no sample."""
    return pl.Series([None if cell is None else _number(cell) for cell in cells], dtype=pl.Float64)


def _number(cell: Any) -> float:
    try:
        return BAD if math.isnan(number := float(cell)) else number
    except ValueError:
        return BAD
