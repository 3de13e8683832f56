"""Serves the JSON API and the health probes. Times are ISO 8601 in UTC; null means unknown."""

import math
from dataclasses import asdict
from typing import Any

from aiohttp import web

from boilermon.core.records import Event, Series, iso_time
from boilermon.web.fleet import Fleet
from boilermon.web.guard import VISITOR, require_read_access
from boilermon.web.history import read_recent_results
from boilermon.web.sootblowing import sootblowing
from boilermon.web.status import to_json_value

_MAX_POINTS = 500
_ROUTE_NAMES = ("units", "status", "latest", "tags", "events", "trends", "sootblowing", "alarms")


class ApiRoutes:
    """The read-only routes under /api/v1, with /healthz and /readyz."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._status = fleet, fleet.status

    def routes(self) -> list[web.RouteDef]:
        return [
            *(
                web.get(f"api/v1/{name}", require_read_access(getattr(self, name)))
                for name in _ROUTE_NAMES
            ),
            web.get("healthz", self.healthz),
            web.get("readyz", self.readyz),
        ]

    async def healthz(self, request: web.Request) -> web.Response:
        if "unit" in request.match_info:
            (member,) = self._fleet.requested_units(request)
            is_alive = member.status is not None and not member.status.is_hung
        else:
            is_alive = self._fleet.is_responsive()
        return _probe_response([] if is_alive else ["the main loop has stopped"])

    async def readyz(self, request: web.Request) -> web.Response:
        members = self._fleet.requested_units(request)
        problems = [
            f"{member.name}: {problem}" if members[1:] else problem
            for member in members
            for problem in member.readiness_problems()
        ]
        return _probe_response(
            ["not ready"] if problems and not request[VISITOR].may_read else problems
        )

    async def units(self, request: web.Request) -> web.Response:
        return web.json_response(
            {"units": [m.summary() for m in self._fleet.requested_units(request)]}
        )

    async def status(self, request: web.Request) -> web.Response:
        return web.json_response(self._status(request).summary())

    async def latest(self, request: web.Request) -> web.Response:
        status = self._status(request)
        assets = [_with_iso_time(asdict(latest)) for latest in status.latest.values()]
        return web.json_response({"stale": status.is_stale, "assets": assets})

    async def tags(self, request: web.Request) -> web.Response:
        return web.json_response({"tags": self._status(request).tags()})

    async def sootblowing(self, request: web.Request) -> web.Response:
        if (view := sootblowing(self._status(request))) is None:
            raise web.HTTPNotFound(text="The config has no [blowers].\n")
        return web.json_response(view)

    async def alarms(self, request: web.Request) -> web.Response:
        return web.json_response({"alarms": self._status(request).alarms()})

    async def events(self, request: web.Request) -> web.Response:
        store = self._status(request).store
        limit = int(_parse_query_number(request, "limit", default=100, maximum=10_000))

        def read() -> web.Response:
            events = [_event_as_json(event) for event in store.events(limit=limit)]
            return web.json_response({"events": events})

        return await self._fleet.run_in_thread(read)

    async def trends(self, request: web.Request) -> web.Response:
        """Serve the last ``hours`` of results, thinned to a few hundred points."""
        status = self._status(request)
        span_s = 3600 * _parse_query_number(request, "hours", default=8, maximum=24 * 366)
        fields = set(request.query.get("fields", "").split(",")) - {""}

        def read() -> web.Response:
            every_s, results = read_recent_results(status, span_s, _MAX_POINTS)
            trends = (_trend_as_json(series, fields) for series in results)
            assets = [trend for trend in trends if trend["fields"]]
            return web.json_response({"every_s": every_s, "assets": assets})

        return await self._fleet.run_in_thread(read)


def _probe_response(problems: list[str]) -> web.Response:
    return web.Response(status=503 if problems else 200, text="\n".join(problems or ["ok"]) + "\n")


def _trend_as_json(series: Series, wanted: set[str]) -> dict[str, Any]:
    fields = {
        name: [to_json_value(value) for value in values]
        for name, values in series.fields.items()
        if name in wanted or not wanted
    }
    times = [iso_time(time_s) for time_s in series.time_s.tolist()] if fields else []
    return {"kind": series.kind, "asset": series.asset, "time": times, "fields": fields}


def _event_as_json(event: Event) -> dict[str, Any]:
    """Return an event with its message in metric units and UTC, and its quantities in SI."""
    return {
        "time": iso_time(event.time_s),
        "kind": event.kind,
        "asset": event.asset,
        "name": event.name,
        "state": event.state,
        "message": str(event.message),
        "quantities": {
            name: value if math.isfinite(value) else None
            for name, value in event.quantities.items()
        },
    }


def _with_iso_time(record: dict[str, Any]) -> dict[str, Any]:
    return {"time": iso_time(record.pop("time_s")), **record}


def _parse_query_number(
    request: web.Request, name: str, *, default: float, maximum: float
) -> float:
    try:
        if 0 < (number := float(request.query.get(name, default))) <= maximum:
            return number
    except ValueError:
        pass
    raise web.HTTPBadRequest(text=f"{name} must be a number above 0, and at maximum {maximum}.\n")
