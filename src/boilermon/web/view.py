"""One unit at one moment, as its pages need it. Made on the event loop, and read in a thread."""

import math
from dataclasses import dataclass
from typing import Any

from boilermon.config.plant.alarms import PRIORITIES
from boilermon.monitors.tubes.urgency import Outlook, hours_to_overhaul, sort_by_urgency
from boilermon.web.figures import Display
from boilermon.web.fleet import STANDING, UNACKNOWLEDGED, Member
from boilermon.web.sootblowing import sootblowing
from boilermon.web.status import Latest

_KINDS = {"water": "economiser", "steam": "superheater", "reheat": "reheater"}


@dataclass(frozen=True, slots=True)
class Surface:
    """The furnace or a stage. Cleanliness is the share of clean, and NaN if unknown."""

    name: str
    kind: str
    cleanliness: float
    u95: float
    caveat: str
    groups: list[dict[str, Any]]  # of blowers


class View:
    def __init__(self, member: Member) -> None:
        status, self.config = member.status, member.config
        self.status, self.path, self.overall = status, member.path, member.summary()
        self.display = Display(member.config)
        self.summary = status.summary() if status else None
        self.blowing = sootblowing(status) if status else None
        self.alarms = status.alarms() if status else []
        self.tags = status.tags() if status else []
        self._latest = dict(status.latest) if status else {}
        self.unreadable = ""  # why the page has no history, if so
        self.is_stale = self.overall["state"] != "live"
        self.calling = [a for a in self.alarms if a["state"] in (*STANDING, *UNACKNOWLEDGED)]

    def of(self, asset: str) -> Latest:
        return self._latest.get(asset) or Latest("", asset, math.nan, {})

    def caveat(self, asset: str, field: str = "") -> str:
        """Nothing while the result is good."""
        fields, prefix = self.of(asset).fields, f"{field}_" if field else ""
        quality, reason = fields.get(f"{prefix}quality"), fields.get(f"{prefix}reason")
        if quality in (None, "", "good"):
            return ""
        return f"{quality}: {reason}" if reason else str(quality)

    def priority(self, asset: str | None = None) -> str:
        """Of the gravest alarm that stands on an asset, or on any."""
        standing = {
            alarm["priority"]
            for alarm in self.alarms
            if alarm["state"] in STANDING and asset in (None, self._asset_of(alarm))
        }
        return next((priority for priority in PRIORITIES if priority in standing), "")

    def surfaces(self) -> dict[str, Surface]:
        """In the order of the gas."""
        if (boiler := self.config.boiler) is None:
            return {}
        found = {}
        for name in ("furnace", *boiler.paths.gas):
            asset, field, clean, kind = name, "xi_u", 1.0, "waterwalls"
            if name == "furnace":
                asset, field = "boiler", "psi"
                clean = self.of(asset).number("psi_clean") or math.nan
            else:
                kind = _KINDS[boiler.circuit_of(name)]
            value, u95 = (self.of(asset).number(key) / clean for key in (field, f"{field}_u95"))
            groups = [
                group
                for group in (self.blowing["groups"] if self.blowing else ())
                if (self.config.blowers[group["group"]].cleans or group["group"]) == name
            ]
            found[name] = Surface(name, kind, value, u95, self.caveat(asset, field), groups)
        return found

    def tubes(self) -> list[tuple[Outlook, str]]:
        """The most urgent first, each with whether it will reach the next overhaul."""
        outlooks = []
        for tube in map(self.of, self.config.tubes):
            life_h, low_h = map(tube.number, ("remaining_life_h", "remaining_life_low_h"))
            limit = str(tube.fields.get("life_limit") or "")
            outlooks.append(Outlook(tube.asset, life_h, low_h, limit, tube.number("creep_damage")))
        now_s = max((latest.time_s for latest in self._latest.values()), default=math.inf)
        needed_h = hours_to_overhaul(self.config.tube_life, now_s)
        return [(outlook, outlook.reaches(needed_h)) for outlook in sort_by_urgency(outlooks)]

    def tightest_header(self) -> str | None:
        """The one with the least margin, of those that have one."""
        margins = {name: self.of(name).number("margin_mpa") for name in self.config.headers}
        known = (name for name, margin in margins.items() if math.isfinite(margin))
        return min(known, key=margins.__getitem__, default=None)

    def doubtful_tags(self) -> list[dict[str, Any]]:
        """A lost source is one problem, and not one for each of its tags."""
        return [
            tag
            for tag in self.tags
            if tag["quality"] != "source unavailable" and (tag["quality"] != "good" or tag["fault"])
        ]

    def _asset_of(self, alarm: dict[str, Any]) -> str:
        is_of_furnace = alarm["name"] in ("slagging", "furnace_exit_hot")
        return "furnace" if is_of_furnace else str(alarm["asset"])
