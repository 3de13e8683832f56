"""Reports efficiency, its losses, the fuel, and the cost of fouling."""

from boilermon.core.fields import boiler
from boilermon.core.formatting import format_duration, format_significant
from boilermon.physics.basics import DAY_S
from boilermon.report.page import Finding, KeyFigure, ReportSection, ReportTable, SectionPart
from boilermon.report.period import Period

_EFFICIENCY = boiler.EFFICIENCY.value
_LOSSES = (
    boiler.LOSS_STACK,
    boiler.LOSS_UNBURNT,
    boiler.LOSS_RADIATION,
    boiler.LOSS_HOPPER,
    boiler.LOSS_OTHER,
)
_AIR_AND_GAS = (boiler.T_STACK_CORRECTED, boiler.EXCESS_AIR, boiler.AIR_LEAKAGE)
_FUEL = (boiler.FUEL_FLOW, boiler.FUEL_LHV, boiler.FUEL_MOISTURE)
_NOTABLE_EFFICIENCY_LOSS = 0.005


def build_section(period: Period) -> ReportSection:
    results = period.of("boiler")
    section = ReportSection(
        "Efficiency and fuel", [*_efficiency_parts(period), *_fuel_plots(period)]
    )
    if results.has(_EFFICIENCY):
        lhv, hhv = (
            period.display.format_value(field, results.summary(field).mean)
            for field in (_EFFICIENCY, boiler.EFFICIENCY_HHV)
        )
        section.key_figures.append(KeyFigure("Mean efficiency", lhv, f"of LHV; {hhv} of HHV"))
    if results.has(boiler.EFFICIENCY_LOST) and results.summary(boiler.FUEL_LOST).known_s:
        _add_fouling_cost(section, period)
    return section


def _add_fouling_cost(section: ReportSection, period: Period) -> None:
    lost, fuel = map(period.of("boiler").summary, (boiler.EFFICIENCY_LOST, boiler.FUEL_LOST))
    if lost.mean <= 0 or fuel.mean <= 0:
        text = "None on average: the boiler did as well as its clean baseline at the same load."
        section.findings.append(Finding("Cost of fouling", text))
        return
    points, unit = period.format_cell(boiler.EFFICIENCY_LOST, lost.mean), period.bulk_mass_unit
    total, daily = (
        format_significant(unit.from_si(fuel_kg), 2, unit.symbol)
        for fuel_kg in (fuel.integral, fuel.mean * DAY_S)
    )
    text = (
        f"On average, efficiency was {points} points below that of the clean boiler at the same "
        f"load. That took about {total} more fuel in {format_duration(fuel.known_s)} of "
        f"operation, or {daily} a day."
    )
    section.findings.append(Finding("Cost of fouling", text, lost.mean > _NOTABLE_EFFICIENCY_LOSS))
    remark = f"{points} efficiency points"
    section.key_figures.append(KeyFigure(boiler.FUEL_LOST.label, total, remark))


def _efficiency_parts(period: Period) -> list[SectionPart]:
    efficiency = period.new_plot("Efficiency by the loss method", "% of LHV")
    period.draw_band(efficiency, "boiler", boiler.EFFICIENCY)
    period.draw_trend(efficiency, "boiler", _EFFICIENCY)
    losses, rows = period.new_plot("Losses", "% of LHV"), []
    for field in _LOSSES:
        if (loss := period.of("boiler").summary(field)).maximum > 0:
            period.draw_line(losses, "boiler", field)
            values = (loss.mean, loss.minimum, loss.maximum)
            rows.append([field.label, *(period.display.format_value(field, x) for x in values)])
    caption = "Compared with the clean boiler at the same load."
    return [
        efficiency,
        losses,
        ReportTable("Losses, in % of LHV", ["Loss", "Mean", "Minimum", "Maximum"], rows),
        period.plot_result("boiler", boiler.EFFICIENCY_LOST, caption),
        period.plot_result("boiler", boiler.FUEL_LOST, caption),
    ]


def _fuel_plots(period: Period) -> list[SectionPart]:
    changes_s = [e.time_s for e in period.events_of("notice") if e.name == "fuel_changed"]
    plots: list[SectionPart] = []
    for field in (*_AIR_AND_GAS, *_FUEL):
        summary = period.of("boiler").summary(field)
        # A constant is an assumption, not a result.
        if summary.maximum - summary.minimum > 1e-6 * abs(summary.mean):
            plot = period.plot_result("boiler", field)
            plots.append(plot.marks(changes_s if field in _FUEL else [], "Fuel changed"))
    return plots
