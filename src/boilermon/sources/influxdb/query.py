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
    """The response is incomplete. A shorter period may succeed."""


class ServerUnavailable(Exception):
    """The query failed. Try it again, but not before ``pause_s`` has passed."""

    def __init__(self, reason: object, pause_s: float = 0.0) -> None:
        super().__init__(str(reason) or "timed out")
        self.pause_s = pause_s


class HistoryClient:
    """Runs queries over one HTTP session."""

    def __init__(self, server: HistoryServer, session: aiohttp.ClientSession) -> None:
        self._server, self._session, self._tls = server, session, server.tls()

    async def read_window(self, tags: Sequence[str], from_ms: int, to_ms: int) -> list[Json]:
        """Return the series of the tags, from ``from_ms`` up to but excluding ``to_ms``."""
        series = []
        for first in range(0, len(tags), _TAGS_PER_QUERY):
            query = _build_query(
                self._server, tags[first : first + _TAGS_PER_QUERY], from_ms, to_ms
            )
            for pause_s in (*_RETRIES_S, None):
                try:
                    series += await self._run_query(query)
                    break
                except ServerUnavailable as error:
                    if pause_s is None:
                        raise
                    await asyncio.sleep(max(pause_s, error.pause_s))
        return series

    async def _run_query(self, query: str) -> list[Json]:
        server = self._server
        # Chunked, because 1.x otherwise truncates at max-row-limit, sometimes silently.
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
            return self._parse_response(bytes(body))
        reason = f"HTTP {response.status}: {' '.join(body[:300].decode(errors='replace').split())}"
        if any(words in reason for words in _LIMIT_ERRORS) and response.status != 429:
            raise ResponseTooLarge(reason)
        if response.status == HTTPStatus.TOO_MANY_REQUESTS or response.status >= 500:
            raise ServerUnavailable(reason, retry_after_s(response.headers.get("Retry-After")))
        raise InputError(f"{server.url}: {reason}. Check the address and the login in [history].")

    def _parse_response(self, body: bytes) -> list[Json]:
        """Parse a chunked response: one line for each chunk, all but the last marked partial."""
        try:
            chunks = [json.loads(line) for line in body.splitlines() if line.strip()]
            results = [result for chunk in chunks for result in chunk.get("results", [chunk])]
            errors = [str(result["error"]) for result in results if "error" in result]
            series = [series for result in results for series in result.get("series", ())]
            is_complete = not results[-1].get("partial") and not (
                series and series[-1].get("partial")
            )
        except (ValueError, AttributeError, TypeError, IndexError, RecursionError):
            raise ServerUnavailable("the response is truncated, or is not from InfluxDB") from None
        if any(words in error for error in errors for words in _LIMIT_ERRORS):
            raise ResponseTooLarge(errors[0])
        if errors:
            raise InputError(f"{self._server.url}: {errors[0]:.300}. Check [history].")
        if not is_complete:
            raise ResponseTooLarge("it is marked as partial")
        return series


def _build_query(server: HistoryServer, tags: Sequence[str], from_ms: int, to_ms: int) -> str:
    conditions = [f"time >= {from_ms * 10**6}", f"time < {to_ms * 10**6}"]
    conditions += [
        f"{_quote_identifier(key)} = {_quote_string(value)}" for key, value in server.where.items()
    ]
    if server.tag_key:
        key = _quote_identifier(server.tag_key)
        conditions.append(f"({' OR '.join(f'{key} = {_quote_string(tag)}' for tag in tags)})")
    fields = ", ".join(map(_quote_identifier, [server.field] if server.tag_key else tags))
    where = " AND ".join(conditions)
    return f"SELECT {fields} FROM {_quote_identifier(server.measurement)} WHERE {where} GROUP BY *"


def _quote_identifier(name: str) -> str:
    return _quote(name, '"')


def _quote_string(text: str) -> str:
    return _quote(text, "'")


def _quote(text: str, mark: str) -> str:
    return mark + text.replace("\\", "\\\\").replace(mark, "\\" + mark).replace("\n", "\\n") + mark
