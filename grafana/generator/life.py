"""Builds the dashboards of header stress and tube life. Lifetime totals are latest values."""

from dataclasses import replace

from grafana_foundation_sdk.builders.dashboard import Row

from boilermon.core.fields import Field, header, tube
from grafana.generator import tiles
from grafana.generator.dashboard import Dashboard
from grafana.generator.panels import (
    ALARM,
    Panel,
    event_log,
    latest_table,
    result_trend,
    tile,
    trend,
    with_reference,
)
from grafana.generator.queries import HEADERS, TUBES, events, matches_variable
from grafana.generator.values import ShownField, aggregate, mean_curves

_USED_UP = {100: ALARM}  # in % of life
_CHOSEN_HEADER = HEADERS.where(matches_variable("header"))
_CHOSEN_TUBES = TUBES.where(matches_variable("tube"))


def headers() -> Dashboard:
    margin = ShownField.from_result(header.MARGIN, thresholds=tiles.BEYOND_LIMIT)
    usage = ShownField.from_result(header.TOTAL_USAGE, thresholds=_USED_UP)
    columns = [
        margin,
        *map(ShownField.from_result, (header.HOLE, header.T_WALL, header.RATE)),
        *map(ShownField.from_result, (header.FATIGUE_USAGE, header.FATIGUE_RESIDUE)),
        ShownField.from_result(header.CREEP_USAGE),
        usage,
        ShownField.from_result(header.UNOBSERVED),
        ShownField.from_result(header.QUALITY, texts=tiles.QUALITIES),
        ShownField.from_result(header.REASON, is_long_text=True),
    ]
    stress_limits = mean_curves(header.TENSION_LIMIT, header.COMPRESSION_LIMIT)
    rate_limits = mean_curves(header.HEATING_LIMIT, header.COOLING_LIMIT)
    rate_limits[header.COOLING_LIMIT.label] += " * -1"
    differences = _CHOSEN_HEADER.trend(mean_curves(header.WALL_DIFFERENCE, header.TOP_BOTTOM))
    transients = events("notice").where('"name" =~ /^(start|shutdown|quench)$/')
    panels = [
        *(tiles.data_status(4), tiles.active_alarms(4), tiles.state(4), tiles.load(4)),
        tiles.smallest_margin(4),
        tile(HEADERS, replace(usage, label="Most life used"), 4, of_assets="max"),
        latest_table(
            "Headers of ${unit}", HEADERS, ("asset", "Part"), columns, sort_by=margin.heading
        ).height(5),
        Row("${header}").repeat("header"),
        _extremes_with_limits(header.HOLE, stress_limits),
        _extremes_with_limits(header.RATE, rate_limits),
        result_trend(_CHOSEN_HEADER, header.T_INNER, 8),
        result_trend(_CHOSEN_HEADER, header.VON_MISES, 8, function="max"),
        trend("Temperature differences", differences, header.TOP_BOTTOM, 8),
        Row("Starts, shutdowns and quenches"),
        event_log("Stress and life used", transients),
    ]
    return Dashboard("headers", "Header stress and start-up", panels, "headers", ("header",), "6h")


def tubes() -> Dashboard:
    life, metal = ShownField.from_result(tube.REMAINING_LIFE), ShownField.from_result(tube.T_METAL)
    damage = ShownField.from_result(tube.CREEP_DAMAGE, thresholds=_USED_UP)
    columns = [
        life,
        *map(ShownField.from_result, (tube.REMAINING_LIFE_LOW, tube.LIFE_LIMIT)),
        *(damage, metal),
        *map(ShownField.from_result, (tube.WALL, tube.OXIDE, tube.UNOBSERVED, tube.FLAGS)),
    ]
    panels = [
        *(tiles.data_status(4), tiles.active_alarms(4), tiles.load(4), tiles.shortest_life(4)),
        tile(TUBES, replace(damage, label="Most creep life used"), 4, of_assets="max"),
        tile(TUBES, replace(metal, label="Hottest metal"), 4, of_assets="max"),
        latest_table("Tubes of ${unit}", TUBES, ("asset", "Tube"), columns, sort_by=life.heading)
        .height(10)
        .description(
            "Lives are in operating hours. Until an inspection has calibrated them, use them only "
            "to rank the tubes."
        ),
        result_trend(_CHOSEN_TUBES, tube.T_METAL, 24, function="max", by="asset"),
        result_trend(_CHOSEN_TUBES, tube.CREEP_DAMAGE, 8, function="last", by="asset"),
        result_trend(_CHOSEN_TUBES, tube.REMAINING_LIFE, 8, function="last", by="asset"),
        result_trend(_CHOSEN_TUBES, tube.HOOP, 8, function="max", by="asset"),
    ]
    return Dashboard("tubes", "Tube life", panels, "tubes", ("tube",), "2d")


def _extremes_with_limits(result: Field, limits: dict[str, str]) -> Panel:
    """Draw the maximum and the minimum, not the mean, so that zooming out never hides a quench."""
    extremes = {"Maximum": aggregate(result, "max"), "Minimum": aggregate(result, "min")}
    panel = trend(result.label, _CHOSEN_HEADER.trend(extremes | limits), result)
    return with_reference(panel, *limits)
