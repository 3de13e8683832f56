"""Sends the daemon's status to the sinks by the wall clock, even while no rows arrive."""

import asyncio
import math
import time

from boilermon.daemon.engine_runner import EngineRunner
from boilermon.sinks.health import alarm_points, link_point, tag_points
from boilermon.sinks.lines import Point
from boilermon.sinks.writers import encode_points
from boilermon.store import StoreError
from boilermon.web import Status
from boilermon.web.fleet import ACTIVE_ALARM_STATES, UNACKNOWLEDGED_ALARM_STATES

_FULL_REPORT_S = 60.0
_MIN_INTERVAL_S = 1.0
_URGENT_FIELDS = ("up", "stale", "engine_up", "store_up", "state", "mode", "control")


class HealthReporter:
    """Queues the status of the daemon, its connections, alarms and tags for the sinks."""

    def __init__(self, status: Status, runner: EngineRunner) -> None:
        self._status, self._runner = status, runner
        status.faults = lambda: runner.faults.by_tag
        self._checked_at = self._full_report_at = -math.inf
        self._busy_s = status.busy_s
        self._last_points: list[Point] = []

    async def queue_due_points(self) -> bool:
        """Queue all points once a minute, and changed ones at once. Return True if any were."""
        now, status = time.monotonic(), self._status
        if not status.config.sinks or now < self._checked_at + _MIN_INTERVAL_S:
            return False
        self._checked_at, points = now, self._collect_points()
        if now >= self._full_report_at + _FULL_REPORT_S:
            due, self._full_report_at, self._busy_s = points, now, status.busy_s
        else:
            last_keys = set(map(_change_key, self._last_points))
            due = [point for point in points if _change_key(point) not in last_keys]
            due = due and [points[0], *(point for point in due if point is not points[0])]
        self._last_points = points
        if due:
            await asyncio.to_thread(self._queue, encode_points(status.config, due, time.time()))
        return bool(due)

    def _queue(self, outbox: dict[str, str]) -> None:
        try:
            self._status.store.enqueue(outbox)
        except StoreError:
            self._status.store.queue_in_memory(outbox)

    def _collect_points(self) -> list[Point]:
        """Return all status points, starting with the daemon's own."""
        status, faults = self._status, self._runner.faults.by_tag
        summary, alarms = status.summary(), status.alarms()
        qualities = {
            t["tag"]: faults.get(t["tag"], "good") if t["quality"] == "good" else t["quality"]
            for t in status.tags()
        }
        states = [alarm["state"] for alarm in alarms]
        since_s = time.monotonic() - self._full_report_at
        fields = {
            "stale": status.is_stale,
            "engine_up": status.is_engine_up,
            "store_up": not status.store_problem,
            "row_age_s": status.last_row_s and time.time() - status.last_row_s,
            "busy": (status.busy_s - self._busy_s) / max(since_s, _MIN_INTERVAL_S),
            "waiting_rows": status.aligner.waiting_rows,
            "sources_down": sum(bool(source["problem"]) for source in summary["sources"]),
            "tags_bad": sum(quality != "good" for quality in qualities.values()),
            "alarms_active": sum(state in ACTIVE_ALARM_STATES for state in states),
            "alarms_unacknowledged": sum(state in UNACKNOWLEDGED_ALARM_STATES for state in states),
        }
        blowing = status.dispatcher_summary() if status.dispatcher_summary else {}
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


def _change_key(point: Point) -> tuple[object, ...]:
    """Return the parts of a point whose change is reported at once."""
    return (point.measurement, *point.tags.values(), *map(point.fields.get, _URGENT_FIELDS))
