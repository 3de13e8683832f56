"""The page of a what-if study: its lives, its plots, and the ranking of its inputs."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from boilermon.report.page import Part, Section, Table, render_page
from boilermon.report.plots import BLUE, COLOURS, LIMIT, ORANGE, Plot
from boilermon.studies.tube_life.study import Chart, Method

_MOST_PLOTTED_CASES = 16
_AXES = {"hours": "Hours", "angle_deg": "Degrees from the front"}

Rows = Sequence[Mapping[str, Any]]


def study_page(method: Method[Any], tables: Mapping[str, Rows], origin: str) -> str:
    labels = list(dict.fromkeys(row[method.label] for row in tables["life"]))

    def by_case(table: str) -> dict[str, Rows]:
        shown = labels[:_MOST_PLOTTED_CASES]
        return {n: [row for row in tables.get(table, ()) if row[method.label] == n] for n in shown}

    plots: list[Part] = [_plot(chart, by_case(chart.table)) for chart in method.charts]
    if len(labels) > _MOST_PLOTTED_CASES:
        plots.insert(0, f"Only the first {_MOST_PLOTTED_CASES} cases are plotted.")
    rankings = [_ranking(name, rows) for name, rows in by_case("sensitivity").items() if rows]
    sections = [
        Section("Life", [_table(tables["life"]), method.caveat]),
        Section("Plots", plots),
        Section("Sensitivity", [*rankings]),
    ]
    return render_page(method.title, f"Cases from {origin}.", sections)


def _spelt(value: object) -> str:
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value or "")


def _table(rows: Rows) -> Table:
    columns = [*sorted(rows, key=len)[-1]]
    cells = [[_spelt(row.get(column)) for column in columns] for row in rows]
    return Table("By case", columns, cells)


def _plot(chart: Chart, cases: Mapping[str, Rows]) -> Plot:
    plot = Plot(chart.title, chart.unit, _AXES[chart.x], caption=chart.caption, small=not chart.log)
    if chart.log:
        for axis in ("xaxis", "yaxis"):
            plot.layout[axis] |= {"type": "log", "dtick": "D2"}
    for (name, rows), colour in zip(cases.items(), cycle(COLOURS)):
        x, y, dashed, limit, points = (
            np.array([row.get(column) for row in rows], dtype=float)
            for column in (chart.x, chart.y, chart.dashed, chart.limit, chart.points)
        )
        plot.line(x, y, name, colour)
        has_line, first_aid = np.isfinite(y).any(), len(plot.traces)
        plot.line(x, dashed, name, colour, dashed=True)
        first_aid += not has_line  # the dashed line then stands for the case in the legend
        plot.line(x, limit, "Limit", LIMIT).points(x, points, name, colour, size=8)
        for trace in plot.traces[first_aid:]:
            trace["showlegend"] = False
    plot.layout["hovermode"] = "closest"
    return plot


def _ranking(name: str, rows: Rows) -> Plot:
    plot = Plot(f"What moves the life of {name}", "", "Change of life, %", small=True)
    plot.layout |= {"barmode": "overlay", "hovermode": "closest"}
    plot.layout["yaxis"] |= {"autorange": "reversed", "dtick": 1}
    inputs = [f"{r['input']} {_spelt(r['low_value'])} to {_spelt(r['high_value'])}" for r in rows]
    for side, colour in (("low", BLUE), ("high", ORANGE)):
        changes = [100 * (row[f"life_at_{side}_h"] / row["life_h"] - 1) for row in rows]
        bars = {"type": "bar", "orientation": "h", "marker": {"color": colour}}
        plot.add(x=changes, y=inputs, name=f"At the {side} value", **bars)
    return plot
