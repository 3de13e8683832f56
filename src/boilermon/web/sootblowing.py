"""The engine's advice and the dispatcher's state, as one view for the page, the API and the CLI."""

import math
from typing import Any

from boilermon.core.records import BLOWER_SUFFIX
from boilermon.web.status import Status

MODE_MEANINGS = {
    "off": "No advice is given. The DCS blows by its timers.",
    "advisory": "boilermon advises, and requests nothing. The DCS blows by its timers.",
    "confirmed": "The timers stand still, and nothing is blown until an operator confirms it.",
    "automatic": "The timers stand still, and boilermon requests each blow by itself.",
}
_FIELDS = ("due_in_h", "reason", "blocked_by")
_FLAGS = ("wanted", "go", "running")


def sootblowing(status: Status) -> dict[str, Any] | None:
    """None for a plant without blowers."""
    if status.dispatching is None:
        return None
    view = status.dispatching()
    is_advising = view["mode"] != "off" and not status.is_stale
    groups = []
    for name, held_by in view.pop("held_by").items():
        latest = status.latest.get(name + BLOWER_SUFFIX)
        fields = latest.fields if latest and is_advising else {}
        group = {"group": name, **{key: fields.get(key) or None for key in _FIELDS}}
        group |= {key: fields.get(key) == 1 for key in _FLAGS}
        group["due_in_h"] = fields.get("due_in_h")
        group["to_confirm"] = is_advising and name == (view["offer"] or {}).get("group")
        if group["to_confirm"] or (group["go"] and view["mode"] != "advisory"):
            group["blocked_by"] = held_by or None
        groups.append(group)
    due = [group for group in groups if group["wanted"] or group["due_in_h"] is not None]
    first = min((group for group in due if not group["running"]), key=_urgency, default=None)
    return {**view, "stale": status.is_stale, "next": first, "groups": groups}


def _urgency(group: dict[str, Any]) -> tuple[bool, bool, bool, float]:
    due_in_h = math.inf if group["due_in_h"] is None else group["due_in_h"]
    return not group["to_confirm"], not group["go"], not group["wanted"], due_in_h
