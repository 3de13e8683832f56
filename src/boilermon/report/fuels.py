"""The pages of the fuel advisor: maps of the blends, and temperatures along the gas path."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from boilermon.core.formatting import format_count, format_number
from boilermon.physics.basics import Array
from boilermon.report.page import Bullets, Finding, KeyFigure, Part, Section, Table, render_page
from boilermon.report.plots import COLOURS, LIMIT, Plot
from boilermon.studies.ash.indices import RANKING, Columns
from boilermon.studies.fuels.advice import REMARKS, Advice

Rows = Sequence[Mapping[str, Any]]
# The title, unit and decimals of each column that is shown.
_WORDS = {
    "slagging_index": ("Slagging index", "", 2),
    "fouling_index": ("Fouling index", "", 2),
    "free_alkali_g_kg": ("Free alkali", "g/kg", 2),
    "chlorine_pct": ("Chlorine", "%", 3),
    "cost_per_gj": ("Cost", "per GJ", 2),
    "t_furnace_exit_c": ("Furnace exit", "°C", 0),
    "efficiency": ("Efficiency", "%", 2),
    "t_metal_c": ("Tube metal", "°C", 0),
    "corrosion_nm_h": ("Tube corrosion", "nm/h", 1),
    "life_h": ("Tube life", "h", 0),
}
_LIMITED = tuple(_WORDS)[:6]
_MAPPED = (*_LIMITED, "efficiency", "corrosion_nm_h")


def blend_page(advice: Advice, mapped: Columns, free: Sequence[int], notes: Sequence[str]) -> str:
    """``mapped`` holds judged blends in which only the ``free`` fuels vary, three at most."""
    best, blending = advice.rows[0], advice.blending
    figures = [
        KeyFigure(_heading(name), _spelt(best, name), _limit_text(advice, name))
        for name in _LIMITED
        if _is_known(best.get(name))
    ]
    draw = {2: _line, 3: _ternary}.get(len(free))
    maps: list[Part] = [
        draw(advice, mapped, free, name) for name in _MAPPED if draw and _is_known(mapped.get(name))
    ]
    if maps and len(free) == 3:
        maps.insert(0, _map_key(advice, free))
    paths = {
        advice.label(row): advice.gas_paths[row] for row in (0, *advice.richest) if advice.gas_paths
    }
    basis = "heat" if blending.by_heat else "mass"
    leading = "Best blends" if advice.is_feasible else "Nearest blends"
    sections = [
        Section(
            "Blends",
            [
                _blend_table(leading, advice, advice.best),
                _blend_table("With the most of each fuel", advice, advice.richest),
                _remarks(advice),
            ],
            _findings(advice),
            figures,
        ),
        Section("Maps", maps),
        Section("Temperature profile", _profiles(paths)),
        Section("Basis", [Bullets("Read this with care", notes)]),
    ]
    return render_page("Fuel blends", f"Shares are by {basis}.", sections)


def boiler_page(name: str, rows: Rows, paths: Mapping[str, Rows], notes: Sequence[str]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row if key != "fuel"))
    cells = [[key, *(_plain(row.get(key)) for row in rows)] for key in columns]
    sections = [
        Section("Temperature profile", _profiles(paths)),
        Section("Results", [Table("By fuel", ["", *(row["fuel"] for row in rows)], cells)]),
        Section("Basis", [Bullets("Read this with care", notes)]),
    ]
    return render_page(name, "The boiler model, in a steady state.", sections)


def _findings(advice: Advice) -> list[Finding]:
    best = advice.rows[0]
    findings = [Finding("Blend", advice.verdict(), needs_attention=not advice.is_feasible)]
    if best["melt_source"] == RANKING:
        text = "Slagging and fouling rest on an estimated melt: a ranking, with no severity."
        if outside := best["outside_range"]:
            text += f" This blend is outside the estimate's range in {outside}."
        findings.append(Finding("Ash", text, needs_attention=bool(outside)))
    return findings


def _caption(mapped: Columns, name: str) -> str:
    outside = int(np.sum(mapped["outside_range"] != "")) if name.endswith("_index") else 0
    return f"{format_count(outside, 'blend')} outside the estimate's range." if outside else ""


def _is_known(value: Any) -> bool:
    return value is not None and bool(np.isfinite(value).any())


def _shown(values: Mapping[str, Any], name: str) -> Any:
    value = np.nan if values.get(name) is None else values[name]
    return 100 * value if name == "efficiency" else value


def _heading(name: str) -> str:
    return ", ".join(filter(None, _WORDS[name][:2]))


def _spelt(row: Mapping[str, Any], name: str) -> str:
    if name == "life_h":
        return "> " * (row.get("life_limit") == "horizon") + format_number(
            round(_shown(row, name), -2)
        )
    return format_number(_shown(row, name), _WORDS[name][2])


def _plain(value: object) -> str:
    if isinstance(value, float):
        return format_number(value, 0 if abs(value) >= 1000 else 1 if abs(value) >= 100 else 3)
    return str(value or "")


def _limit_text(advice: Advice, name: str) -> str:
    return f"limit {advice.goal.limits[name]:g}" if name in advice.goal.limits else ""


def _blend_table(title: str, advice: Advice, indices: Sequence[int]) -> Table:
    rows, fuels = [advice.rows[index] for index in indices], advice.blending.stock.names
    names = [name for name in _WORDS if any(_is_known(row.get(name)) for row in rows)]
    shares = advice.blending.shares_in(advice.columns)[indices]
    cells = [
        [
            str(row["meets_limits"]),
            *(format_number(100 * share, 1) for share in own),
            *(_spelt(row, name) for name in names),
        ]
        for row, own in zip(rows, shares, strict=True)
    ]
    return Table(title, ["Meets limits", *(f"{n}, %" for n in fuels), *map(_heading, names)], cells)


def _remarks(advice: Advice) -> Table:
    shown = dict.fromkeys((*advice.best, *advice.richest))
    cells = [[advice.label(i), *(str(advice.rows[i].get(k, "")) for k in REMARKS)] for i in shown]
    return Table("Limits missed, and flags", ["Blend", *REMARKS], cells, folded=True)


def _title(advice: Advice, name: str) -> str:
    return "; ".join(filter(None, (_heading(name), _limit_text(advice, name))))


def _map_key(advice: Advice, free: Sequence[int]) -> str:
    shares = advice.blending.shares_in(advice.columns)[0]
    held = [
        f"{name} at {100 * share:.3g} %"
        for fuel, (name, share) in enumerate(zip(advice.blending.stock.names, shares, strict=True))
        if fuel not in free
    ]
    star = "best" if advice.is_feasible else "nearest"
    key = f"Large dots meet every limit, small ones do not, and the star is the {star} blend."
    return f"{key} Held: {', '.join(held)}; the axes share out the rest." if held else key


def _ternary(advice: Advice, mapped: Columns, free: Sequence[int], name: str) -> Plot:
    names = [escape(advice.blending.stock.names[fuel]) for fuel in free]

    def corners(shares: Array) -> dict[str, Array]:
        return dict(zip("abc", 100 * shares[:, free].T, strict=True))

    plot = Plot(_title(advice, name), "", caption=_caption(mapped, name), small=True)
    axis = {"gridcolor": "#dfe5ea", "linecolor": "#7b8794", "dtick": 20, "layer": "below traces"}
    axes = {f"{k}axis": axis | {"title": {"text": n}} for k, n in zip("abc", names, strict=True)}
    plot.layout = {"ternary": {"sum": 100} | axes, "showlegend": False}
    plot.layout["height"] = 380
    plot.layout["margin"] = {"l": 20, "r": 20, "t": 30, "b": 40}
    is_known = np.isfinite(mapped[name])
    shares = advice.blending.shares_in(mapped)[is_known]
    steps = np.diff(np.unique(shares[:, free[0]].round(6)))
    size = float(np.clip(340 * np.max(steps, initial=0.02) / shares[0, free].sum(), 3, 14))
    marker = {
        "color": _shown(mapped, name)[is_known].astype(np.float32),
        "size": np.where(mapped["meets_limits"][is_known] == "yes", size, size / 2.5),
        "colorscale": "Viridis",
        "colorbar": {"thickness": 10, "outlinewidth": 0},
        "opacity": 1,
        "line": {"width": 0},
    }
    hover = "<br>".join(f"{n}: %{{{k}:.1f}} %" for k, n in zip("abc", names, strict=True))
    dots = {"type": "scatterternary", "mode": "markers", "cliponaxis": False}
    hover += "<br>%{marker.color:.4~g}<extra></extra>"
    plot.add(**corners(shares), marker=marker, hovertemplate=hover, **dots)
    star = {"symbol": "star", "size": 16, "color": LIMIT, "line": {"width": 1, "color": "white"}}
    best = advice.blending.shares_in(advice.columns)[:1]
    return plot.add(**corners(best), marker=star, hoverinfo="skip", **dots)


def _line(advice: Advice, mapped: Columns, free: Sequence[int], name: str) -> Plot:
    title, unit, _ = _WORDS[name]
    fuel = advice.blending.stock.names[free[1]]
    column = advice.blending.share_column(fuel)
    order = np.argsort(mapped[column])
    plot = Plot(title, unit, f"{fuel}, %", caption=_caption(mapped, name), small=True)
    plot.line(mapped[column][order], _shown(mapped, name)[order], title)
    star = "Best" if advice.is_feasible else "Nearest"
    plot.points(advice.columns[column][:1], _shown(advice.columns, name)[:1], star, LIMIT, size=10)
    return plot.level(advice.goal.limits[name], "Limit") if name in advice.goal.limits else plot


def _profiles(paths: Mapping[str, Rows]) -> list[Part]:
    if not paths:
        return []
    leader, parts = next(iter(paths)), [row["part"] for row in next(iter(paths.values()))]
    places = list(range(len(parts)))
    caption = "Gas leaving each part. Dashed: the surface of the wall deposit."
    along = Plot("Along the gas path", "°C", caption=caption)
    against = Plot(f"Gas, against {leader}", "K")
    for plot in (along, against):
        plot.layout["xaxis"] |= {"tickvals": places, "ticktext": list(map(escape, parts))}
        plot.layout["xaxis"]["range"] = [-0.4, len(parts) - 0.6]
    leader_c = np.array([row["t_gas_out_c"] for row in paths[leader]])
    for (name, rows), colour in zip(paths.items(), COLOURS, strict=False):
        gas_c = np.array([row["t_gas_out_c"] for row in rows])
        along.line(places, gas_c, name, colour)
        if name != leader:
            against.line(places, gas_c - leader_c, name, colour)
        surfaces_c = [row.get("t_deposit_surface_c", np.nan) for row in rows]
        first_aid = len(along.traces)
        along.line(places, surfaces_c, f"{name}, deposit", colour, dashed=True)
        for trace in along.traces[first_aid:]:
            trace["showlegend"] = False
    against.layout["showlegend"] = True
    return [along, against]
