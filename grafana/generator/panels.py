"""Builds panels in one style: grey while all is well, and a colour with a word when it is not.

Grafana's published schema allows only objects as the values of an override. So a table's units
are in its headings, and an interval is two dotted lines and not a filled band.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, stat, statetimeline, timeseries
from grafana_foundation_sdk.builders import table as tables
from grafana_foundation_sdk.models import common as options
from grafana_foundation_sdk.models import dashboard as models

from boilermon.core.fields import Field
from grafana.generator.queries import SOURCE, Measurement, Query
from grafana.generator.values import INTERVAL_LABELS, ShownField, Thresholds, ValueTexts

PLAIN, GREY, FAINT, BLUE = "text", "#8e99a4", "#8e99a433", "#3d8fd1"
ALARM, WARNING, STALE = "red", "orange", "purple"
NOT_FRESH = "STALE, or not monitored on this unit"

_MAX_STEP_MS = 150_000  # a curve is broken where rows are further apart
_MAX_FIXED_COLUMNS = 6  # more would not fit a laptop's screen

Panel = Any  # the SDK's builders share no type that has their methods


def tile(
    rows: Measurement,
    value: ShownField,
    width: int = 3,
    *,
    of_assets: str = "",
    unknown: str = "NO VALUE",
) -> Panel:
    """Show a latest value. ``of_assets``, min or max, reduces the values of several assets."""
    query = rows.latest([value.column(value.name)], by="asset" if of_assets else "")
    reducer = common.ReduceDataOptions().calcs([of_assets or "last"]).fields(f"/^{value.name}$/")
    panel = (
        _set_basics(stat.Panel(), value.label, query, width, 3)
        .reduce_options(reducer)
        .graph_mode(options.BigValueGraphMode.NONE)
        .color_mode(options.BigValueColorMode.VALUE)
        .text_mode(options.BigValueTextMode.VALUE)
        .thresholds(_thresholds(value.thresholds))
        .mappings([*_mappings(value.texts), _unknown_mapping(unknown, STALE)])
        .no_value(unknown)
        .unit(value.grafana_unit)
    )
    return panel if value.decimals is None else panel.decimals(value.decimals)


def trend(title: str, query: Query, unit_of: Field | ShownField, width: int = 12) -> Panel:
    """Draw a query's curves over time, in the unit of a result or field."""
    shown = ShownField.from_result(unit_of) if isinstance(unit_of, Field) else unit_of
    panel = (
        _set_basics(timeseries.Panel(), title, query, width, 8)
        .unit(shown.grafana_unit)
        .line_width(1)
        .span_nulls(_MAX_STEP_MS)
        .no_value("No data in this period")
        .legend(common.VizLegendOptions().show_legend(True))
        .tooltip(common.VizTooltipOptions().mode(options.TooltipDisplayMode.MULTI))
    )
    if f'AS "{INTERVAL_LABELS[0]}"' in query.text:
        panel.color_scheme(_fixed_colour(BLUE))
        _override(panel, INTERVAL_LABELS, {"custom.lineStyle": {"fill": "dot", "dash": [0, 6]}})
    return panel


def result_trend(
    rows: Measurement, result: Field, width: int = 12, *, function: str = "mean", by: str = ""
) -> Panel:
    """Draw one result over time, with a curve for each header point or each value of a tag."""
    if not result.per_point:
        curve = ShownField.from_result(result).aggregate(function)
        return trend(result.label, rows.trend({result.label: curve}, by), result, width)
    query = rows.trend({"point": rf"{function}(/^{result.name}\./)"}, by)
    if by:
        query = replace(query, alias=f"$tag_{by} $col")
    rename = transformation("renameByRegex", regex=r"\S*\.(\d+)$", renamePattern="Point $1")
    panel = trend(result.label, query, result, width).with_transformation(rename)
    return panel.description("At the bore. Point 1 is nearest the top.")


def with_reference(panel: Panel, *labels: str) -> Panel:
    """Draw these curves dashed and grey, as limits and clean values are."""
    dashed = {"fill": "dash", "dash": [8, 6]}
    return _override(
        panel, labels, {"color": _fixed_colour(GREY).build(), "custom.lineStyle": dashed}
    )


def timeline(title: str, query: Query, texts: ValueTexts, height: int = 8) -> Panel:
    """Draw states over time as coloured bars."""
    return (
        _set_basics(statetimeline.Panel(), title, query, 24, height)
        .color_scheme(_fixed_colour(GREY))
        .mappings(_mappings(texts))
        .merge_values(True)
        .span_nulls(_MAX_STEP_MS)
        .no_value("")
        .legend(common.VizLegendOptions().show_legend(False))
    )


def latest_table(
    title: str,
    rows: Measurement,
    by: tuple[str, str],
    values: Sequence[ShownField],
    *,
    width: int = 24,
    sort_by: str = "",
    unless: str = "",
) -> Panel:
    """List the latest values for each value of a tag; ``by`` is the tag and its label."""
    (tag, label), columns = by, [value.column() for value in values]
    if unless:
        query = rows.latest_unless(unless, {value.name: value.heading for value in values}, tag)
    else:
        query = rows.latest(columns, tag)
    empty = "None (valid only while Data shows Live)" if unless else NOT_FRESH
    hidden = {"Time": True, rows.marker_field: True}
    return (
        _table(title, query, values, width)
        .no_value(empty)
        .with_transformation(
            transformation("organize", excludeByName=hidden, renameByName={tag: label})
        )
        .sort_by([common.TableSortByFieldState().display_name(sort_by or label)])
    )


def event_log(title: str, rows: Measurement) -> Panel:
    """List events, the newest first."""
    names = ("asset", "name", "state", "message")
    values = [ShownField(name, name.capitalize(), is_long_text=name == "message") for name in names]
    panel = _table(title, rows.log(value.column() for value in values), values, 24)
    return panel.no_value("None in this period")


def transformation(name: str, **settings: object) -> models.DataTransformerConfig:
    return models.DataTransformerConfig(id_val=name, options=settings)


def _table(title: str, query: Query, values: Sequence[ShownField], width: int) -> Panel:
    texts = {text: shown for value in values for text, shown in value.texts.items()}
    panel = (
        _set_basics(tables.Panel(), title, query, width, 8)
        .mappings([*_mappings(texts), _unknown_mapping("–", PLAIN)])
        .thresholds(_thresholds({}))
        .cell_options(options.TableColorTextCellOptions())
        .inspect(True)
    )
    for value in values:
        if value.thresholds:
            _override(panel, [value.heading], {"thresholds": _thresholds(value.thresholds).build()})
    long_columns = [value.heading for value in values if value.is_long_text]
    if long_columns and len(values) <= _MAX_FIXED_COLUMNS:
        _override(panel.width(160), long_columns, {"custom.width": None})
    return panel.min_width(90)


def _set_basics(panel: Panel, title: str, query: Query, width: int, height: int) -> Panel:
    return panel.title(title).datasource(SOURCE).with_target(query).span(width).height(height)


def _override(panel: Panel, names: Sequence[str], settings: Mapping[str, object]) -> Panel:
    """Override settings for some curves or columns. None removes the panel's own setting."""
    matcher = models.MatcherConfig("byNames", {"mode": "include", "names": list(names)})
    return panel.with_override(matcher, [models.DynamicConfigValue(*s) for s in settings.items()])


def _unknown_mapping(text: str, colour: str) -> models.ValueMapping:
    match, shown = models.SpecialValueMatch.NULL_AND_NAN, models.ValueMappingResult(text, colour)
    return models.SpecialValueMap(models.DashboardSpecialValueMapOptions(match, shown))


def _fixed_colour(colour: str) -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(models.FieldColorModeId.FIXED).fixed_color(colour)


def _mappings(texts: ValueTexts) -> list[models.ValueMapping]:
    results = {value: models.ValueMappingResult(*shown) for value, shown in texts.items()}
    return [models.ValueMap(results)] if texts else []


def _thresholds(thresholds: Thresholds) -> dashboard.ThresholdsConfig:
    levels = [models.Threshold(*step) for step in ({None: PLAIN} | dict(thresholds)).items()]
    return dashboard.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE).steps(levels)
