"""Gives the templates a snapshot of one unit, taken on the event loop and read in a thread."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

from boilermon.config.plant.alarms import PRIORITIES
from boilermon.core.fields import TABLES, Field, boiler, furnace, header, stage, tube
from boilermon.core.formatting import UNKNOWN
from boilermon.core.messages import format_message
from boilermon.core.records import AssetKind, Event
from boilermon.monitors.tubes.urgency import TubeOutlook, hours_to_overhaul, sort_by_urgency
from boilermon.web.fleet import ACTIVE_ALARM_STATES, UNACKNOWLEDGED_ALARM_STATES, FleetMember
from boilermon.web.results import LatestResult, list_results, read_caveat
from boilermon.web.sootblowing import sootblowing
from boilermon.web.status import LatestResults

_STAGE_TYPES = {"water": "economiser", "steam": "superheater", "reheat": "reheater"}
_FURNACE_ALARMS = ("slagging", "furnace_exit_hot")  # their asset is the boiler
_DEFAULT_SHELF_H = 8


@dataclass(frozen=True, slots=True)
class SurfaceView:
    """The furnace or a stage, with its blower groups."""

    name: str
    label: str
    kind: str
    cleanliness: LatestResult
    cleanliness_limit: float | None
    groups: list[dict[str, Any]]


@dataclass(frozen=True, slots=True)
class TubeView:
    """A tube's forecast."""

    name: str
    life: LatestResult
    low_life: LatestResult
    limited_by: str
    reaches_overhaul: str  # empty if no overhaul is planned


class UnitView:
    """One unit's results, alarms, tags and sootblowing at one moment."""

    def __init__(self, member: FleetMember) -> None:
        status, self.config = member.status, member.config
        self.status, self.path, self.overall = status, member.path, member.summary()
        self.display = member.config.display
        self.summary = status.summary() if status else None
        self.blowing = sootblowing(status) if status else None
        self.alarms = status.alarms() if status else []
        self.tags = status.tags() if status else []
        self._latest = dict(status.latest) if status else {}
        self.store_error = ""  # set if the page's trends or logs cannot be read
        self.is_stale = self.overall["state"] != "live"
        self.open_alarms = [
            a
            for a in self.alarms
            if a["state"] in (*ACTIVE_ALARM_STATES, *UNACKNOWLEDGED_ALARM_STATES)
        ]
        self.default_shelf_h = min(
            _DEFAULT_SHELF_H, self.config.alarms.maximum_shelving_time / 3600
        )

    def result(self, asset: str, field: Field) -> LatestResult:
        """Return an asset's latest value of a result. It is unknown before the first row."""
        return LatestResult(field, self.latest_row(asset), self.display)

    def latest_row(self, asset: str) -> LatestResults:
        return self._latest.get(asset) or LatestResults("", asset, math.nan, {})

    def publishes(self, asset: str, field: Field) -> bool:
        return field.name in self.latest_row(asset).fields

    def header_caveat(self, name: str) -> str:
        """Return the quality and reason that apply to all of a header's results."""
        return read_caveat(self.latest_row(name), self.display)

    def alarm_priority(self, asset: str) -> str:
        """Return the highest priority of an asset's active alarms, or ""."""
        return self._alarm_priorities.get(asset, "")

    def format_text(self, text: str | None) -> str:
        """Word an event or alarm text in the site's units, time zone and labels."""
        return self.display.localise_times(format_message(text or "", self.display))

    def format_time(self, time: float | str | None, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
        """Write Unix seconds, or an ISO 8601 time of the API, on the site's clock."""
        if time is None:
            return UNKNOWN
        time_s = datetime.fromisoformat(time).timestamp() if isinstance(time, str) else time
        return self.display.format_time(time_s, pattern)

    def event_subject(self, event: Event) -> str:
        """Return the label of the blower group, asset or tag that an event is about."""
        if event.kind == "blow" and event.name in self.config.blowers:
            return self.display.group_label(event.name)
        return "" if event.asset == "boiler" else self.display.asset_label(event.asset)

    @cached_property
    def surfaces(self) -> dict[str, SurfaceView]:
        """The furnace and the stages, in the order of the gas path."""
        config = self.config
        if config.boiler is None:
            return {}
        surfaces = {}
        for name in ("furnace", *config.boiler.paths.gas):
            if name == "furnace":
                kind, field = "waterwalls", furnace.CLEANLINESS.value
            else:
                kind, field = _STAGE_TYPES[config.boiler.circuit_of(name)], stage.CLEANLINESS.value
            groups = [
                group
                for group in (self.blowing["groups"] if self.blowing else ())
                if (config.blowers[group["group"]].cleans or group["group"]) == name
            ]
            limit = (
                config.sootblowing.rules_for(groups[0]["group"]).cleanliness_limit
                if groups
                else None
            )
            label, cleanliness = self.display.asset_label(name), self.result(name, field)
            surfaces[name] = SurfaceView(name, label, kind, cleanliness, limit, groups)
        return surfaces

    @cached_property
    def tubes(self) -> list[TubeView]:
        """The tubes, the most urgent first."""
        now_s = max((latest.time_s for latest in self._latest.values()), default=math.inf)
        needed_h = hours_to_overhaul(self.config.tube_life, now_s)
        outlooks = (
            TubeOutlook(
                name,
                self.result(name, tube.REMAINING_LIFE).value,
                self.result(name, tube.REMAINING_LIFE_LOW).value,
                self.result(name, tube.LIFE_LIMIT).text,
                self.result(name, tube.CREEP_DAMAGE).value,
            )
            for name in self.config.tubes
        )
        return [
            TubeView(
                outlook.tube,
                self.result(outlook.tube, tube.REMAINING_LIFE),
                self.result(outlook.tube, tube.REMAINING_LIFE_LOW),
                outlook.limit,
                outlook.reaches_overhaul(needed_h),
            )
            for outlook in sort_by_urgency(outlooks)
        ]

    @cached_property
    def critical_header(self) -> str | None:
        """The header with the smallest stress margin, if any has one."""
        margins = {name: self.result(name, header.MARGIN).value for name in self.config.headers}
        known = (name for name, margin in margins.items() if math.isfinite(margin))
        return min(known, key=margins.__getitem__, default=None)

    @cached_property
    def suspect_tags(self) -> list[dict[str, Any]]:
        """The tags that are bad or faulty. A lost source is reported once, not for each tag."""
        return [
            tag
            for tag in self.tags
            if tag["quality"] != "source unavailable" and (tag["quality"] != "good" or tag["fault"])
        ]

    def boiler_caveats(self) -> dict[str, list[str]]:
        """Return each caveat of the overview's tiles, with the results that it applies to."""
        efficiency, psi = (self.result("boiler", f.value) for f in (boiler.EFFICIENCY, boiler.PSI))
        deposit = self.result("boiler", boiler.DEPOSIT_REASON).text
        return _group_by_caveat(
            [
                (efficiency.field.label, efficiency.caveat),
                (psi.field.label, psi.caveat),
                (boiler.T_DEPOSIT_SURFACE.label, deposit),
            ]
        )

    def surface_caveats(self) -> dict[str, list[str]]:
        """Return each caveat of a cleanliness, with the surfaces that it applies to."""
        return _group_by_caveat((s.label, s.cleanliness.caveat) for s in self.surfaces.values())

    def assets_by_kind(self) -> dict[AssetKind, dict[str, str]]:
        """Return the name and label of each asset that has results, in the registry's order."""
        assets: dict[AssetKind, dict[str, str]] = {}
        for kind in TABLES:
            for name in (name for name, row in self._latest.items() if row.kind == kind):
                assets.setdefault(kind, {})[name] = self.display.series_label(kind, name)
        return assets

    def all_results(self, kind: AssetKind, asset: str) -> list[LatestResult]:
        return list_results(kind, self.latest_row(asset), self.display)

    @cached_property
    def _alarm_priorities(self) -> dict[str, str]:
        active = [alarm for alarm in self.alarms if alarm["state"] in ACTIVE_ALARM_STATES]
        active.sort(key=lambda alarm: PRIORITIES.index(alarm["priority"]), reverse=True)
        return {
            "furnace" if alarm["name"] in _FURNACE_ALARMS else alarm["asset"]: alarm["priority"]
            for alarm in active
        }


def _group_by_caveat(labelled_caveats: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    labels: dict[str, list[str]] = {}
    for label, caveat in labelled_caveats:
        if caveat:
            labels.setdefault(caveat, []).append(label)
    return labels
