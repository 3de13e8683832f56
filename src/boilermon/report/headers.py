"""Stress, margin and life of thick-walled parts, and what each start or quench has cost."""

import math

from boilermon.config.assets.headers import Header
from boilermon.core.formatting import (
    format_count,
    format_fraction,
    format_list,
    format_number,
    format_percent,
)
from boilermon.monitors.headers.transients import TRANSIENTS
from boilermon.monitors.headers.usage import MAX_LIFE_H
from boilermon.report.digest import Digest
from boilermon.report.page import Finding, KeyFigure, Part, Section, Table
from boilermon.report.period import Period
from boilermon.report.plots import BLUE, COLOURS, GREY, LIMIT, ORANGE, PALE

_MOST_EPISODES = 200
_MOST_PLOTTED = 6  # each adds half a megabyte
_MOST_POINTS = 3  # more lines than top, side and bottom hide each other
_NOTABLE_SHARE = 0.02  # of the rows
_BY_POINT = (
    ("t_inner_c", "inner temperature", "°C"),
    ("hoop_mpa", "hoop stress at the bore", "MPa"),
    ("axial_mpa", "axial stress at the bore", "MPa"),
    ("von_mises_mpa", "von Mises stress at the bore", "MPa"),
)


def section(period: Period) -> Section:
    result = Section("Headers and drums", [_life_table(period), _episode_table(period)])
    margins = {}
    headers = period.config.headers
    for name in headers:
        result.findings.append(_finding(period, name))
        if period.of(name).has("margin_mpa"):
            margins[name] = period.of(name).summary("margin_mpa").lowest
    plotted = sorted(headers, key=lambda name: margins.get(name, math.inf))[:_MOST_PLOTTED]
    if len(plotted) < len(headers):
        result.parts.append(f"Plotted are the {_MOST_PLOTTED} parts with the least margin.")
    for name in plotted:
        result.parts += _plots(period, name, headers[name])
    if margins:
        name = min(margins, key=margins.__getitem__)
        result.key_figures = [
            KeyFigure("Least stress margin", format_number(margins[name], 0, "MPa"), name)
        ]
    return result


def _share(usage: float) -> str:
    return "< 0.0001 %" if 0 < usage < 5e-7 else format_percent(usage, 4 if 0 < usage < 0.01 else 1)


def _gain(part: Digest, *fields: str) -> float:
    return sum(part.summary(field).last - part.summary(field).first for field in fields)


def _life_left(part: Digest) -> str:
    hours = part.summary("remaining_life_h").last
    return f"{'> ' * (hours >= MAX_LIFE_H)}{format_number(float(f'{hours:.2g}'))}"


def _finding(period: Period, name: str) -> Finding:
    part, reasons = period.of(name), period.of(name).texts("reason")
    doubts = [
        f"{reason} ({format_fraction(rows, reasons.total())} of rows)"
        for reason, rows in reasons.most_common()
        if reason and rows >= _NOTABLE_SHARE * reasons.total()
    ]
    caveat = f" Mind: {'; '.join(doubts)}." if doubts else ""
    if not part.has("hole_mpa"):
        return Finding(name, f"No stress could be computed.{caveat}", needs_attention=True)

    hole, margin = part.summary("hole_mpa"), part.summary("margin_mpa")
    text = (
        f"Hole-edge stress ran from {format_number(hole.lowest)} to "
        f"{format_number(hole.highest)} MPa"
    )
    if margin.lowest < 0:
        text += f", and was {format_number(-margin.lowest)} MPa beyond its limit"
        text += f" at {period.moment(margin.lowest_time_s)}"
    elif margin.rows:
        text += f", always {format_number(margin.lowest)} MPa or more inside its limits"
    names = [event.name for event in period.events_of("notice", name)]
    counts = [format_count(names.count(kind), kind) for kind in TRANSIENTS if kind in names]
    text += f". It saw {format_list(counts).replace('quenchs', 'quenches')}." if counts else "."
    fatigue, creep = _gain(part, "fatigue_usage", "fatigue_residue"), _gain(part, "creep_usage")
    text += f" Life used in this period: {_share(fatigue)} by fatigue, open cycles included"
    text += f", and {_share(creep)} by creep." if creep >= 0 else "; creep is not covered."
    is_used_up = part.summary("total_usage").last >= 1
    if is_used_up:
        text += " Its calculated life is used up: have it inspected."
    return Finding(name, text + caveat, margin.lowest < 0 or is_used_up)


def _life_table(period: Period) -> Table:
    usages = ("fatigue_usage", "creep_usage", "total_usage", "fatigue_residue")
    hours = ("unobserved_h", "creep_extrapolated_h")
    rows = [
        [
            name,
            *(_share(period.of(name).summary(field).last) for field in usages),
            _life_left(period.of(name)),
            *(format_number(period.of(name).summary(field).last, 1) for field in hours),
        ]
        for name in period.config.headers
    ]
    columns = ["Part", "Fatigue", "Creep", "Sum", "Open cycles"]
    columns += ["Life left, h", "Unobserved, h", "Off the creep curve, h"]
    caption = (
        "At the end of the period, with any usage from before monitoring. Open cycles are the "
        "largest swings so far, valued as half cycles and not yet in the sum. Life left is in "
        "calendar hours at the mean rate so far, and needs a day of data."
    )
    return Table("Life used", columns, rows, caption)


def _episode_table(period: Period) -> Table:
    events = [event for event in period.events_of("notice") if event.name in TRANSIENTS]
    rows = [
        [period.moment(event.time_s), event.state, event.message]
        for event in events[-_MOST_EPISODES:]
    ]
    caption = period.cut_caption(_MOST_EPISODES, len(events))
    title = f"Starts, shutdowns and quenches ({len(events):,})"
    return Table(title, ["Reported", "State", "What it cost"], rows, caption, folded=len(rows) > 20)


def _plots(period: Period, name: str, header: Header) -> list[Part]:
    part = period.of(name)
    time_s = part.time_s
    hole = period.plot(f"{name}: stress at the edge of the worst hole", "MPa")
    if part.has("top_bottom_k"):
        hole.line(time_s, part["hole_2d_mpa"], "With the pattern round the bore", PALE)
    hole.line(time_s, part["hole_mpa"], "Hole edge", BLUE)
    for side in ("tension", "compression"):
        if part.has(field := f"{side}_limit_mpa"):
            hole.level(part.summary(field).last, f"{side} limit", is_upper=side == "tension")

    angles = header.point_angles
    shown = sorted({round(n * (len(angles) - 1) / (_MOST_POINTS - 1)) for n in range(_MOST_POINTS)})
    plots = [hole]
    for field, title, unit in _BY_POINT:
        plots.append(plot := period.plot(f"{name}: {title}", unit, small=True))
        plot.caption = "0° is the top." if len(plots) == 2 else ""
        for point, colour in zip(shown, COLOURS, strict=False):
            label = f"Point {point + 1}, at {math.degrees(angles[point]):.0f}°"
            plot.line(time_s, part[f"{field}.{point + 1}"], label, colour)

    differences = period.plot(f"{name}: temperature differences", "K", small=True)
    differences.line(time_s, part["wall_difference_k"], "Mean wall less bore", BLUE)
    differences.line(time_s, part["top_bottom_k"], "Top less bottom, outside", ORANGE)
    rates = period.plot(f"{name}: rate of heating", "K/min", small=True)
    rates.line(time_s, part["rate_k_min"], "Equivalent ramp", BLUE)
    rates.line(time_s, part["heating_limit_k_min"], "Allowed heating", LIMIT, dashed=True)
    rates.line(time_s, -part["cooling_limit_k_min"], "Allowed cooling", LIMIT, dashed=True)
    fatigue = period.plot(f"{name}: fatigue", "% of life", small=True)
    fatigue.line(time_s, 100 * part["fatigue_usage"], "Closed cycles", BLUE)
    fatigue.line(time_s, 100 * part["fatigue_residue"], "Open cycles", GREY)
    creep = period.plot(f"{name}: creep", "% of life", small=True)
    creep.line(time_s, 100 * part["creep_usage"], "Creep", ORANGE)
    life = [
        plot
        for plot, field in ((fatigue, "fatigue_residue"), (creep, "creep_usage"))
        if part.summary(field).highest > 1e-9
    ]
    return [*plots, differences, rates, *life]
