"""ψ and ξ_U against load, which shows whether the clean baseline can be trusted."""

from boilermon.report.page import Section
from boilermon.report.period import Period
from boilermon.report.plots import GREY, Plot

_ADVICE = (
    "With a good baseline, the top of each cloud runs parallel to the clean value at every load. "
    "If it slopes or bends, some of what looks like fouling is an effect of load: calibrate on a "
    "period that covers all loads."
)
_LOAD = "Load, % of rated steam flow"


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
    return Section("Baseline check", [_ADVICE, *plots] if has_points else [])
