"""Reports the stress, margin and life of headers and drums, and the life used by each transient."""

import math

from boilermon.core.fields import Field, at_point, header
from boilermon.core.formatting import format_count, format_fraction, format_list, format_percent
from boilermon.monitors.headers.transients import TRANSIENTS
from boilermon.monitors.headers.usage import MAX_LIFE_H
from boilermon.report.digest import Digest
from boilermon.report.page import Finding, KeyFigure, ReportSection, ReportTable, SectionPart
from boilermon.report.period import Period
from boilermon.report.plots import BLUE, COLOURS, GREY, LIMIT, ORANGE, PALE, Plot

_MAX_TRANSIENTS_LISTED = 200
_MAX_HEADERS_PLOTTED = 6  # each adds half a megabyte
_MAX_POINTS_PLOTTED = 3  # more lines than top, side and bottom hide each other
_NOTABLE_ROW_FRACTION = 0.02


def build_section(period: Period) -> ReportSection:
    names = list(period.config.headers)
    section = ReportSection(
        "Headers and drums",
        [_life_table(period), _transient_table(period)],
        [_header_finding(period, name) for name in names],
    )
    margins = {
        name: period.of(name).summary(header.MARGIN).minimum
        for name in names
        if period.of(name).has(header.MARGIN)
    }
    plotted = sorted(names, key=lambda name: margins.get(name, math.inf))[:_MAX_HEADERS_PLOTTED]
    if len(plotted) < len(names):
        section.parts.append(f"The plots show the {len(plotted)} parts with the smallest margins.")
    for name in plotted:
        section.parts += [_hole_plot(period, name), *_point_plots(period, name)]
        section.parts += [*_ramp_plots(period, name), *_usage_plots(period, name)]
    if margins:
        name = min(margins, key=margins.__getitem__)
        margin = period.display.format_value(header.MARGIN, margins[name])
        label = period.display.asset_label(name)
        section.key_figures = [KeyFigure("Smallest stress margin", margin, label)]
    return section


def _format_usage(usage: float) -> str:
    """Write a life fraction with enough decimals for the small usage of one transient."""
    return "< 0.0001 %" if 0 < usage < 5e-7 else format_percent(usage, 4 if 0 < usage < 0.01 else 1)


def _increase(results: Digest, *fields: Field) -> float:
    return sum(results.summary(field).last - results.summary(field).first for field in fields)


def _header_finding(period: Period, name: str) -> Finding:
    results, display = period.of(name), period.display
    label, reasons = display.asset_label(name), results.text_counts(header.REASON)
    caveats = [
        f"{reason} ({format_fraction(rows, reasons.total())} of rows)"
        for reason, rows in reasons.most_common()
        if reason and rows >= _NOTABLE_ROW_FRACTION * reasons.total()
    ]
    caveat = f" Note: {'; '.join(caveats)}." if caveats else ""
    if not results.has(header.HOLE):
        return Finding(label, f"No stress could be computed.{caveat}", needs_attention=True)

    hole, margin = results.summary(header.HOLE), results.summary(header.MARGIN)
    text = (
        f"Hole-edge stress ranged from {period.format_cell(header.HOLE, hole.minimum)} to "
        f"{display.format_value(header.HOLE, hole.maximum)}"
    )
    distance = display.format_value(header.MARGIN, abs(margin.minimum))
    if margin.minimum < 0:
        time = period.format_time(margin.minimum_time_s)
        text += f", and was {distance} beyond its limit at {time}"
    elif margin.rows:
        text += f", always at least {distance} inside its limits"
    notices = [event.name for event in period.events_of("notice", name)]
    counts = [format_count(notices.count(kind), kind) for kind in TRANSIENTS if kind in notices]
    text += f". It had {format_list(counts).replace('quenchs', 'quenches')}." if counts else "."
    fatigue = _increase(results, header.FATIGUE_USAGE, header.FATIGUE_RESIDUE)
    creep = _increase(results, header.CREEP_USAGE)
    text += f" Life used in this period: {_format_usage(fatigue)} by fatigue, open cycles included"
    text += f", and {_format_usage(creep)} by creep." if creep >= 0 else "; creep is not covered."
    is_used_up = results.summary(header.TOTAL_USAGE).last >= 1
    if is_used_up:
        text += " Its calculated life is used up: have it inspected."
    return Finding(label, text + caveat, margin.minimum < 0 or is_used_up)


def _life_table(period: Period) -> ReportTable:
    usages = (header.FATIGUE_USAGE, header.CREEP_USAGE, header.TOTAL_USAGE, header.FATIGUE_RESIDUE)
    rows = []
    for name in period.config.headers:
        results = period.of(name)
        row = {"Part": period.display.asset_label(name)}
        row |= {field.label: _format_usage(results.summary(field).last) for field in usages}
        for field in (header.REMAINING_LIFE, header.UNOBSERVED, header.CREEP_EXTRAPOLATED):
            hours = results.summary(field).last
            prefix = "> " if field is header.REMAINING_LIFE and hours >= MAX_LIFE_H else ""
            row[period.display.heading(field)] = prefix + period.format_cell(field, hours)
        rows.append(row)
    caption = (
        "At the end of the period, including any usage from before monitoring. Open cycles are the "
        "largest stress ranges so far; they count as half cycles, and are not yet in the life "
        "used. Life left is in calendar hours at the mean rate so far, and needs a day of data."
    )
    return ReportTable.from_records("Life used", rows, caption)


def _transient_table(period: Period) -> ReportTable:
    events = [event for event in period.events_of("notice") if event.name in TRANSIENTS]
    rows = [
        [
            period.format_time(event.time_s),
            event.state,
            _format_usage(event.quantities.get("fatigue_used", math.nan)),
            _format_usage(event.quantities.get("creep_used", math.nan)),
            period.format_text(event.message),
        ]
        for event in events[-_MAX_TRANSIENTS_LISTED:]
    ]
    return ReportTable(
        f"Starts, shutdowns and quenches ({len(events):,})",
        ["Reported", "State", header.FATIGUE_USAGE.label, header.CREEP_USAGE.label, "Description"],
        rows,
        period.truncation_caption(_MAX_TRANSIENTS_LISTED, len(events)),
        folded=len(rows) > 20,
    )


def _new_plot(period: Period, name: str, title: str, unit: str, *, small: bool = True) -> Plot:
    return period.new_plot(f"{period.display.asset_label(name)}: {title}", unit, small=small)


def _hole_plot(period: Period, name: str) -> Plot:
    results, unit = period.of(name), period.unit(header.HOLE)
    plot = _new_plot(period, name, "Stress at the edge of the worst hole", unit, small=False)
    if results.has(header.TOP_BOTTOM):
        period.draw_line(plot, name, header.HOLE_2D, colour=PALE)
    period.draw_line(plot, name, header.HOLE, colour=BLUE)
    for field in (header.TENSION_LIMIT, header.COMPRESSION_LIMIT):
        if results.has(field):
            limit = period.display.convert(field, results.summary(field).last)
            plot.horizontal_line(limit, field.label, is_upper=field is header.TENSION_LIMIT)
    return plot


def _point_plots(period: Period, name: str) -> list[SectionPart]:
    """Plot each per-point result at the top, the side and the bottom of the bore."""
    angles = period.config.headers[name].point_angles
    spacing = (len(angles) - 1) / (_MAX_POINTS_PLOTTED - 1)
    indices = sorted({round(n * spacing) for n in range(_MAX_POINTS_PLOTTED)})
    plots: list[SectionPart] = []
    for field in (field for field in header.FIELDS if field.per_point):
        plot = _new_plot(period, name, field.label, period.unit(field))
        plot.caption = "" if plots else "Temperature and stresses are at the bore. 0° is the top."
        for index, colour in zip(indices, COLOURS, strict=False):
            label = f"Point {index + 1}, at {math.degrees(angles[index]):.0f}°"
            period.draw_line(plot, name, at_point(field, index + 1), label, colour)
        plots.append(plot)
    return plots


def _ramp_plots(period: Period, name: str) -> list[SectionPart]:
    differences = _new_plot(period, name, "Temperature differences", period.unit(header.TOP_BOTTOM))
    period.draw_line(differences, name, header.WALL_DIFFERENCE, colour=BLUE)
    period.draw_line(differences, name, header.TOP_BOTTOM, colour=ORANGE)
    rates = _new_plot(period, name, header.RATE.label, period.unit(header.RATE))
    period.draw_line(rates, name, header.RATE, colour=BLUE)
    results = period.of(name)
    for field, sign in ((header.HEATING_LIMIT, 1), (header.COOLING_LIMIT, -1)):
        limit = sign * period.display.convert(field, results[field])
        rates.line(results.time_s, limit, field.label, LIMIT, dashed=True)
    return [differences, rates]


def _usage_plots(period: Period, name: str) -> list[SectionPart]:
    fatigue = _new_plot(period, name, "Fatigue", "% of life")
    period.draw_line(fatigue, name, header.FATIGUE_USAGE, colour=BLUE)
    period.draw_line(fatigue, name, header.FATIGUE_RESIDUE, colour=GREY)
    creep = _new_plot(period, name, "Creep", "% of life")
    period.draw_line(creep, name, header.CREEP_USAGE, colour=ORANGE)
    return [
        plot
        for plot, field in ((fatigue, header.FATIGUE_RESIDUE), (creep, header.CREEP_USAGE))
        if period.of(name).summary(field).maximum > 1e-9
    ]
