"""The JSON API. Times are ISO 8601 in UTC, and null is unknown."""

import asyncio
from dataclasses import asdict
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from boilermon.records import Series, iso_time
from boilermon.web.sootblowing import sootblowing
from boilermon.web.status import Status, plain

_MAX_POINTS = 500


class Api:
    def __init__(self, status: Status) -> None:
        self._status = status

    def routes(self) -> list[web.RouteDef]:
        handlers: tuple[Handler, ...] = (
            self.status,
            self.latest,
            self.tags,
            self.events,
            self.trends,
        )
        handlers += (self.sootblowing, self.alarms)
        return [web.get(f"/api/v1/{handler.__name__}", handler) for handler in handlers]

    async def status(self, _: web.Request) -> web.Response:
        return web.json_response(self._status.summary())

    async def latest(self, _: web.Request) -> web.Response:
        assets = [_with_iso_time(asdict(latest)) for latest in self._status.latest.values()]
        return web.json_response({"stale": self._status.is_stale, "assets": assets})

    async def tags(self, _: web.Request) -> web.Response:
        return web.json_response({"tags": self._status.tags()})

    async def sootblowing(self, _: web.Request) -> web.Response:
        if (view := sootblowing(self._status)) is None:
            raise web.HTTPNotFound(text="The config has no [blowers].\n")
        return web.json_response(view)

    async def alarms(self, _: web.Request) -> web.Response:
        return web.json_response({"alarms": self._status.alarms()})

    async def events(self, request: web.Request) -> web.Response:
        limit = int(_number(request, "limit", default=100, most=10_000))
        events = await asyncio.to_thread(self._status.store.events, limit=limit)
        return web.json_response({"events": [_with_iso_time(asdict(event)) for event in events]})

    async def trends(self, request: web.Request) -> web.Response:
        """The hours up to the last row, thinned to a few hundred points."""
        span_s = 3600 * _number(request, "hours", default=8, most=24 * 366)
        fields = set(request.query.get("fields", "").split(",")) - {""}
        return web.json_response(await asyncio.to_thread(self._read_trends, span_s, fields))

    def _read_trends(self, span_s: float, fields: set[str]) -> dict[str, Any]:
        store, end_s = self._status.store, self._status.last_row_s or 0.0
        outline = store.results(end_s - span_s, every_s=span_s)
        start_s = min((float(series.time_s[0]) for series in outline), default=end_s)
        every_s = self._status.config.run.step
        while (end_s - start_s) / every_s > _MAX_POINTS:
            every_s *= 2  # so that the same rows are picked from one call to the next
        trends = (_trend(series, fields) for series in store.results(start_s, every_s=every_s))
        return {"every_s": every_s, "assets": [trend for trend in trends if trend["fields"]]}


def _trend(series: Series, wanted: set[str]) -> dict[str, Any]:
    fields = {
        name: [plain(value) for value in values]
        for name, values in series.fields.items()
        if name in wanted or not wanted
    }
    times = [iso_time(time_s) for time_s in series.time_s.tolist()] if fields else []
    return {"kind": series.kind, "asset": series.asset, "time": times, "fields": fields}


def _with_iso_time(record: dict[str, Any]) -> dict[str, Any]:
    return {"time": iso_time(record.pop("time_s")), **record}


def _number(request: web.Request, name: str, *, default: float, most: float) -> float:
    try:
        if 0 < (number := float(request.query.get(name, default))) <= most:
            return number
    except ValueError:
        pass
    raise web.HTTPBadRequest(text=f"{name} must be a number above 0, and at most {most}.\n")
