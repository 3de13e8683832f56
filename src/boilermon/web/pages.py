"""The console's pages. They are rendered here, and the browser fetches them once a second."""

import math
import time
from functools import partial
from typing import Any

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined

from boilermon.config.site.triggers import MODES
from boilermon.core.formatting import format_count, format_duration
from boilermon.core.records import Event
from boilermon.store import StoreError
from boilermon.web import drawings
from boilermon.web.access import Access
from boilermon.web.charts import Trends
from boilermon.web.fleet import Fleet
from boilermon.web.guard import VISITOR
from boilermon.web.history import thinned
from boilermon.web.sootblowing import MODE_MEANINGS
from boilermon.web.view import View

_PAGES = ("", "sootblowing", "alarms", "headers", "tubes", "tags")
_PERIODS = {"1": "1 h", "8": "8 h", "24": "24 h", "168": "7 d"}
_MOST_POINTS = 370
_CHARTED = ("boiler", "stage", "header", "tube")


class Pages:
    def __init__(self, fleet: Fleet, access: Access) -> None:
        self._fleet, self._access = fleet, access
        self._trends: dict[tuple[str, str], tuple[Trends, float | None, float]] = {}
        self._templates = Environment(
            loader=PackageLoader("boilermon.web"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self._templates.filters |= {"duration": format_duration, "counted": format_count}
        self._templates.tests["known"] = math.isfinite
        self._templates.globals |= {
            "drawings": drawings,
            "periods": _PERIODS,
            "modes": MODES,
            "meanings": MODE_MEANINGS,
        }

    def routes(self) -> list[web.RouteDef]:
        return [web.get(page, partial(self._serve, page)) for page in _PAGES]

    async def _serve(self, page: str, request: web.Request) -> web.Response:
        visitor = request[VISITOR]
        common = {
            "root": "../../" if "unit" in request.match_info else "",
            "user": visitor.session.user if visitor.session else None,
            "has_users": bool(self._access.users),
            "has_guest": bool(self._access.guest),
        }
        if not visitor.may_read:
            return await self._render("login", common, status=401)
        member, *others = members = self._fleet.addressed(request)
        if others and page:
            raise web.HTTPFound("./")
        if others:
            return await self._render("fleet", common | {"views": [View(m) for m in members]})
        view, hours = View(member), request.query.get("hours", "")
        hours = hours if hours in _PERIODS else "1" if page == "headers" else "8"
        unit = {
            "v": view,
            "page": page,
            "hours": hours,
            "in_fleet": len(self._fleet.members) > 1,
            "read_trends": partial(self._read_trends, view, hours),
            "read_events": partial(_read_events, view),
        }
        return await self._render((page or "overview") if view.status else "unit", common | unit)

    async def _render(self, name: str, values: dict[str, Any], status: int = 200) -> web.Response:
        def render() -> str:
            return self._templates.get_template(f"{name}.html").render(values)

        html = await self._fleet.aside(render)
        return web.Response(text=html, content_type="text/html", status=status)

    def _read_trends(self, view: View, hours: str) -> Trends:
        """Shared by all screens. Read again for a new row, in at most a tenth of the time."""
        assert view.status
        key, row_s, started = (view.path, hours), view.status.last_row_s, time.monotonic()
        trends, read_row_s, good_until = self._trends.get(key, (None, None, 0.0))
        if trends and (read_row_s == row_s or started < good_until):
            return trends
        span_s, busy_s = 3600 * float(hours), time.thread_time()
        try:
            every_s, results = thinned(view.status, span_s, _MOST_POINTS, _CHARTED)
            blows = view.status.store.events((row_s or 0) - span_s, kind="blow", state="observed")
        except StoreError as error:  # the present values and the alarms are still worth a page
            view.unreadable = str(error)
            return Trends([], 0.0, [], view.display)
        trends = Trends(results, every_s, blows, view.display)
        self._trends[key] = (trends, row_s, started + 10 * (time.thread_time() - busy_s))
        return trends


def _read_events(view: View, limit: int, kind: str = "") -> list[Event]:
    """The newest first."""
    assert view.status
    try:
        return view.status.store.events(limit=limit, kind=kind)[::-1]
    except StoreError as error:
        view.unreadable = str(error)
        return []
