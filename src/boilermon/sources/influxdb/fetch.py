"""Fetches a period of history into temporary Parquet files, one time window after another."""

import asyncio
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import aiohttp

from boilermon.config import Config
from boilermon.config.site.history import HistoryServer
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list
from boilermon.core.records import iso_time
from boilermon.sources.influxdb.query import HistoryClient, ResponseTooLarge, ServerUnavailable
from boilermon.sources.influxdb.spool import ParquetSpool

_MAX_WINDOWS = 100_000
_TIMEOUT_S = 120


@contextmanager
def fetch_history(
    config: Config,
    start_s: float,
    end_s: float,
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> Iterator[list[Path]]:
    """Yield temporary files of the used tags, from ``start_s`` up to but excluding ``end_s``."""
    if (server := config.history) is None:
        raise InputError("The config has no [history] section. docs/deploy/influxdb.md shows one.")
    if not math.isfinite(end_s - start_s):
        raise InputError("Give the period to read from InfluxDB, with both --from and --to.")
    if (end_s - start_s) / server.window > _MAX_WINDOWS:
        raise InputError(
            f"The period would take over {_MAX_WINDOWS:,} queries. Check --from and --to, or "
            "lengthen history.window."
        )
    with tempfile.TemporaryDirectory(prefix="boilermon-") as folder:
        spool = ParquetSpool(server, config.used_tags, Path(folder))
        try:
            period_ms = (round(start_s * 1e3), round(end_s * 1e3))
            asyncio.run(_fetch(server, config.used_tags, spool, *period_ms, on_progress))
        except ServerUnavailable as error:
            raise InputError(f"Cannot read from {server.url}: {error}. Try again later.") from None
        if not spool.files:
            names = f"values of {server.tag_key!r}" if server.tag_key else "fields"
            raise InputError(
                f"{server.url}: measurement {server.measurement!r} has no data from "
                f"{iso_time(start_s)} to {iso_time(end_s)} for {names} such as "
                f"{format_list(config.used_tags[:2])}. Check the period and [history]."
            )
        yield spool.files


async def _fetch(
    server: HistoryServer,
    tags: Sequence[str],
    spool: ParquetSpool,
    start_ms: int,
    end_ms: int,
    on_progress: Callable[[float], None],
) -> None:
    """Read the period in windows, which halve if a response is too large and then grow again."""
    max_window_ms = window_ms = round(server.window * 1e3)
    headers, timeout = server.login_headers(), aiohttp.ClientTimeout(_TIMEOUT_S)
    async with aiohttp.ClientSession(headers=headers, timeout=timeout) as session:
        client, from_ms = HistoryClient(server, session), start_ms
        while from_ms < end_ms:
            to_ms = min(from_ms + window_ms, end_ms)
            try:
                series = await client.read_window(tags, from_ms, to_ms)
            except ResponseTooLarge as error:
                if not (window_ms := (to_ms - from_ms) // 2):
                    raise InputError(
                        f"{server.url}: the response is incomplete even for 1 ms at "
                        f"{iso_time(from_ms / 1e3)} ({error}). Check the server's limits."
                    ) from None
                continue
            spool.add(series)
            from_ms, window_ms = to_ms, min(window_ms * 9 // 8 + 1, max_window_ms)
            on_progress((from_ms - start_ms) / (end_ms - start_ms))
    spool.flush()
