"""Builds the status points of the daemon's connections, alarms and tags."""

from collections.abc import Iterable, Mapping
from typing import Any

from boilermon.core.records import Event
from boilermon.sinks.lines import Point

_ALARM_FIELDS = ("state", "priority", "cause", "action", "reading", "note")


class SensorFaults:
    """Tracks sensor events, to list the active faults of each tag."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.by_tag: dict[str, str] = {}  # replaced as a whole, because other threads read it
        self._active: set[tuple[str, str]] = set()
        self.apply_events(events)

    def apply_events(self, events: Iterable[Event]) -> None:
        """Apply the sensor events among these."""
        if not (sensor_events := [event for event in events if event.kind == "sensor"]):
            return
        for event in sensor_events:
            change = self._active.add if event.state == "suspect" else self._active.discard
            change((event.asset, event.name))
        names: dict[str, list[str]] = {}
        for tag, name in sorted(self._active):
            names.setdefault(tag, []).append(name)
        self.by_tag = {tag: ", ".join(faults) for tag, faults in names.items()}


def alarm_points(alarms: Iterable[Mapping[str, Any]]) -> list[Point]:
    """Return a point with the present state of each alarm."""
    return [
        Point("alarm", {"asset": a["asset"], "name": a["name"]}, {k: a[k] for k in _ALARM_FIELDS})
        for a in alarms
    ]


def tag_points(qualities: Mapping[str, str]) -> list[Point]:
    """Return a point with the present quality of each tag."""
    return [
        Point("tag", {"asset": tag}, {"up": quality == "good", "quality": quality})
        for tag, quality in qualities.items()
    ]


def link_point(kind: str, name: str, problem: str, **numbers: float | None) -> Point:
    """Return the status point of a connection. ``kind`` is "source" or "sink"."""
    fields = {"up": not problem, "problem": problem, **numbers}
    return Point("link", {"asset": name, "kind": kind}, fields)
