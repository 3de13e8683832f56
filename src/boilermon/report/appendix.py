"""Lists every declared numeric result of every asset, with its mean and extremes."""

from boilermon.core.fields import TABLES, Field, find_field
from boilermon.core.formatting import format_percent
from boilermon.core.quantities import FLAG
from boilermon.core.records import AssetKind
from boilermon.report.digest import ResultSummary
from boilermon.report.page import ReportSection, ReportTable
from boilermon.report.period import Period

_COLUMNS = ("Asset", "Result", "Unit", "Mean", "Minimum", "Maximum", "Last", "Name in files")


def build_section(period: Period) -> ReportSection:
    tables = [
        ReportTable(table.title, _COLUMNS, rows, folded=True)
        for kind, table in TABLES.items()
        if (rows := _list_results(period, kind))
    ]
    introduction = "Every numeric result that had a value in this period. Means are over time."
    return ReportSection("All results", [introduction, *tables] if tables else [])


def _list_results(period: Period, kind: AssetKind) -> list[list[str]]:
    rows = []
    for asset, digest in period.digests.items():
        if digest.kind != kind:
            continue
        label = period.display.series_label(kind, asset)
        for name in digest.fields:
            if (field := find_field(kind, name)) and digest.has(field):
                values = _format_summary(period, field, digest.summary(field))
                rows.append([label, field.label, period.unit(field), *values, name])
    return rows


def _format_summary(period: Period, field: Field, summary: ResultSummary) -> list[str]:
    values = (summary.mean, summary.minimum, summary.maximum, summary.last)
    mean, *others = (period.format_cell(field, value) for value in values)
    return [format_percent(summary.mean, 1) if field.quantity is FLAG else mean, *others]
