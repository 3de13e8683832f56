"""How the unit ran, and how many of its rows have an answer."""

from collections import Counter
from typing import Any

import numpy as np

from boilermon.core.formatting import (
    format_count,
    format_duration,
    format_fraction,
    format_list,
    format_percent,
)
from boilermon.report.digest import Digest
from boilermon.report.page import Finding, KeyFigure, Section, Table
from boilermon.report.period import Period
from boilermon.report.plots import GREY

_QUALITIES = ("good", "estimated", "uncertain", "withheld")
_NOT_RUNNING = ("off", "starting")
_ENOUGH_ANSWERS = 0.95


def section(period: Period) -> Section:
    timeline, config = period.timeline, period.config.boiler
    text = f"{format_count(len(timeline), 'row')} at steps of {format_duration(timeline.step_s)}"
    text += f" cover {format_duration(timeline.covered_s)}"
    if timeline.gap_count:
        span = format_duration(timeline.end_s - timeline.start_s)
        text += f" out of {span}, with {format_count(timeline.gap_count, 'gap')}"
    result = Section("Operation", findings=[Finding("Data", f"{text}.")] if timeline.step_s else [])
    if timeline.cuts_s:
        result.parts.append("Long gaps are cut out of the time axis; a dotted line marks each cut.")
    if config is None:
        return result

    boiler = period.of("boiler")
    load = period.plot("Load", "% of rated steam flow")
    period.draw(load, "boiler", "load", "Load", 100)
    if boiler.summary("load").lowest < config.minimum_load:
        load.level(100 * config.minimum_load, "no balance below this", GREY)
    answers = [("ψ", boiler, "psi"), ("Efficiency", boiler, "efficiency")]
    answers += [(f"ξ_U of {name}", period.of(name), "xi_u") for name in config.paths.gas]
    result.parts += [
        load,
        Table(
            "Quality of the results, as a share of all rows",
            ["Result", *map(str.capitalize, _QUALITIES), "Commonest reason"],
            [
                [
                    label,
                    *(
                        format_fraction(of.texts(f"{field}_quality")[q], len(timeline))
                        for q in _QUALITIES
                    ),
                    _commonest(of.texts(f"{field}_reason"), 1),
                ]
                for label, of, field in answers
                if of.texts(f"{field}_quality")
            ],
            "Estimated: a bad instrument was replaced by what the balances say of it.",
        ),
    ]
    result.findings.append(_answered(period, answers))
    if boiler.has("load"):
        summary = boiler.summary("load")
        spread = f"from {format_percent(summary.lowest)} to {format_percent(summary.highest)}"
        result.key_figures.append(KeyFigure("Mean load", format_percent(summary.mean), spread))
    return result


def _answered(period: Period, answers: list[tuple[str, Digest, str]]) -> Finding:
    rows = len(period.timeline)
    states = period.of("boiler").texts("state")
    running = rows - sum(states[state] for state in _NOT_RUNNING)
    psi, efficiency, *stages = (of.summary(field).rows for _, of, field in answers)
    shares = [
        f"ψ on {format_fraction(psi, rows)} of rows",
        f"efficiency on {format_fraction(efficiency, rows)}",
    ]
    if stages:
        fewest, most = format_fraction(min(stages), rows), format_fraction(max(stages), rows)
        shares.append(f"ξ_U on {fewest}" + (f" to {most}" if most != fewest else ""))
    text = f"There is a value for {format_list(shares)}."
    if running < rows:
        text += (
            " The boiler was off or below its minimum load on "
            f"{format_fraction(rows - running, rows)}."
        )
    is_running = ~np.isin(period.of("boiler").sample("state"), _NOT_RUNNING)
    reasons = Counter[Any]()
    for _, of, field in answers:
        reasons.update(of.sample(f"{field}_reason")[np.isnan(of.sample(field)) & is_running])
    if commonest := _commonest(reasons, 2):
        opening = "Otherwise, values" if running < rows else "Values"
        text += f" {opening} were withheld mainly for this: {commonest}."
    is_short = min(psi, efficiency, *stages) < _ENOUGH_ANSWERS * running
    return Finding("Rows answered", text, is_short or not running)


def _commonest(reasons: Counter[Any], most: int) -> str:
    texts = [text for text, _ in reasons.most_common() if isinstance(text, str) and text]
    return "; and for this: ".join(texts[:most])
