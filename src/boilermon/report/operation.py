"""Reports the unit's load, the gaps in its data, and how many rows have results."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from boilermon.core.fields import GradedField, boiler, stage
from boilermon.core.formatting import format_count, format_duration, format_fraction, format_list
from boilermon.core.records import BoilerState, Quality
from boilermon.report.digest import Digest
from boilermon.report.page import Finding, KeyFigure, ReportSection, ReportTable
from boilermon.report.period import Period
from boilermon.report.plots import GREY

_NOT_ON_LOAD = (BoilerState.OFF.value, BoilerState.STARTING.value)
_MIN_COVERAGE = 0.95  # of the rows on load


class _GradedResult(NamedTuple):
    label: str
    digest: Digest
    field: GradedField


def build_section(period: Period) -> ReportSection:
    timeline, config, display = period.timeline, period.config.boiler, period.display
    text = f"{format_count(len(timeline), 'row')} at steps of {format_duration(timeline.step_s)}"
    text += f" cover {format_duration(timeline.covered_s)}"
    if timeline.gap_count:
        span = format_duration(timeline.end_s - timeline.start_s)
        text += f" out of {span}, with {format_count(timeline.gap_count, 'gap')}"
    findings = [Finding("Data", f"{text}.")] if timeline.step_s else []
    section = ReportSection("Operation", findings=findings)
    if timeline.cuts_s:
        section.parts.append("Long gaps are cut out of the time axis, at the dotted lines.")
    if config is None:
        return section

    results = period.of("boiler")
    load = results.summary(boiler.LOAD)
    plot = period.new_plot(boiler.LOAD.label, "% of rated steam flow")
    period.draw_trend(plot, "boiler", boiler.LOAD)
    if load.minimum < config.minimum_load:
        minimum = display.convert(boiler.LOAD, config.minimum_load)
        plot.horizontal_line(minimum, "Minimum load for the heat balance", GREY)
    graded = [_GradedResult(f.value.label, results, f) for f in (boiler.PSI, boiler.EFFICIENCY)]
    graded += [
        _GradedResult(f"{display.asset_label(n)}: cleanliness", period.of(n), stage.CLEANLINESS)
        for n in config.paths.gas
    ]
    section.parts += [plot, _quality_table(period, graded)]
    section.findings.append(_coverage_finding(period, graded))
    if load.rows:
        mean, low, high = (
            display.format_value(boiler.LOAD, x) for x in (load.mean, load.minimum, load.maximum)
        )
        section.key_figures.append(KeyFigure("Mean load", mean, f"from {low} to {high}"))
    return section


def _quality_table(period: Period, graded: list[_GradedResult]) -> ReportTable:
    return ReportTable(
        "Quality of the results, in % of all rows",
        ["Result", *(quality.capitalize() for quality in Quality), "Most common reason"],
        [
            [
                label,
                *(format_fraction(counts[quality], len(period.timeline)) for quality in Quality),
                "".join(_most_common_reasons(digest.text_counts(field.reason), 1)),
            ]
            for label, digest, field in graded
            if (counts := digest.text_counts(field.quality))
        ],
        "Estimated: a bad measurement was replaced by its estimate from the balances.",
    )


def _coverage_finding(period: Period, graded: list[_GradedResult]) -> Finding:
    rows, results = len(period.timeline), period.of("boiler")
    on_load = rows - sum(results.text_counts(boiler.STATE)[state] for state in _NOT_ON_LOAD)
    psi, efficiency, *stages = (digest.summary(field.value).rows for _, digest, field in graded)
    coverages = [
        f"ψ on {format_fraction(psi, rows)} of rows",
        f"efficiency on {format_fraction(efficiency, rows)}",
    ]
    if stages:
        low, high = format_fraction(min(stages), rows), format_fraction(max(stages), rows)
        coverages.append(f"stage cleanliness on {low}" + (f" to {high}" if high != low else ""))
    text = f"There is a value for {format_list(coverages)}."
    if on_load < rows:
        off_load = format_fraction(rows - on_load, rows)
        text += f" The boiler was off or below its minimum load on {off_load}."
    is_on_load = ~np.isin(results.sample(boiler.STATE), _NOT_ON_LOAD)
    reasons = Counter[Any]()
    for _, digest, field in graded:
        is_withheld = np.isnan(digest.sample(field.value)) & is_on_load
        reasons.update(digest.sample(field.reason)[is_withheld])
    if common := _most_common_reasons(reasons, 2):
        text += f" On load, values were withheld mainly because: {'; and because: '.join(common)}."
    is_poor = min(psi, efficiency, *stages) < _MIN_COVERAGE * on_load
    return Finding("Coverage", text, is_poor or not on_load)


def _most_common_reasons(reasons: Counter[Any], count: int) -> list[str]:
    return [text for text, _ in reasons.most_common() if isinstance(text, str) and text][:count]
