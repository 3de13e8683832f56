"""Reports the tubes in order of urgency, with their metal temperature, damage and wall."""

import math

from boilermon.core.fields import boiler, tube
from boilermon.core.formatting import format_list, format_percent
from boilermon.core.records import BoilerState, isin
from boilermon.monitors.tubes.urgency import TubeOutlook, hours_to_overhaul, sort_by_urgency
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.materials.tube_forecast import HORIZON_H
from boilermon.report.digest import Digest
from boilermon.report.page import Finding, KeyFigure, ReportSection, ReportTable, SectionPart
from boilermon.report.period import Period
from boilermon.report.plots import COLOURS

_MAX_TUBES_PLOTTED = 8
_SMALL_PLOTS = (tube.CREEP_DAMAGE, tube.REMAINING_LIFE, tube.HOOP, tube.FLUX, tube.OXIDE, tube.WALL)
# Each flag's description, and the fraction of rows above which it is reported.
_FLAG_FINDINGS = {
    "life_used_up": ("Life used up", 0.0),
    "over_allowable_stress": ("Over the allowable stress", 0.05),
    "low_flow": ("Fired with almost no steam flow", 0.0),
    "unobserved": ("No data, so damage was accumulated at the recent duty", 0.05),
}
_LIFE_LIMITS = {"creep": " until creep ends its life", "wall": " until its wall is too thin"}


def build_section(period: Period) -> ReportSection:
    section = ReportSection("Tubes")
    outlooks = sort_by_urgency(_read_outlook(name, period.of(name)) for name in period.config.tubes)
    if not outlooks:
        return section
    needed_h = hours_to_overhaul(period.config.tube_life, period.timeline.end_s)
    section.findings = [_life_finding(period, outlooks, needed_h), *_flag_findings(period)]
    if (first := outlooks[0]).life_h >= 0:
        life = f"{_format_life(period, first.life_h)} {period.unit(tube.REMAINING_LIFE)}"
        label = period.display.asset_label(first.tube)
        section.key_figures = [KeyFigure("Shortest tube life", life, label)]
    section.parts = [_urgency_table(period, outlooks, needed_h), *_tube_plots(period, outlooks)]
    return section


def _read_outlook(name: str, results: Digest) -> TubeOutlook:
    life_h, low_h, damage = (
        results.summary(field).last
        for field in (tube.REMAINING_LIFE, tube.REMAINING_LIFE_LOW, tube.CREEP_DAMAGE)
    )
    return TubeOutlook(name, life_h, low_h, results.last_text(tube.LIFE_LIMIT), damage)


def _format_life(period: Period, life_h: float) -> str:
    return (">" if life_h >= HORIZON_H else "") + period.format_cell(tube.REMAINING_LIFE, life_h)


def _format_damage(damage: float) -> str:
    """Write a life fraction with enough decimals for the small damage of a short period."""
    return "< 0.001 %" if 0 < damage < 5e-6 else format_percent(damage, 3 if damage < 0.01 else 1)


def _life_finding(period: Period, outlooks: list[TubeOutlook], needed_h: float | None) -> Finding:
    first, label = outlooks[0], period.display.asset_label
    if not first.life_h >= 0:
        return Finding("Tubes", "No life could be forecast: see Assumptions and input.", True)
    life = _format_life(period, first.life_h)
    text = f"Shortest life: {label(first.tube)}, with {life} operating hours left"
    text += _LIFE_LIMITS.get(first.limit, "")
    if first.low_h < first.life_h:
        text += f" ({_format_life(period, first.low_h)} on the minimum curve)"
    text += "."
    if first.damage >= 0:
        text += f" It has used {_format_damage(first.damage)} of its creep life."
    if math.isfinite(mean_c := _mean_in_service_c(period, first.tube)):
        text += f" In service it averaged {period.display.format_value(tube.T_METAL, mean_c)}."
    if added := {o.tube: d for o in outlooks if (d := _damage_in_period(period.of(o.tube))) >= 0}:
        worst = max(added, key=added.__getitem__)
        text += f" In this period {label(worst)} used the most: {_format_damage(added[worst])}."
    at_risk = False
    for answer, opening in (("no", "Will not reach"), ("doubtful", "May not reach")):
        if names := [label(o.tube) for o in outlooks if o.reaches_overhaul(needed_h) == answer]:
            text, at_risk = f"{text} {opening} the next overhaul: {format_list(names)}.", True
    return Finding("Tubes", text, at_risk or first.life_h == 0)


def _mean_in_service_c(period: Period, name: str) -> float:
    """Average the sampled rows in service. Hours off load would make a hot tube look cool."""
    metal_c = period.of(name).sample(tube.T_METAL)
    is_hot = metal_c + ZERO_CELSIUS_K >= period.config.tube_life.in_service_above
    is_off = isin(period.of("boiler").sample(boiler.STATE), BoilerState.OFF)
    in_service_c = metal_c[is_hot & ~is_off]
    return float(in_service_c.mean()) if len(in_service_c) else math.nan


def _flag_findings(period: Period) -> list[Finding]:
    sentences = []
    for flag, (description, threshold) in _FLAG_FINDINGS.items():
        if flagged := [
            f"{period.display.asset_label(name)} ({format_percent(fraction)} of rows)"
            for name in period.config.tubes
            if (fraction := _flagged_fraction(period.of(name), flag)) > threshold
        ]:
            sentences.append(f"{description}: {format_list(flagged)}.")
    return [Finding("Tube checks", " ".join(sentences), True)] if sentences else []


def _flagged_fraction(results: Digest, flag: str) -> float:
    counts = results.text_counts(tube.FLAGS)
    return sum(n for text, n in counts.items() if flag in text.split()) / max(counts.total(), 1)


def _damage_in_period(results: Digest) -> float:
    """Return the rise in creep damage; NaN if a replacement or a survey has lowered it."""
    damage = results.summary(tube.CREEP_DAMAGE)
    was_lowered = damage.minimum < damage.first or damage.maximum > damage.last
    return math.nan if was_lowered else damage.last - damage.first


def _urgency_table(
    period: Period, outlooks: list[TubeOutlook], needed_h: float | None
) -> ReportTable:
    heading, cell, rows = period.display.heading, period.format_cell, []
    for outlook in outlooks:
        results = period.of(outlook.tube)
        mean_c = _mean_in_service_c(period, outlook.tube)
        max_c = results.summary(tube.T_METAL).maximum
        row = {
            "Tube": period.display.asset_label(outlook.tube),
            heading(tube.T_METAL, "Mean metal in service"): cell(tube.T_METAL, mean_c),
            heading(tube.T_METAL, "Maximum metal"): cell(tube.T_METAL, max_c),
            tube.CREEP_DAMAGE.label: _format_damage(outlook.damage),
            "In this period": _format_damage(_damage_in_period(results)),
            heading(tube.REMAINING_LIFE): _format_life(period, outlook.life_h),
            heading(tube.REMAINING_LIFE_LOW): _format_life(period, outlook.low_h),
            tube.LIFE_LIMIT.label: outlook.limit.replace("_", " "),
        }
        for field in (tube.WALL, tube.UNOBSERVED, tube.EXTRAPOLATED):
            row[heading(field)] = cell(field, results.summary(field).last)
        rows.append(
            row | ({"Reaches overhaul": outlook.reaches_overhaul(needed_h)} if needed_h else {})
        )
    caption = (
        "Life is in operating hours at the recent duty. Beyond the creep data: outside the tested "
        "stresses or temperatures. Until an inspection has calibrated them, use the lives only to "
        "rank the tubes."
    )
    return ReportTable.from_records("Tubes, shortest life first", rows, caption)


def _tube_plots(period: Period, outlooks: list[TubeOutlook]) -> list[SectionPart]:
    plots = {
        field: period.new_plot(field.label, period.unit(field), small=field is not tube.T_METAL)
        for field in (tube.T_METAL, *_SMALL_PLOTS)
    }
    if len(outlooks) > _MAX_TUBES_PLOTTED:
        plots[tube.T_METAL].caption = f"The {_MAX_TUBES_PLOTTED} tubes with the shortest life."
    for outlook, colour in zip(outlooks[:_MAX_TUBES_PLOTTED], COLOURS, strict=False):
        label = period.display.asset_label(outlook.tube)
        for field, plot in plots.items():
            period.draw_line(plot, outlook.tube, field, label, colour)
    return list(plots.values())
