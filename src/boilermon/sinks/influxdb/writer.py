"""Writes lines to InfluxDB 1.x (``/write``) or to 2.x and 3 (``/api/v2/write``)."""

from http import HTTPStatus
from typing import Any, NamedTuple

import aiohttp

from boilermon.config.site.influxdb import retry_after_s
from boilermon.sinks.influxdb.config import InfluxDbSink
from boilermon.sinks.writers import SinkUnavailable, SinkWriter

_LINES_PER_REQUEST = 5000
_TIMEOUT_S = 15  # InfluxDB itself gives up on a write after 10
# The lines are at fault, so sending them again cannot help.
_REFUSED = (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY)
# A web server says 400 too, when the address is wrong; that must not empty the outbox.
_ABOUT_LINES = ("partial write", "pars", "conflict", "retention", "line protocol")
_FEWEST_LINES_AFTER_TIMEOUT = 100
_MOST_SPLITS = 40  # of a request that was refused whole; enough to find a few bad lines
_MAX_ANSWER_BYTES = 10_000


class Answer(NamedTuple):
    status: int
    text: str
    retry_after: str | None = None


class InfluxDbWriter(SinkWriter[InfluxDbSink]):
    """One server. Writing the same lines twice does no harm."""

    def __init__(self, sink: InfluxDbSink) -> None:
        super().__init__(sink)
        self._url = sink.url.rstrip("/")
        self._client: Any = None
        self._token = sink.token.read() if sink.token else ""
        self._headers, self._tls = sink.login_headers(), sink.tls()
        self._lines_per_request = _LINES_PER_REQUEST
        self._splits_left = 0

    async def write(self, text: str) -> list[str]:
        """Returns the server's reason for each request of which it refused some lines."""
        lines, refusals = text.split("\n")[:-1], []
        while batch := lines[: self._lines_per_request]:
            del lines[: len(batch)]
            self._splits_left = _MOST_SPLITS
            refusals += await self._write(batch)
        # The limit that was met may have passed.
        self._lines_per_request = min(self._lines_per_request * 9 // 8 + 1, _LINES_PER_REQUEST)
        return refusals

    async def close(self) -> None:
        if self._client:
            await self._client.close()
            self._client = None

    async def _write(self, lines: list[str]) -> list[str]:
        post = self._post_v1 if self.sink.database else self._post_v2
        half = len(lines) // 2
        try:
            status, answer, retry_after = await post("\n".join(lines).encode())
        except TimeoutError:  # over a slow link, the same request would never get through
            self._lines_per_request = max(half, _FEWEST_LINES_AFTER_TIMEOUT)
            raise SinkUnavailable("no answer in time") from None
        except Exception as error:  # whatever a server answers, monitoring must go on
            raise SinkUnavailable(str(error) or type(error).__name__) from None
        if status == HTTPStatus.NO_CONTENT:
            return []
        reason = f"HTTP {status}: {' '.join(answer.split())[:300]}"
        if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            if not half:
                return [reason]
            self._lines_per_request = half
        elif status not in _REFUSED or not any(word in answer for word in _ABOUT_LINES):
            raise SinkUnavailable(reason, retry_after_s(retry_after))
        elif "partial write" in answer or not half:
            return [reason]
        else:  # 2.x and 3 may refuse all lines for the fault of one
            lines = sorted(lines)
            if not (half := _cut_between_series(lines) or self._cut_within_series(lines)):
                return [reason]
        return await self._write(lines[:half]) + await self._write(lines[half:])

    def _cut_within_series(self, lines: list[str]) -> int:
        """Rationed, since every line of a series may have the same fault."""
        self._splits_left -= 1
        return len(lines) // 2 if self._splits_left >= 0 else 0

    async def _post_v1(self, body: bytes) -> Answer:
        database = str(self.sink.database)
        target = {"db": database, "precision": "ms"}
        answer = await self._post("/write", target, body)
        if answer.status == HTTPStatus.NOT_FOUND and "database not found" in answer.text:
            quoted = database.replace("\\", "\\\\").replace('"', '\\"')
            await self._post("/query", {}, {"q": f'CREATE DATABASE "{quoted}"'})
            return await self._post("/write", target, body)
        return answer

    async def _post(self, route: str, query: dict[str, str], body: object) -> Answer:
        self._client = self._client or aiohttp.ClientSession(
            headers=self._headers, timeout=aiohttp.ClientTimeout(_TIMEOUT_S)
        )
        async with self._client.post(
            self._url + route, params=query, data=body, ssl=self._tls, allow_redirects=False
        ) as response:
            text = b""
            while more := await response.content.read(_MAX_ANSWER_BYTES - len(text)):
                text += more
            retry_after = response.headers.get("Retry-After")
            return Answer(response.status, text.decode(errors="replace"), retry_after)

    async def _post_v2(self, body: bytes) -> Answer:
        # Imported here: it takes a second, and 1.x has no use for it.
        from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
        from influxdb_client.rest import ApiException

        self._client = self._client or InfluxDBClientAsync(
            self._url,
            token=self._token,
            org=self.sink.org or "-",  # InfluxDB 3 has none, but the client insists
            timeout=_TIMEOUT_S * 1000,
            ssl_context=self._tls,
            allow_redirects=False,
        )
        try:
            writer = self._client.write_api()
            stored = await writer.write(self.sink.bucket, record=body, write_precision="ms")
        except ApiException as error:
            answer = error.body or error.reason or ""
            text = answer.decode(errors="replace") if isinstance(answer, bytes) else str(answer)
            return Answer(error.status, text, error.retry_after)
        return Answer(HTTPStatus.NO_CONTENT if stored else HTTPStatus.OK, "not InfluxDB's answer")


def _cut_between_series(lines: list[str]) -> int:
    """Where the middle one of the series in sorted lines starts; 0 if there is only one."""
    heads = [line.partition(" ")[0] for line in lines]
    distinct = list(dict.fromkeys(heads))
    return heads.index(distinct[len(distinct) // 2])


WRITER = InfluxDbWriter
