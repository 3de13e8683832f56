"""Merges the engine's advice and the dispatcher's state for the console, the API and the CLI."""

import math
from typing import Any

from boilermon.core.display import Display
from boilermon.core.fields import blower
from boilermon.core.fields.blower import Inhibit
from boilermon.core.messages import format_message
from boilermon.core.records import BLOWER_SUFFIX
from boilermon.web.status import Status

MODE_MEANINGS = {
    "off": "boilermon gives no advice. The DCS timers start the blows.",
    "advisory": "boilermon gives advice, but requests nothing. The DCS timers start the blows.",
    "confirmed": "The DCS timers are stopped. Each blow waits for an operator to confirm it.",
    "automatic": "The DCS timers are stopped. boilermon requests each blow without confirmation.",
}


def sootblowing(status: Status) -> dict[str, Any] | None:
    """Return the body of ``/api/v1/sootblowing``, or None for a plant without blowers."""
    if status.dispatcher_summary is None:
        return None
    view, display = status.dispatcher_summary(), status.config.display
    is_advising = view["mode"] != "off" and not status.is_stale
    offered = view["offer"]["group"] if view["offer"] and is_advising else None
    groups = []
    for name, dispatcher_wait in view.pop("held_by").items():
        latest = status.latest.get(name + BLOWER_SUFFIX)
        results = latest.fields if latest and is_advising else {}
        group = {
            "group": name,
            "due_in_h": results.get(blower.DUE_IN.name),
            "reason": _format_text(results.get(blower.REASON.name), display),
            "blocked_by": _format_text(results.get(blower.BLOCKED_BY.name), display),
            "wanted": results.get(blower.WANTED.name) == 1,
            "go": results.get(blower.GO.name) == 1,
            "running": results.get(blower.RUNNING.name) == 1,
            "to_confirm": name == offered,
        }
        # The dispatcher skips rejected groups, so only it knows which group in the queue is next.
        is_in_queue = group["go"] or results.get(blower.INHIBIT.name) == Inhibit.QUEUED
        if group["to_confirm"] or (is_in_queue and view["mode"] != "advisory"):
            group["blocked_by"] = dispatcher_wait or None
        groups.append(group)
    due = [group for group in groups if group["wanted"] or group["due_in_h"] is not None]
    first = min((group for group in due if not group["running"]), key=_urgency, default=None)
    return {**view, "stale": status.is_stale, "next": first, "groups": groups}


def _format_text(value: object, display: Display) -> str | None:
    return format_message(value, display) if value and isinstance(value, str) else None


def _urgency(group: dict[str, Any]) -> tuple[bool, bool, bool, float]:
    due_in_h = math.inf if group["due_in_h"] is None else group["due_in_h"]
    return not group["to_confirm"], not group["go"], not group["wanted"], due_in_h
