"""ψ and ξ_U against load, which shows whether the clean baseline can be trusted."""

import numpy as np

from boilermon.core.formatting import format_list
from boilermon.report.fouling import cleanliness
from boilermon.report.page import Finding, Section
from boilermon.report.period import Period
from boilermon.report.plots import GREY, Plot

_ADVICE = (
    "With a good baseline, the top of each cloud runs parallel to the clean value at every load. "
    "If it slopes or bends, some of what looks like fouling is an effect of load: calibrate on a "
    "period that covers all loads."
)
_LOAD = "Load, % of rated steam flow"
_BAND = 10  # per cent of rated load
_ROWS_IN_A_BAND = 60
_UNEVEN = 0.1  # of clean heat transfer


def section(period: Period) -> Section:
    boiler = period.of("boiler")
    load = 100 * boiler.sample("load")
    plots = [Plot("ψ against load", "ψ", _LOAD, small=True)]
    if boiler.has("psi"):
        plots[0].points(load, boiler.sample("psi"), "ψ")
        plots[0].points(load, boiler.sample("psi_clean"), "Clean", GREY, size=2.5)
    for name in period.config.boiler.paths.gas if period.config.boiler else ():
        plot = Plot(f"ξ_U of {name} against load", "ξ_U", _LOAD, small=True)
        plots.append(plot.points(load, period.of(name).sample("xi_u"), name).level(1, "", GREY))
    has_points = any(plot.traces for plot in plots)
    return Section("Baseline check", [_ADVICE, *plots] if has_points else [], _findings(period))


def _findings(period: Period) -> list[Finding]:
    """Names each surface whose best values differ widely from one band of load to another."""
    band_of_row = 100 * period.of("boiler").sample("load") // _BAND * _BAND
    doubts = []
    for name, ratio in cleanliness(period).items():
        bands, rows = np.unique(band_of_row[np.isfinite(ratio + band_of_row)], return_counts=True)
        best = {
            band: np.nanpercentile(ratio[band_of_row == band], 90)
            for band in bands[rows >= _ROWS_IN_A_BAND]
        }
        if best and max(best.values()) - min(best.values()) > _UNEVEN:
            band = min(best, key=lambda band: best[band])
            doubts.append(f"{name} at {band:.0f} to {band + _BAND:.0f} % load")
    if not doubts:
        return []
    text = (
        "Even at its best, heat transfer was much lower than at other loads in: "
        f"{format_list(doubts)}. "
        "Some of that may be an effect of load, not fouling, and so may some of its cost. See "
        "the plots against load."
    )
    return [Finding("Baseline", text, needs_attention=True)]
