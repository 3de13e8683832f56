"""The live page. Its panels are rendered here, and the browser fetches them once a second."""

import asyncio
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined

from boilermon.web.figures import TABLES, TILES
from boilermon.web.sootblowing import sootblowing
from boilermon.web.status import Status
from boilermon.wording import duration

_EVENTS_SHOWN = 8


class Page:
    def __init__(self, status: Status) -> None:
        self._status = status
        self._zone = ZoneInfo(status.config.plant.timezone or "UTC")
        self._templates = Environment(
            loader=PackageLoader("boilermon.web"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.filters["clock"] = self._clock
        self._templates.filters["duration"] = duration

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/", self._overview)]

    async def _overview(self, _: web.Request) -> web.Response:
        status = self._status
        events = await asyncio.to_thread(status.store.events, limit=_EVENTS_SHOWN)
        boiler = status.latest.get("boiler")
        html = self._templates.get_template("overview.html").render(
            plant=status.config.plant,
            zone=self._zone.key,
            summary=status.summary(),
            last_row_s=status.last_row_s,
            boiler=boiler,
            tiles=[tile for tile in TILES if boiler and tile.values(boiler)],
            alarms=status.alarms(),
            blowing=sootblowing(status),
            tables=self._tables(),
            events=events[::-1],
            doubtful_tags=[t for t in status.tags() if t["quality"] not in _NOT_THE_TAGS_FAULT],
        )
        return web.Response(text=html, content_type="text/html")

    def _tables(self) -> list[dict[str, Any]]:
        tables = []
        for kind, (title, figures) in TABLES.items():
            if rows := [latest for latest in self._status.latest.values() if latest.kind == kind]:
                shown = [figure for figure in figures if any(map(figure.values, rows))]
                tables.append({"title": title, "rows": rows, "figures": shown})
        return tables

    def _clock(self, time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, self._zone):%Y-%m-%d %H:%M:%S}"


_NOT_THE_TAGS_FAULT = ("good", "source unavailable")
