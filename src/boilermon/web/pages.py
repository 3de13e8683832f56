"""Renders the console's pages. The browser fetches its page again once a second."""

import math
import time
from functools import partial
from typing import Any

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined

from boilermon.config.site.triggers import MODES
from boilermon.core import fields
from boilermon.core.formatting import format_count, format_duration
from boilermon.core.records import Event
from boilermon.store import StoreError
from boilermon.web import drawings
from boilermon.web.access import Authenticator
from boilermon.web.charts import Trends
from boilermon.web.fleet import Fleet
from boilermon.web.guard import VISITOR
from boilermon.web.history import read_recent_results
from boilermon.web.sootblowing import MODE_MEANINGS
from boilermon.web.view import UnitView

_PAGES = ("", "sootblowing", "alarms", "headers", "tubes", "results", "tags")
_PERIODS = {"1": "1 h", "8": "8 h", "24": "24 h", "168": "7 d"}
_MAX_POINTS = 370
# The kinds of asset that a page draws. Reading hundreds of tubes would slow the other pages.
_BOILER_KINDS = ("boiler", "furnace", "stage")
_CHARTED_KINDS = {"sootblowing": _BOILER_KINDS, "headers": ("header",), "tubes": ("tube",)}


class PageRoutes:
    """The routes of the console's HTML pages."""

    def __init__(self, fleet: Fleet, authenticator: Authenticator) -> None:
        self._fleet, self._authenticator = fleet, authenticator
        self._trends: dict[tuple[object, ...], tuple[Trends, float | None, float]] = {}
        self._templates = Environment(
            loader=PackageLoader("boilermon.web"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self._templates.filters |= {"duration": format_duration, "count_of": format_count}
        self._templates.tests["known"] = math.isfinite
        self._templates.globals |= {
            "drawings": drawings,
            "fields": fields,
            "periods": _PERIODS,
            "modes": MODES,
            "mode_meanings": MODE_MEANINGS,
        }

    def routes(self) -> list[web.RouteDef]:
        return [web.get(page, partial(self._serve, page)) for page in _PAGES]

    async def _serve(self, page: str, request: web.Request) -> web.Response:
        visitor = request[VISITOR]
        common = {
            "root": "../../" if "unit" in request.match_info else "",
            "user": visitor.session.user if visitor.session else None,
            "has_users": bool(self._authenticator.users),
            "has_guest": bool(self._authenticator.guest),
        }
        if not visitor.may_read:
            return await self._render("login", common, status=401)
        member, *others = members = self._fleet.requested_units(request)
        if others and page:
            raise web.HTTPFound("./")
        if others:
            return await self._render("fleet", common | {"views": [UnitView(m) for m in members]})
        view, hours = UnitView(member), request.query.get("hours", "")
        hours = hours if hours in _PERIODS else "1" if page == "headers" else "8"
        unit = {
            "view": view,
            "page": page,
            "hours": hours,
            "chosen_asset": request.query.get("asset", ""),
            "in_fleet": len(self._fleet.members) > 1,
            "read_trends": partial(self._read_trends, view, page, hours),
            "read_events": partial(_read_events, view),
        }
        return await self._render((page or "overview") if view.status else "unit", common | unit)

    async def _render(self, name: str, values: dict[str, Any], status: int = 200) -> web.Response:
        def render() -> str:
            return self._templates.get_template(f"{name}.html").render(values)

        html = await self._fleet.run_in_thread(render)
        return web.Response(text=html, content_type="text/html", status=status)

    def _read_trends(self, view: UnitView, page: str, hours: str) -> Trends:
        """Return cached trends. A new row refreshes them, using at most 10 % of the CPU time."""
        assert view.status
        overview_kinds = _BOILER_KINDS if view.config.boiler else ("header", "tube")
        kinds = _CHARTED_KINDS.get(page, overview_kinds)
        key, row_s, started = (view.path, kinds, hours), view.status.last_row_s, time.monotonic()
        trends, read_row_s, reuse_until = self._trends.get(key, (None, None, 0.0))
        if trends and (read_row_s == row_s or started < reuse_until):
            return trends
        span_s, started_cpu_s = 3600 * float(hours), time.thread_time()
        try:
            every_s, results = read_recent_results(view.status, span_s, _MAX_POINTS, kinds)
            blows = view.status.store.events((row_s or 0) - span_s, kind="blow", state="observed")
        except StoreError as error:  # still show the latest values and the alarms
            view.store_error = str(error)
            return Trends([], 0.0, [], view.display)
        trends = Trends(results, every_s, blows, view.display)
        self._trends[key] = (trends, row_s, started + 10 * (time.thread_time() - started_cpu_s))
        return trends


def _read_events(view: UnitView, limit: int, kind: str = "") -> list[Event]:
    """Return the latest events, the newest first."""
    assert view.status
    try:
        return view.status.store.events(limit=limit, kind=kind)[::-1]
    except StoreError as error:
        view.store_error = str(error)
        return []
