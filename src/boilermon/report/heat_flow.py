"""Reports the duties, gas temperatures and spray flows along the gas path."""

from boilermon.core.fields import boiler, spray, stage
from boilermon.report.page import ReportSection, ReportTable
from boilermon.report.period import Period

_TABLE_FIELDS = (
    stage.DUTY,
    stage.T_GAS_IN,
    stage.T_GAS_OUT,
    stage.T_STEAM_IN,
    stage.T_STEAM_OUT,
    stage.U,
)


def build_section(period: Period) -> ReportSection:
    if period.config.boiler is None:
        return ReportSection("Heat flow")
    display = period.display
    total = period.new_plot("Heat absorbed by water and steam", period.unit(boiler.Q_USEFUL))
    period.draw_line(total, "boiler", boiler.Q_USEFUL)
    period.draw_line(total, "boiler", boiler.Q_EVAPORATOR)
    duties = period.new_plot("Duty of each stage", period.unit(stage.DUTY))
    gas = period.new_plot("Gas temperature entering each stage", period.unit(stage.T_GAS_IN))
    rows = []
    for name in period.config.boiler.paths.gas:
        results, label = period.of(name), display.asset_label(name)
        period.draw_line(duties, name, stage.DUTY, label)
        period.draw_line(gas, name, stage.T_GAS_IN, label)
        if any(map(results.has, _TABLE_FIELDS)):
            means = (period.format_cell(f, results.summary(f).mean) for f in _TABLE_FIELDS)
            rows.append([label, *means])
    sprays = period.new_plot(spray.FLOW.label, period.unit(spray.FLOW))
    for name in period.config.boiler.sprays:
        period.draw_line(sprays, name, spray.FLOW, display.asset_label(name))
    table = ReportTable(
        "Means along the gas path",
        ["Stage", *map(display.heading, _TABLE_FIELDS)],
        rows,
        "For an economiser, the steam columns are those of the water.",
    )
    return ReportSection("Heat flow", [table, total, duties, gas, sprays])
