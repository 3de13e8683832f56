"""Builds the dashboard that has a trend of every numeric result in the result registry."""

from grafana_foundation_sdk.builders.dashboard import Row

from boilermon.core.fields import TABLES, FieldTable
from grafana.generator.dashboard import Dashboard
from grafana.generator.panels import result_trend
from grafana.generator.queries import Measurement, matches_variable

_SINGLE_ASSET_KINDS = ("boiler", "furnace")
_PANELS_PER_LINE = 3


def all_results() -> Dashboard:
    return Dashboard(
        "results",
        "All results",
        [_collapsed_row(table) for table in TABLES.values()],
        "results",
        tuple(kind for kind in TABLES if kind not in _SINGLE_ASSET_KINDS),
        has_latest_values=False,
        selects_all_assets=False,  # hundreds of tubes would mean hundreds of curves
    )


def _collapsed_row(table: FieldTable) -> Row:
    """Build the trends of one kind of asset. Grafana runs no query until the row is opened."""
    row, rows = Row(table.title), Measurement(table.kind)
    if table.kind not in _SINGLE_ASSET_KINDS:
        rows = rows.where(matches_variable(table.kind))
    results = [result for result in table if not result.is_text]
    for start in range(0, len(results), _PANELS_PER_LINE):
        line = results[start : start + _PANELS_PER_LINE]
        for result in line:
            panel = result_trend(rows, result, 24 // len(line), by="asset")
            row.with_panel(panel.description(f"The field `{result.name}`."))
    return row
