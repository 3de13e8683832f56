"""The HTML page of a tube-life study: lives, plots and sensitivities."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from boilermon.report.page import ReportSection, ReportTable, SectionPart, render_page
from boilermon.report.plots import BLUE, COLOURS, LIMIT, ORANGE, Plot
from boilermon.studies.tube_life.study import StudyChart, TubeStudy

_MAX_PLOTTED_CASES = 16
_AXIS_TITLES = {"hours": "Hours", "angle_deg": "Degrees from the front"}

Rows = Sequence[Mapping[str, Any]]


def study_page(study: TubeStudy[Any], tables: Mapping[str, Rows], file_name: str) -> str:
    """Render the page from all of the study's tables."""
    labels = list(dict.fromkeys(row[study.label] for row in tables["life"]))

    def by_case(table: str) -> dict[str, Rows]:
        shown = labels[:_MAX_PLOTTED_CASES]
        return {n: [row for row in tables.get(table, ()) if row[study.label] == n] for n in shown}

    plots: list[SectionPart] = [_plot(chart, by_case(chart.table)) for chart in study.charts]
    if len(labels) > _MAX_PLOTTED_CASES:
        plots.insert(0, f"Only the first {_MAX_PLOTTED_CASES} cases are plotted.")
    sensitivities = [
        _sensitivity_plot(name, rows) for name, rows in by_case("sensitivity").items() if rows
    ]
    sections = [
        ReportSection("Life", [_life_table(tables["life"]), study.caveat]),
        ReportSection("Plots", plots),
        ReportSection("Sensitivity", [*sensitivities]),
    ]
    return render_page(study.title, f"Cases from {file_name}.", sections)


def _format_cell(value: object) -> str:
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value or "")


def _life_table(rows: Rows) -> ReportTable:
    columns = [*sorted(rows, key=len)[-1]]
    cells = [[_format_cell(row.get(column)) for column in columns] for row in rows]
    return ReportTable("By case", columns, cells)


def _plot(chart: StudyChart, cases: Mapping[str, Rows]) -> Plot:
    plot = Plot(
        chart.title, chart.unit, _AXIS_TITLES[chart.x], caption=chart.caption, small=not chart.log
    )
    if chart.log:
        for axis in ("xaxis", "yaxis"):
            plot.layout[axis] |= {"type": "log", "dtick": "D2"}
    for (name, rows), colour in zip(cases.items(), cycle(COLOURS)):
        x, y, dashed, limit, points = (
            np.array([row.get(column) for row in rows], dtype=float)
            for column in (chart.x, chart.y, chart.dashed, chart.limit, chart.points)
        )
        plot.line(x, y, name, colour)
        has_line, first_hidden = np.isfinite(y).any(), len(plot.traces)
        plot.line(x, dashed, name, colour, dashed=True)
        first_hidden += not has_line  # without a solid line, the legend shows the dashed one
        plot.line(x, limit, "Limit", LIMIT).points(x, points, name, colour, size=8)
        for trace in plot.traces[first_hidden:]:
            trace["showlegend"] = False
    plot.layout["hovermode"] = "closest"
    return plot


def _sensitivity_plot(name: str, rows: Rows) -> Plot:
    plot = Plot(f"Sensitivity of life: {name}", "", "Change of life, %", small=True)
    plot.layout |= {"barmode": "overlay", "hovermode": "closest"}
    plot.layout["yaxis"] |= {"autorange": "reversed", "dtick": 1}
    inputs = [
        f"{r['input']} {_format_cell(r['low_value'])} to {_format_cell(r['high_value'])}"
        for r in rows
    ]
    for side, colour in (("low", BLUE), ("high", ORANGE)):
        changes = [100 * (row[f"life_at_{side}_h"] / row["life_h"] - 1) for row in rows]
        bars = {"type": "bar", "orientation": "h", "marker": {"color": colour}}
        plot.add(x=changes, y=inputs, name=f"At the {side} value", **bars)
    return plot
