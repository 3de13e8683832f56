"""The HTML pages of the blend and boiler studies: maps of blends, and gas path temperatures."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

from boilermon.core.formatting import format_count, format_number
from boilermon.physics.basics import Array
from boilermon.report.page import (
    Bullets,
    Finding,
    KeyFigure,
    ReportSection,
    ReportTable,
    SectionPart,
    render_page,
)
from boilermon.report.plots import COLOURS, LIMIT, Plot
from boilermon.studies.ash.indices import ESTIMATED_MELT
from boilermon.studies.fuels.advice import FLAG_COLUMNS, BlendAdvice
from boilermon.studies.rows import Columns

Rows = Sequence[Mapping[str, Any]]


class _ColumnFormat(NamedTuple):
    title: str
    unit: str
    decimals: int


# The columns that a study can limit.
_LIMIT_COLUMNS = {
    "slagging_index": _ColumnFormat("Slagging index", "", 2),
    "fouling_index": _ColumnFormat("Fouling index", "", 2),
    "free_alkali_g_kg": _ColumnFormat("Free alkali", "g/kg", 2),
    "chlorine_pct": _ColumnFormat("Chlorine", "%", 3),
    "cost_per_gj": _ColumnFormat("Cost", "per GJ", 2),
    "t_furnace_exit_c": _ColumnFormat("Furnace exit", "°C", 0),
}
_COLUMN_FORMATS = _LIMIT_COLUMNS | {
    "efficiency": _ColumnFormat("Efficiency", "%", 2),
    "t_metal_c": _ColumnFormat("Tube metal", "°C", 0),
    "corrosion_nm_h": _ColumnFormat("Tube corrosion", "nm/h", 1),
    "life_h": _ColumnFormat("Tube life", "h", 0),
}
_MAP_COLUMNS = (*_LIMIT_COLUMNS, "efficiency", "corrosion_nm_h")


def blend_page(
    advice: BlendAdvice, mapped: Columns, free: Sequence[int], notes: Sequence[str]
) -> str:
    """Render a blend study. ``mapped`` has ranked blends in which at most three fuels vary.

    ``free`` holds the indices of those fuels.
    """
    best, model = advice.rows[0], advice.model
    figures = [
        KeyFigure(_heading(name), _format_column(best, name), _limit_text(advice, name))
        for name in _LIMIT_COLUMNS
        if _is_known(best.get(name))
    ]
    draw = {2: _two_fuel_plot, 3: _ternary_map}.get(len(free))
    maps: list[SectionPart] = [
        draw(advice, mapped, free, name)
        for name in _MAP_COLUMNS
        if draw and _is_known(mapped.get(name))
    ]
    if maps and len(free) == 3:
        maps.insert(0, _map_key(advice, free))
    paths = {
        advice.label(row): advice.gas_paths[row]
        for row in (0, *advice.extremes)
        if advice.gas_paths
    }
    basis = "heat" if model.by_heat else "mass"
    best_title = "Best blends" if advice.is_feasible else "Nearest blends"
    sections = [
        ReportSection(
            "Blends",
            [
                _blend_table(best_title, advice, advice.best),
                _blend_table("With the most of each fuel", advice, advice.extremes),
                _flags_table(advice),
            ],
            _findings(advice),
            figures,
        ),
        ReportSection("Maps", maps),
        ReportSection("Temperature profile", _gas_path_plots(paths)),
        ReportSection("Basis", [Bullets("Assumptions and limitations", notes)]),
    ]
    return render_page("Fuel blends", f"Blend percentages are by {basis}.", sections)


def boiler_page(name: str, rows: Rows, paths: Mapping[str, Rows], notes: Sequence[str]) -> str:
    """Render a boiler study from its summary rows and each fuel's gas path."""
    columns = list(dict.fromkeys(key for row in rows for key in row if key != "fuel"))
    cells = [[key, *(_format_cell(row.get(key)) for row in rows)] for key in columns]
    sections = [
        ReportSection("Temperature profile", _gas_path_plots(paths)),
        ReportSection(
            "Results", [ReportTable("By fuel", ["", *(row["fuel"] for row in rows)], cells)]
        ),
        ReportSection("Basis", [Bullets("Assumptions and limitations", notes)]),
    ]
    return render_page(name, "Steady-state results of the boiler model.", sections)


def _findings(advice: BlendAdvice) -> list[Finding]:
    best = advice.rows[0]
    findings = [Finding("Blend", advice.conclusion(), needs_attention=not advice.is_feasible)]
    if best["melt_source"] == ESTIMATED_MELT:
        text = (
            "Slagging and fouling use an estimated melt. They rank the blends, and give no "
            "severity."
        )
        if outside := best["outside_range"]:
            text += f" This blend is outside the estimate's range in {outside}."
        findings.append(Finding("Ash", text, needs_attention=bool(outside)))
    return findings


def _caption(mapped: Columns, name: str) -> str:
    outside = int(np.sum(mapped["outside_range"] != "")) if name.endswith("_index") else 0
    return f"{format_count(outside, 'blend')} outside the estimate's range." if outside else ""


def _is_known(value: Any) -> bool:
    return value is not None and bool(np.isfinite(value).any())


def _display_value(values: Mapping[str, Any], name: str) -> Any:
    value = np.nan if values.get(name) is None else values[name]
    return 100 * value if name == "efficiency" else value


def _heading(name: str) -> str:
    title, unit, _ = _COLUMN_FORMATS[name]
    return f"{title}, {unit}" if unit else title


def _format_column(row: Mapping[str, Any], name: str) -> str:
    if name == "life_h":
        return "> " * (row.get("life_limit") == "horizon") + format_number(
            round(_display_value(row, name), -2)
        )
    return format_number(_display_value(row, name), _COLUMN_FORMATS[name].decimals)


def _format_cell(value: object) -> str:
    if isinstance(value, float):
        return format_number(value, 0 if abs(value) >= 1000 else 1 if abs(value) >= 100 else 3)
    return str(value or "")


def _limit_text(advice: BlendAdvice, name: str) -> str:
    return f"limit {advice.objective.limits[name]:g}" if name in advice.objective.limits else ""


def _blend_table(title: str, advice: BlendAdvice, indices: Sequence[int]) -> ReportTable:
    rows, fuels = [advice.rows[index] for index in indices], advice.model.library.names
    names = [name for name in _COLUMN_FORMATS if any(_is_known(row.get(name)) for row in rows)]
    fractions = advice.model.fractions_in(advice.columns)[indices]
    cells = [
        [
            str(row["meets_limits"]),
            *(format_number(100 * fraction, 1) for fraction in blend),
            *(_format_column(row, name) for name in names),
        ]
        for row, blend in zip(rows, fractions, strict=True)
    ]
    return ReportTable(
        title, ["Meets limits", *(f"{n}, %" for n in fuels), *map(_heading, names)], cells
    )


def _flags_table(advice: BlendAdvice) -> ReportTable:
    shown = dict.fromkeys((*advice.best, *advice.extremes))
    cells = [
        [advice.label(i), *(str(advice.rows[i].get(k, "")) for k in FLAG_COLUMNS)] for i in shown
    ]
    return ReportTable("Exceeded limits and flags", ["Blend", *FLAG_COLUMNS], cells, folded=True)


def _title(advice: BlendAdvice, name: str) -> str:
    return "; ".join(filter(None, (_heading(name), _limit_text(advice, name))))


def _map_key(advice: BlendAdvice, free: Sequence[int]) -> str:
    fractions = advice.model.fractions_in(advice.columns)[0]
    held = [
        f"{name} at {100 * fraction:.3g} %"
        for fuel, (name, fraction) in enumerate(
            zip(advice.model.library.names, fractions, strict=True)
        )
        if fuel not in free
    ]
    star = "best" if advice.is_feasible else "nearest"
    key = f"Large dots meet every limit, small ones do not, and the star is the {star} blend."
    return f"{key} Held: {', '.join(held)}; the axes divide the remainder." if held else key


def _ternary_map(advice: BlendAdvice, mapped: Columns, free: Sequence[int], name: str) -> Plot:
    names = [escape(advice.model.library.names[fuel]) for fuel in free]

    def corners(fractions: Array) -> dict[str, Array]:
        return dict(zip("abc", 100 * fractions[:, free].T, strict=True))

    plot = Plot(_title(advice, name), "", caption=_caption(mapped, name), small=True)
    axis = {"gridcolor": "#dfe5ea", "linecolor": "#7b8794", "dtick": 20, "layer": "below traces"}
    axes = {f"{k}axis": axis | {"title": {"text": n}} for k, n in zip("abc", names, strict=True)}
    plot.layout = {"ternary": {"sum": 100} | axes, "showlegend": False}
    plot.layout["height"] = 380
    plot.layout["margin"] = {"l": 20, "r": 20, "t": 30, "b": 40}
    is_known = np.isfinite(mapped[name])
    fractions = advice.model.fractions_in(mapped)[is_known]
    steps = np.diff(np.unique(fractions[:, free[0]].round(6)))
    size = float(np.clip(340 * np.max(steps, initial=0.02) / fractions[0, free].sum(), 3, 14))
    marker = {
        "color": _display_value(mapped, name)[is_known].astype(np.float32),
        "size": np.where(mapped["meets_limits"][is_known] == "yes", size, size / 2.5),
        "colorscale": "Viridis",
        "colorbar": {"thickness": 10, "outlinewidth": 0},
        "opacity": 1,
        "line": {"width": 0},
    }
    hover = "<br>".join(f"{n}: %{{{k}:.1f}} %" for k, n in zip("abc", names, strict=True))
    dots = {"type": "scatterternary", "mode": "markers", "cliponaxis": False}
    hover += "<br>%{marker.color:.4~g}<extra></extra>"
    plot.add(**corners(fractions), marker=marker, hovertemplate=hover, **dots)
    star = {"symbol": "star", "size": 16, "color": LIMIT, "line": {"width": 1, "color": "white"}}
    best = advice.model.fractions_in(advice.columns)[:1]
    return plot.add(**corners(best), marker=star, hoverinfo="skip", **dots)


def _two_fuel_plot(advice: BlendAdvice, mapped: Columns, free: Sequence[int], name: str) -> Plot:
    title, unit, _ = _COLUMN_FORMATS[name]
    fuel = advice.model.library.names[free[1]]
    column = advice.model.fraction_column(fuel)
    order = np.argsort(mapped[column])
    plot = Plot(title, unit, f"{fuel}, %", caption=_caption(mapped, name), small=True)
    plot.line(mapped[column][order], _display_value(mapped, name)[order], title)
    star = "Best" if advice.is_feasible else "Nearest"
    plot.points(
        advice.columns[column][:1], _display_value(advice.columns, name)[:1], star, LIMIT, size=10
    )
    return (
        plot.horizontal_line(advice.objective.limits[name], "Limit")
        if name in advice.objective.limits
        else plot
    )


def _gas_path_plots(paths: Mapping[str, Rows]) -> list[SectionPart]:
    if not paths:
        return []
    reference, parts = next(iter(paths)), [row["part"] for row in next(iter(paths.values()))]
    positions = list(range(len(parts)))
    caption = (
        "Gas temperature leaving each zone and stage. Dashed: the surface of the wall deposit."
    )
    temperatures = Plot("Along the gas path", "°C", caption=caption)
    differences = Plot(f"Gas temperature, difference from {reference}", "K")
    for plot in (temperatures, differences):
        plot.layout["xaxis"] |= {"tickvals": positions, "ticktext": list(map(escape, parts))}
        plot.layout["xaxis"]["range"] = [-0.4, len(parts) - 0.6]
    reference_c = np.array([row["t_gas_out_c"] for row in paths[reference]])
    for (name, rows), colour in zip(paths.items(), COLOURS, strict=False):
        gas_c = np.array([row["t_gas_out_c"] for row in rows])
        temperatures.line(positions, gas_c, name, colour)
        if name != reference:
            differences.line(positions, gas_c - reference_c, name, colour)
        surfaces_c = [row.get("t_deposit_surface_c", np.nan) for row in rows]
        first_hidden = len(temperatures.traces)
        temperatures.line(positions, surfaces_c, f"{name}, deposit", colour, dashed=True)
        for trace in temperatures.traces[first_hidden:]:
            trace["showlegend"] = False
    differences.layout["showlegend"] = True
    return [temperatures, differences]
