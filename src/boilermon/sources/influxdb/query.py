"""Queries InfluxDB for the raw values of tags in one time window."""

import asyncio
import json
from collections.abc import Sequence
from http import HTTPStatus
from typing import Any

import aiohttp

from boilermon.config.site.history import HistoryServer
from boilermon.config.site.influxdb import retry_after_s
from boilermon.core.errors import InputError

MAX_RESPONSE_BYTES = 16_000_000
_TAGS_PER_QUERY = 50  # keeps the URL short enough for a proxy
_RETRIES_S = (1.0, 5.0)
_LIMIT_ERRORS = ("max-select", "limit exceeded", "exceeding the file limit")

Json = dict[str, Any]


class ResponseTooLarge(Exception):
    """The answer is not whole, and one for a shorter time may be."""


class ServerUnavailable(Exception):
    def __init__(self, why: object, pause_s: float = 0.0) -> None:
        super().__init__(str(why) or "no answer in time")
        self.pause_s = pause_s


class HistoryClient:
    """Runs queries over one HTTP session."""

    def __init__(self, server: HistoryServer, session: aiohttp.ClientSession) -> None:
        self._server, self._session, self._tls = server, session, server.tls()

    async def read_window(self, tags: Sequence[str], from_ms: int, to_ms: int) -> list[Json]:
        series = []
        for first in range(0, len(tags), _TAGS_PER_QUERY):
            query = _query(self._server, tags[first : first + _TAGS_PER_QUERY], from_ms, to_ms)
            for pause_s in (*_RETRIES_S, None):
                try:
                    series += await self._ask(query)
                    break
                except ServerUnavailable as error:
                    if pause_s is None:
                        raise
                    await asyncio.sleep(max(pause_s, error.pause_s))
        return series

    async def _ask(self, query: str) -> list[Json]:
        server = self._server
        # Chunked, since 1.x otherwise cuts an answer at max-row-limit, and may not say so.
        target = {"db": server.database or str(server.bucket), "epoch": "ms", "chunked": "true"}
        target |= {"rp": server.retention_policy} if server.retention_policy else {}
        try:
            async with self._session.get(
                f"{server.url.rstrip('/')}/query",
                params={**target, "q": query},
                ssl=self._tls,
                allow_redirects=False,
            ) as response:
                body = bytearray()
                async for piece in response.content.iter_any():
                    body += piece
                    if len(body) > MAX_RESPONSE_BYTES:
                        raise ResponseTooLarge(f"over {MAX_RESPONSE_BYTES:,} bytes")
        except (aiohttp.ClientError, TimeoutError) as error:
            raise ServerUnavailable(error) from None
        if response.status == HTTPStatus.OK:
            return self._series_in(bytes(body))
        why = f"HTTP {response.status}: {' '.join(body[:300].decode(errors='replace').split())}"
        if any(words in why for words in _LIMIT_ERRORS) and response.status != 429:
            raise ResponseTooLarge(why)
        if response.status == HTTPStatus.TOO_MANY_REQUESTS or response.status >= 500:
            raise ServerUnavailable(why, retry_after_s(response.headers.get("Retry-After")))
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
            raise ServerUnavailable("the answer is cut short, or is not InfluxDB's") from None
        if any(words in error for error in errors for words in _LIMIT_ERRORS):
            raise ResponseTooLarge(errors[0])
        if errors:
            raise InputError(f"{self._server.url}: {errors[0]:.300}. Check [history].")
        if not is_whole:
            raise ResponseTooLarge("it is marked as partial")
        return series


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
