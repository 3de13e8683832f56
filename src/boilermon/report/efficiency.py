"""Efficiency, its losses, the fuel, and what fouling costs."""

from boilermon.core.formatting import (
    format_duration,
    format_number,
    format_percent,
    format_significant,
)
from boilermon.report.digest import Digest
from boilermon.report.page import Finding, KeyFigure, Part, Section, Table
from boilermon.report.period import Period

_LOSSES = {
    "loss_stack": "Stack",
    "loss_unburnt": "Unburnt carbon",
    "loss_radiation": "Radiation",
    "loss_hopper": "Hot ash",
    "loss_other": "Other",
}
_COSTLY = 0.005  # of efficiency


def section(period: Period) -> Section:
    boiler = period.of("boiler")
    result = Section("Efficiency and fuel", [*_efficiency_parts(period), *_fuel_plots(period)])
    if boiler.has("efficiency"):
        hhv = format_percent(boiler.summary("efficiency_hhv").mean, 1)
        mean = format_percent(boiler.summary("efficiency").mean, 1)
        result.key_figures.append(KeyFigure("Mean efficiency", mean, f"of LHV; {hhv} of HHV"))
    if boiler.has("efficiency_lost") and boiler.summary("fuel_lost_kg_s").known_s:
        _add_cost(result, boiler)
    return result


def _add_cost(result: Section, boiler: Digest) -> None:
    lost, fuel = boiler.summary("efficiency_lost"), boiler.summary("fuel_lost_kg_s")
    points, tonnes = (
        format_number(100 * lost.mean, 2),
        format_significant(fuel.integral / 1e3, 2, "t"),
    )
    if lost.mean <= 0 or fuel.mean <= 0:
        text = "None on average: the boiler did as well as its clean baseline at the same load."
        result.findings.append(Finding("Cost of fouling", text))
        return
    text = (
        f"Against the clean boiler at the same load, efficiency was {points} points lower on "
        f"average. That took about {tonnes} more fuel in {format_duration(fuel.known_s)} of "
        "running, or "
        f"{format_significant(fuel.mean * 86.4, 2, 't')} a day."
    )
    result.findings.append(Finding("Cost of fouling", text, lost.mean > _COSTLY))
    result.key_figures.append(
        KeyFigure("Fuel lost to fouling", tonnes, f"{points} efficiency points")
    )


def _efficiency_parts(period: Period) -> list[Part]:
    boiler = period.of("boiler")
    time_s = boiler.time_s
    efficiency = period.plot("Efficiency by the loss method", "% of LHV")
    low, high = boiler.interval("efficiency", "efficiency_u95")
    efficiency.band(time_s, 100 * low, 100 * high, "95 % interval")
    period.draw(efficiency, "boiler", "efficiency", "Efficiency", 100)
    losses = period.plot("Losses", "% of LHV")
    rows = []
    for field, label in _LOSSES.items():
        if (loss := boiler.summary(field)).highest > 0:
            losses.line(time_s, 100 * boiler[field], label)
            rows.append(
                [label, *(format_percent(x, 2) for x in (loss.mean, loss.lowest, loss.highest))]
            )
    caption = "Against the clean boiler at the same load."
    points = period.plot("Efficiency lost to fouling", "Points", caption, small=True)
    fuel = period.plot("Fuel lost to fouling", "t/h", caption, small=True)
    return [
        efficiency,
        losses,
        Table("Losses as a share of LHV", ["Loss", "Mean", "Lowest", "Highest"], rows),
        period.draw(points, "boiler", "efficiency_lost", "Efficiency lost", 100),
        period.draw(fuel, "boiler", "fuel_lost_kg_s", "Fuel lost", 3.6),
    ]


def _fuel_plots(period: Period) -> list[Part]:
    boiler = period.of("boiler")
    changes_s = [e.time_s for e in period.events_of("notice") if e.name == "fuel_changed"]
    plots: list[Part] = []
    for title, unit, field, scale in (
        ("Stack temperature without air-heater leakage", "°C", "t_stack_corrected_c", 1),
        ("Excess air", "Air ratio", "excess_air", 1),
        ("Air-heater leakage", "%", "air_leakage", 100),
        ("Fuel flow from the heat balance", "t/h", "fuel_flow_kg_s", 3.6),
        ("Lower heating value", "MJ/kg", "fuel_lhv_mj_kg", 1),
        ("Fuel moisture", "%", "fuel_moisture", 100),
    ):
        summary = boiler.summary(field)
        if summary.highest - summary.lowest > 1e-6 * abs(summary.mean):  # else it is assumed
            plot = period.plot(title, unit, small=True)
            period.draw(plot, "boiler", field, title, scale)
            plots.append(plot.marks(changes_s if "fuel" in field else [], "Fuel changed"))
    return plots
