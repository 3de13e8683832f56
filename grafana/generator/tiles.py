"""Builds the tiles of latest values that several dashboards share."""

from boilermon.core.fields import boiler, header, tube
from grafana.generator.panels import ALARM, PLAIN, STALE, WARNING, Panel, tile
from grafana.generator.queries import BOILER, DAEMON, HEADERS, TUBES
from grafana.generator.values import ShownField

BEYOND_LIMIT = {None: ALARM, 0: PLAIN}
QUALITIES = {"uncertain": ("uncertain", WARNING), "withheld": ("withheld", STALE)}


def data_status(width: int = 3) -> Panel:
    texts = {"0": ("Live", PLAIN), "1": ("STALE", STALE)}
    panel = tile(DAEMON, ShownField("stale", "Data", texts=texts), width, unknown="NO DAEMON")
    return panel.description(
        "STALE: the daemon runs, but has no new results. NO DAEMON: it is not writing to InfluxDB."
    )


def count(name: str, label: str, colour: str, width: int) -> Panel:
    """Show one of the daemon's counts, in colour while it is above zero."""
    return tile(DAEMON, ShownField(name, label, decimals=0, thresholds={0.5: colour}), width)


def active_alarms(width: int = 3) -> Panel:
    return count("alarms_active", "Active alarms", ALARM, width)


def suspect_tags(width: int = 3) -> Panel:
    return count("tags_bad", "Suspect tags", WARNING, width)


def state(width: int = 3) -> Panel:
    value = ShownField.from_result(boiler.STATE, texts={"unknown": ("unknown", STALE)})
    return tile(BOILER, value, width)


def load(width: int = 3) -> Panel:
    return tile(BOILER, ShownField.from_result(boiler.LOAD), width)


def efficiency(width: int = 3) -> Panel:
    return tile(BOILER, ShownField.from_result(boiler.EFFICIENCY.value), width)


def efficiency_lost(width: int = 3) -> Panel:
    return tile(BOILER, ShownField.from_result(boiler.EFFICIENCY_LOST), width)


def smallest_margin(width: int = 3) -> Panel:
    label = "Smallest stress margin"
    value = ShownField.from_result(header.MARGIN, label=label, thresholds=BEYOND_LIMIT)
    return tile(HEADERS, value, width, of_assets="min")


def shortest_life(width: int = 3) -> Panel:
    value = ShownField.from_result(tube.REMAINING_LIFE, label="Shortest tube life")
    return tile(TUBES, value, width, of_assets="min")
