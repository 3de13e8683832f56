"""Writes lines to InfluxDB 1.x (``/write``) or to 2.x and 3 (``/api/v2/write``)."""

from http import HTTPStatus
from typing import Any, NamedTuple

import aiohttp

from boilermon.config.site.influxdb import retry_after_s
from boilermon.sinks.influxdb.config import InfluxDbSink
from boilermon.sinks.writers import SinkUnavailable, SinkWriter

_LINES_PER_REQUEST = 5000
_TIMEOUT_S = 15  # InfluxDB's own write timeout is 10 s
# The lines are at fault, so sending them again cannot help.
_REFUSED = (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY)
# A web server at a wrong URL also returns 400, and that must not empty the outbox.
_LINE_ERROR_WORDS = ("partial write", "pars", "conflict", "retention", "line protocol")
_MIN_LINES_AFTER_TIMEOUT = 100
_MAX_SPLITS = 40  # of a rejected request; enough to isolate a few bad lines
_MAX_RESPONSE_BYTES = 10_000


class _Response(NamedTuple):
    status: int
    text: str
    retry_after: str | None = None


class InfluxDbWriter(SinkWriter[InfluxDbSink]):
    """Writes to one server. A repeated line overwrites itself, so retries are harmless."""

    def __init__(self, sink: InfluxDbSink) -> None:
        super().__init__(sink)
        self._url = sink.url.rstrip("/")
        self._client: Any = None
        self._token = sink.token.read() if sink.token else ""
        self._headers, self._tls = sink.login_headers(), sink.tls()
        self._lines_per_request = _LINES_PER_REQUEST
        self._splits_left = 0

    async def write(self, text: str) -> list[str]:
        """Write the lines in batches, and return the server's reason for each refusal."""
        lines, refusals = text.split("\n")[:-1], []
        while batch := lines[: self._lines_per_request]:
            del lines[: len(batch)]
            self._splits_left = _MAX_SPLITS
            refusals += await self._write_batch(batch)
        # Let the batch size recover, because the limit that reduced it may have been temporary.
        self._lines_per_request = min(self._lines_per_request * 9 // 8 + 1, _LINES_PER_REQUEST)
        return refusals

    async def close(self) -> None:
        if self._client:
            await self._client.close()
            self._client = None

    async def _write_batch(self, lines: list[str]) -> list[str]:
        post = self._post_v1 if self.sink.database else self._post_v2
        half = len(lines) // 2
        try:
            status, reply, retry_after = await post("\n".join(lines).encode())
        except TimeoutError:  # on a slow link, a batch of this size would never succeed
            self._lines_per_request = max(half, _MIN_LINES_AFTER_TIMEOUT)
            raise SinkUnavailable("timed out") from None
        except Exception as error:  # no server error may stop the monitoring
            raise SinkUnavailable(str(error) or type(error).__name__) from None
        if status == HTTPStatus.NO_CONTENT:
            return []
        reason = f"HTTP {status}: {' '.join(reply.split())[:300]}"
        if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            if not half:
                return [reason]
            self._lines_per_request = half
        elif status not in _REFUSED or not any(word in reply for word in _LINE_ERROR_WORDS):
            raise SinkUnavailable(reason, retry_after_s(retry_after))
        elif "partial write" in reply or not half:
            return [reason]
        else:  # 2.x and 3 may refuse a whole batch because of one bad line
            lines = sorted(lines)
            if not (half := _split_between_series(lines) or self._split_within_series(lines)):
                return [reason]
        return await self._write_batch(lines[:half]) + await self._write_batch(lines[half:])

    def _split_within_series(self, lines: list[str]) -> int:
        """Return the midpoint, or 0 after too many splits: every line may have the same fault."""
        self._splits_left -= 1
        return len(lines) // 2 if self._splits_left >= 0 else 0

    async def _post_v1(self, body: bytes) -> _Response:
        database = str(self.sink.database)
        target = {"db": database, "precision": "ms"}
        reply = await self._post("/write", target, body)
        if reply.status == HTTPStatus.NOT_FOUND and "database not found" in reply.text:
            quoted = database.replace("\\", "\\\\").replace('"', '\\"')
            await self._post("/query", {}, {"q": f'CREATE DATABASE "{quoted}"'})
            return await self._post("/write", target, body)
        return reply

    async def _post(self, route: str, query: dict[str, str], body: object) -> _Response:
        self._client = self._client or aiohttp.ClientSession(
            headers=self._headers, timeout=aiohttp.ClientTimeout(_TIMEOUT_S)
        )
        async with self._client.post(
            self._url + route, params=query, data=body, ssl=self._tls, allow_redirects=False
        ) as response:
            text = b""
            while more := await response.content.read(_MAX_RESPONSE_BYTES - len(text)):
                text += more
            retry_after = response.headers.get("Retry-After")
            return _Response(response.status, text.decode(errors="replace"), retry_after)

    async def _post_v2(self, body: bytes) -> _Response:
        # Imported here, because it takes a second and 1.x does not need it.
        from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
        from influxdb_client.rest import ApiException

        self._client = self._client or InfluxDBClientAsync(
            self._url,
            token=self._token,
            org=self.sink.org or "-",  # the client requires one, even for InfluxDB 3
            timeout=_TIMEOUT_S * 1000,
            ssl_context=self._tls,
            allow_redirects=False,
        )
        try:
            writer = self._client.write_api()
            stored = await writer.write(self.sink.bucket, record=body, write_precision="ms")
        except ApiException as error:
            reply = error.body or error.reason or ""
            text = reply.decode(errors="replace") if isinstance(reply, bytes) else str(reply)
            return _Response(error.status, text, error.retry_after)
        return _Response(
            HTTPStatus.NO_CONTENT if stored else HTTPStatus.OK, "not an InfluxDB response"
        )


def _split_between_series(lines: list[str]) -> int:
    """Return the index at which the middle series of sorted lines starts, or 0 if it is alone."""
    heads = [line.partition(" ")[0] for line in lines]
    distinct = list(dict.fromkeys(heads))
    return heads.index(distinct[len(distinct) // 2])


WRITER = InfluxDbWriter
