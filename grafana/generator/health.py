"""Builds the dashboards of the alarms, and of data quality and daemon health."""

from boilermon.core.fields import boiler
from grafana.generator import tiles
from grafana.generator.dashboard import Dashboard
from grafana.generator.operation import STAGE_CLEANLINESS
from grafana.generator.panels import (
    ALARM,
    BLUE,
    FAINT,
    GREY,
    PLAIN,
    STALE,
    WARNING,
    event_log,
    latest_table,
    tile,
    timeline,
    trend,
)
from grafana.generator.queries import ALARMS, BOILER, DAEMON, LINKS, STAGES, TAGS, events
from grafana.generator.values import ShownField, aggregate

_ALARM_STATES = {
    "unacknowledged": ("UNACKNOWLEDGED", ALARM),
    "acknowledged": ("acknowledged", WARNING),
    "returned_unacknowledged": ("returned, unacknowledged", BLUE),
    "shelved": ("shelved", GREY),
    "suppressed": ("suppressed", GREY),
    "out_of_service": ("out of service", GREY),
    "normal": (" ", FAINT),
}
_QUALITIES = {"good": ("good", FAINT), "estimated": ("estimated", GREY), **tiles.QUALITIES}
_UP = {"1": ("working", PLAIN), "0": ("FAILED", ALARM)}


def alarms() -> Dashboard:
    columns = [
        ShownField("state", "State", texts=_ALARM_STATES),
        ShownField("priority", "Priority"),
        ShownField("cause", "Cause", is_long_text=True),
        ShownField("reading", "Reading", is_long_text=True),
        ShownField("action", "Action", is_long_text=True),
        ShownField("note", "Note", is_long_text=True),
    ]
    states = ALARMS.trend({"State": 'last("state")'}, "name")
    panels = [
        tiles.data_status(6),
        tiles.active_alarms(6),
        tiles.count("alarms_unacknowledged", "Unacknowledged", ALARM, 6),
        tiles.state(6),
        latest_table("Alarms of ${unit}", ALARMS, ("name", "Alarm"), columns, unless="normal"),
        event_log("Alarm log", events("alarm")),
        timeline("Alarm states", states, _ALARM_STATES, 12),
        event_log("Notices for engineers", events("notice")),
    ]
    return Dashboard("alarms", "Alarms", panels, "alarms", period="24h")


def quality() -> Dashboard:
    links = [
        ShownField("up", "Link", texts=_UP),
        ShownField("problem", "Problem", is_long_text=True),
    ]
    faults = [ShownField("quality", "Fault")]
    results = {r.value.label: aggregate(r.quality, "last") for r in (boiler.PSI, boiler.EFFICIENCY)}
    stages = STAGES.trend({"Quality": aggregate(STAGE_CLEANLINESS.quality, "last")}, "asset")
    links_up = LINKS.trend({"Up": 'min("up")'}, "asset")
    age = ShownField("row_age_s", "Age of the last row", "s", decimals=0)
    busy = ShownField("busy", "Time spent computing", "%", scale=100)
    backlog = ShownField("backlog_bytes", "Queued for each sink", "B")
    queued = LINKS.where("\"kind\" = 'sink'").trend({"Queued": backlog.aggregate("max")}, "asset")
    panels = [
        tiles.data_status(4),
        tile(DAEMON, age, 4),
        tiles.count("sources_down", "Sources down", ALARM, 4),
        tiles.suspect_tags(4),
        tile(DAEMON, ShownField("engine_up", "Calculation", texts=_UP), 4),
        tile(DAEMON, ShownField("store_up", "Store", texts=_UP), 4),
        latest_table(
            "Suspect tags of ${unit}", TAGS, ("asset", "Tag"), faults, width=12, unless="good"
        ),
        latest_table("Sources and sinks", LINKS, ("asset", "Name"), links, width=12),
        timeline("Quality of the boiler's results", BOILER.trend(results), _QUALITIES, 4),
        timeline("Quality of each stage's cleanliness", stages, _QUALITIES, 6),
        event_log("Instrument log", events("sensor")),
        timeline("Links", links_up, {"1": ("up", FAINT), "0": ("down", STALE)}, 4),
        trend(age.label, DAEMON.trend({"Age": age.aggregate("max")}), age, 8),
        trend(busy.label, DAEMON.trend({"Busy": busy.aggregate()}), busy, 8),
        trend(backlog.label, queued, backlog, 8),
    ]
    return Dashboard("quality", "Data quality and daemon health", panels, "tags")
