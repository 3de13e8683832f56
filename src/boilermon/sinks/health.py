"""The measurements that tell how things stand: of the daemon, its links, alarms and tags."""

from collections.abc import Iterable, Mapping
from typing import Any

from boilermon.core.records import Event
from boilermon.sinks.lines import Point

_ALARM_FIELDS = ("state", "priority", "cause", "action", "reading", "note")


class SensorFaults:
    """Follows the sensor events, to know which tags are suspect at present."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.by_tag: dict[str, str] = {}  # replaced whole, since other threads read it
        self._standing: set[tuple[str, str]] = set()
        self.note(events)

    def note(self, events: Iterable[Event]) -> None:
        if not (news := [event for event in events if event.kind == "sensor"]):
            return
        for event in news:
            change = self._standing.add if event.state == "suspect" else self._standing.discard
            change((event.asset, event.name))
        names: dict[str, list[str]] = {}
        for tag, name in sorted(self._standing):
            names.setdefault(tag, []).append(name)
        self.by_tag = {tag: ", ".join(faults) for tag, faults in names.items()}


def alarm_points(alarms: Iterable[Mapping[str, Any]]) -> list[Point]:
    return [
        Point("alarm", {"asset": a["asset"], "name": a["name"]}, {k: a[k] for k in _ALARM_FIELDS})
        for a in alarms
    ]


def tag_points(qualities: Mapping[str, str]) -> list[Point]:
    return [
        Point("tag", {"asset": tag}, {"up": quality == "good", "quality": quality})
        for tag, quality in qualities.items()
    ]


def link_point(kind: str, name: str, problem: str, **numbers: float | None) -> Point:
    fields = {"up": not problem, "problem": problem, **numbers}
    return Point("link", {"asset": name, "kind": kind}, fields)
