"""Plots ψ and stage cleanliness against load, which shows whether the clean baseline holds."""

import numpy as np

from boilermon.core.fields import boiler, stage
from boilermon.core.formatting import format_list
from boilermon.report.fouling import sample_cleanliness
from boilermon.report.page import Finding, ReportSection
from boilermon.report.period import Period
from boilermon.report.plots import GREY, Plot

_HOW_TO_READ = (
    "With a good baseline, the top of each cloud of points runs parallel to the clean value at "
    "every load. If it slopes or bends, part of the apparent fouling is an effect of load: "
    "calibrate on a period that covers all loads."
)
_LOAD_AXIS = "Load, % of rated steam flow"
_BAND_PERCENT = 10  # of rated load
_MIN_ROWS_PER_BAND = 60
_MAX_CLEANLINESS_SPREAD = 0.1  # between the best values of the load bands


def build_section(period: Period) -> ReportSection:
    results, display, psi = period.of("boiler"), period.display, boiler.PSI.value
    load = display.convert(boiler.LOAD, results.sample(boiler.LOAD))
    plots = [Plot(f"{psi.label} against load", "ψ", _LOAD_AXIS, small=True)]
    if results.has(psi):
        plots[0].points(load, results.sample(psi), "ψ")
        plots[0].points(load, results.sample(boiler.PSI_CLEAN), "Clean", GREY, size=2.5)
    field = stage.CLEANLINESS.value
    for name in period.config.boiler.paths.gas if period.config.boiler else ():
        label = display.asset_label(name)
        plot = Plot(f"{label}: cleanliness against load", "% of clean", _LOAD_AXIS, small=True)
        plot.points(load, display.convert(field, period.of(name).sample(field)), label)
        plots.append(plot.horizontal_line(display.convert(field, 1.0), "", GREY))
    has_points = any(plot.traces for plot in plots)
    findings = _check_load_dependence(period)
    return ReportSection("Baseline check", [_HOW_TO_READ, *plots] if has_points else [], findings)


def _check_load_dependence(period: Period) -> list[Finding]:
    """Name each surface whose best cleanliness differs widely between load bands."""
    row_bands = 100 * period.of("boiler").sample(boiler.LOAD) // _BAND_PERCENT * _BAND_PERCENT
    suspects = []
    for name, cleanliness in sample_cleanliness(period).items():
        bands, rows = np.unique(row_bands[np.isfinite(cleanliness + row_bands)], return_counts=True)
        best = {
            band: np.nanpercentile(cleanliness[row_bands == band], 90)
            for band in bands[rows >= _MIN_ROWS_PER_BAND]
        }
        if best and max(best.values()) - min(best.values()) > _MAX_CLEANLINESS_SPREAD:
            band, label = min(best, key=lambda band: best[band]), period.display.asset_label(name)
            suspects.append(f"{label} at {band:.0f} to {band + _BAND_PERCENT:.0f} % load")
    if not suspects:
        return []
    text = (
        f"Even the best cleanliness was much lower than at other loads for {format_list(suspects)}."
        " Part of that, and of its cost, may be an effect of load and not fouling. See the plots "
        "against load."
    )
    return [Finding("Baseline", text, needs_attention=True)]
