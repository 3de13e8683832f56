"""Tubes in order of urgency, with their metal temperature, damage and wall."""

import math

from boilermon.core.formatting import format_list, format_number, format_percent
from boilermon.core.records import isin
from boilermon.monitors.tubes.urgency import Outlook, hours_to_overhaul, sort_by_urgency
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.materials.tube_forecast import HORIZON_H
from boilermon.report.digest import Digest
from boilermon.report.page import Finding, KeyFigure, Part, Section, Table
from boilermon.report.period import Period
from boilermon.report.plots import COLOURS

_MOST_PLOTTED = 8
_NOTABLE_SHARE = 0.05  # of the rows
_PLOTS = (
    ("Creep damage, mean curve", "Share of life", "creep_damage"),
    ("Remaining life", "Operating hours", "remaining_life_h"),
    ("Hoop stress", "MPa", "hoop_mpa"),
    ("Heat flux", "kW/m²", "heat_flux_kw_m2"),
    ("Steam-side oxide", "mm", "oxide_mm"),
    ("Wall", "mm", "wall_mm"),
)
_FLAGS = {
    "life_used_up": "Life used up",
    "over_allowable_stress": "Over the allowable stress",
    "low_flow": "Fired with next to no steam flow",
    "unobserved": "Unobserved, and booked at the recent duty",
}


def section(period: Period) -> Section:
    result = Section("Tubes")
    outlooks = sort_by_urgency(_outlook(name, period.of(name)) for name in period.config.tubes)
    if not outlooks:
        return result
    needed_h = hours_to_overhaul(period.config.tube_life, period.timeline.end_s)
    result.findings = [_life_finding(period, outlooks, needed_h), *_flag_findings(period)]
    if (first := outlooks[0]).life_h >= 0:
        result.key_figures = [
            KeyFigure("Shortest tube life", f"{_hours(first.life_h)} h", first.tube)
        ]
    result.parts = [_table(period, outlooks, needed_h), *_plots(period, outlooks[:_MOST_PLOTTED])]
    return result


def _outlook(name: str, tube: Digest) -> Outlook:
    life_h, low_h, damage = (
        tube.summary(field).last
        for field in ("remaining_life_h", "remaining_life_low_h", "creep_damage")
    )
    return Outlook(name, life_h, low_h, tube.last_text("life_limit"), damage)


def _hours(hours: float) -> str:
    """Two digits: a forecast is not worth more."""
    return f"{'>' * (hours >= HORIZON_H)}{format_number(float(f'{hours:.2g}'))}"


def _life_finding(period: Period, outlooks: list[Outlook], needed_h: float | None) -> Finding:
    first = outlooks[0]
    if not first.life_h >= 0:
        return Finding("Tubes", "No life could be forecast: see the basis of this report.", True)
    text = f"Most urgent is {first.tube}, with {_hours(first.life_h)} operating hours left"
    text += {"creep": " until creep ends its life", "wall": " until its wall is too thin"}.get(
        first.limit, ""
    )
    if first.low_h < first.life_h:
        text += f" ({_hours(first.low_h)} on the minimum curve)"
    text += "."
    if first.damage >= 0:
        text += f" It has used {_share(first.damage)} of its creep life."
    if math.isfinite(mean_c := _mean_in_service_c(period, first.tube)):
        text += f" In service it averaged {format_number(mean_c)} °C."
    if used_in_period := {o.tube: d for o in outlooks if (d := _used(period.of(o.tube))) >= 0}:
        most = max(used_in_period, key=used_in_period.__getitem__)
        text += f" In this period {most} used the most: {_share(used_in_period[most])}."
    at_risk = False
    for verdict, words in (("no", "Will not reach"), ("doubtful", "May not reach")):
        if names := [outlook.tube for outlook in outlooks if outlook.reaches(needed_h) == verdict]:
            text, at_risk = f"{text} {words} the next overhaul: {format_list(names)}.", True
    return Finding("Tubes", text, at_risk or first.life_h == 0)


def _mean_in_service_c(period: Period, tube: str) -> float:
    """Of the sampled rows. Hours with the fire out would make a hot tube look cool."""
    metal_c = period.of(tube).sample("t_metal_c")
    is_hot = metal_c + ZERO_CELSIUS_K >= period.config.tube_life.in_service_above
    kept_c = metal_c[is_hot & ~isin(period.of("boiler").sample("state"), "off")]
    return float(kept_c.mean()) if len(kept_c) else math.nan


def _flag_findings(period: Period) -> list[Finding]:
    sentences = []
    for flag, words in _FLAGS.items():
        least = _NOTABLE_SHARE if flag in ("unobserved", "over_allowable_stress") else 0.0
        shares = {name: _flagged_share(period.of(name), flag) for name in period.config.tubes}
        if found := [f"{n} ({format_percent(s)} of rows)" for n, s in shares.items() if s > least]:
            sentences.append(f"{words}: {format_list(found)}.")
    return [Finding("Tube checks", " ".join(sentences), True)] if sentences else []


def _flagged_share(tube: Digest, flag: str) -> float:
    counts = tube.texts("flags")
    return sum(n for text, n in counts.items() if flag in text.split()) / max(counts.total(), 1)


def _used(tube: Digest) -> float:
    """Unknown if a replacement or a survey has lowered the damage."""
    damage = tube.summary("creep_damage")
    was_lowered = damage.lowest < damage.first or damage.highest > damage.last
    return math.nan if was_lowered else damage.last - damage.first


def _share(damage: float) -> str:
    return "< 0.001 %" if 0 < damage < 5e-6 else format_percent(damage, 3 if damage < 0.01 else 1)


def _table(period: Period, outlooks: list[Outlook], needed_h: float | None) -> Table:
    rows = []
    for outlook in outlooks:
        tube = period.of(outlook.tube)
        rows.append(
            {
                "Tube": outlook.tube,
                "Mean in service, °C": format_number(_mean_in_service_c(period, outlook.tube)),
                "Highest °C": format_number(tube.summary("t_metal_c").highest, 1),
                "Creep damage": _share(outlook.damage),
                "In this period": _share(_used(tube)),
                "Wall, mm": format_number(tube.summary("wall_mm").last, 2),
                "Life left, h": _hours(outlook.life_h),
                "Low, h": _hours(outlook.low_h),
                "Limit": outlook.limit.replace("_", " "),
                "Unobserved, h": format_number(tube.summary("unobserved_h").last),
                "Off the curve, h": format_number(tube.summary("extrapolated_h").last),
            }
            | ({"Reaches overhaul": outlook.reaches(needed_h)} if needed_h else {})
        )
    caption = (
        "Life is in operating hours at the recent duty; low is on the minimum creep curve. Off the "
        "curve: beyond the stresses or temperatures of its data. Until a survey anchors it, a life "
        "is a ranking, not a promise."
    )
    return Table("By urgency", list(rows[0]), [list(row.values()) for row in rows], caption)


def _plots(period: Period, outlooks: list[Outlook]) -> list[Part]:
    caption = (
        f"The {_MOST_PLOTTED} most urgent." if len(period.config.tubes) > _MOST_PLOTTED else ""
    )
    plots = {"t_metal_c": period.plot("Mid-wall temperature", "°C", caption)}
    plots |= {field: period.plot(title, unit, small=True) for title, unit, field in _PLOTS}
    for outlook, colour in zip(outlooks, COLOURS, strict=False):
        tube = period.of(outlook.tube)
        for field, plot in plots.items():
            plot.line(tube.time_s, tube[field], outlook.tube, colour)
    return list(plots.values())
