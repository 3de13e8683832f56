"""Tells the sinks how the daemon is, by the wall clock, and above all while no rows come."""

import asyncio
import math
import time

from boilermon.daemon.engine_runner import EngineRunner
from boilermon.sinks.health import alarm_points, link_point, tag_points
from boilermon.sinks.lines import Point
from boilermon.sinks.writers import encode_points
from boilermon.store import StoreError
from boilermon.web import Status
from boilermon.web.fleet import STANDING, UNACKNOWLEDGED

_EVERY_S = 60.0
_AT_MOST_EVERY_S = 1.0
_URGENT = ("up", "stale", "engine_up", "store_up", "state", "mode", "control")


class HealthLog:
    def __init__(self, status: Status, bookkeeper: EngineRunner) -> None:
        self._status, self._bookkeeper = status, bookkeeper
        status.faults = lambda: bookkeeper.faults.by_tag
        self._looked_at = self._told_at = -math.inf
        self._busy_s = status.busy_s
        self._told: list[Point] = []

    async def turn(self) -> bool:
        """Queue all points once a minute, and those that change at once. True if any were."""
        now, status = time.monotonic(), self._status
        if not status.config.sinks or now < self._looked_at + _AT_MOST_EVERY_S:
            return False
        self._looked_at, points = now, self._points()
        if now >= self._told_at + _EVERY_S:
            news, self._told_at, self._busy_s = points, now, status.busy_s
        else:
            told = set(map(_gist, self._told))
            news = [point for point in points if _gist(point) not in told]
            news = news and [points[0], *(point for point in news if point is not points[0])]
        self._told = points
        if news:
            await asyncio.to_thread(self._queue, encode_points(status.config, news, time.time()))
        return bool(news)

    def _queue(self, outbox: dict[str, str]) -> None:
        try:
            self._status.store.enqueue(outbox)
        except StoreError:
            self._status.store.hold(outbox)

    def _points(self) -> list[Point]:
        """The daemon's own comes first."""
        status, faults = self._status, self._bookkeeper.faults.by_tag
        summary, alarms = status.summary(), status.alarms()
        qualities = {
            t["tag"]: faults.get(t["tag"], "good") if t["quality"] == "good" else t["quality"]
            for t in status.tags()
        }
        states = [alarm["state"] for alarm in alarms]
        since_s = time.monotonic() - self._told_at
        fields = {
            "stale": status.is_stale,
            "engine_up": not status.engine_problem,
            "store_up": not status.store_problem,
            "row_age_s": status.last_row_s and time.time() - status.last_row_s,
            "busy": (status.busy_s - self._busy_s) / max(since_s, _AT_MOST_EVERY_S),
            "waiting_rows": status.aligner.waiting_rows,
            "sources_down": sum(bool(source["problem"]) for source in summary["sources"]),
            "tags_bad": sum(quality != "good" for quality in qualities.values()),
            "alarms_active": sum(state in STANDING for state in states),
            "alarms_unacknowledged": sum(state in UNACKNOWLEDGED for state in states),
        }
        blowing = status.dispatching() if status.dispatching else {}
        modes = {key: blowing.get(key) for key in ("mode", "control")}
        return [
            Point("daemon", {}, {**fields, **modes}),
            *(
                link_point("source", s["name"], s["problem"], skew_s=s["skew_s"])
                for s in summary["sources"]
            ),
            *(
                link_point("sink", s["name"], s["problem"], backlog_bytes=s["backlog_bytes"])
                for s in summary["sinks"]
            ),
            *alarm_points(alarms),
            *tag_points(qualities),
        ]


def _gist(point: Point) -> tuple[object, ...]:
    return (point.measurement, *point.tags.values(), *map(point.fields.get, _URGENT))
