"""Where the heat went: duties, gas temperatures and sprays."""

from boilermon.core.formatting import format_number
from boilermon.report.page import Section, Table
from boilermon.report.period import Period

_MEANS = {
    "q_mw": ("Duty, MW", 1),
    "t_gas_in_c": ("Gas in, °C", 0),
    "t_gas_out_c": ("Gas out, °C", 0),
    "t_steam_in_c": ("Steam or water in, °C", 0),
    "t_steam_out_c": ("Out, °C", 0),
    "u_w_m2k": ("U, W/(m² K)", 1),
}


def section(period: Period) -> Section:
    if period.config.boiler is None:
        return Section("Heat flow")
    boiler = period.of("boiler")
    time_s = boiler.time_s
    whole = period.plot("Heat taken up by water and steam", "MW")
    whole.line(time_s, boiler["q_useful_mw"], "Whole boiler")
    whole.line(time_s, boiler["q_evaporator_mw"], "Evaporator")
    duties = period.plot("Heat taken up in each stage", "MW")
    gas = period.plot("Gas temperature entering each stage", "°C")
    rows = []
    for name in period.config.boiler.paths.gas:
        stage = period.of(name)
        duties.line(time_s, stage["q_mw"], name)
        gas.line(time_s, stage["t_gas_in_c"], name)
        if any(map(stage.has, _MEANS)):
            means = (
                format_number(stage.summary(f).mean, places) for f, (_, places) in _MEANS.items()
            )
            rows.append([name, *means])
    sprays = period.plot("Spray water", "kg/s")
    for name in period.config.boiler.sprays:
        sprays.line(time_s, period.of(name)["flow_kg_s"], name)
    columns = ["Stage", *(label for label, _ in _MEANS.values())]
    means_table = Table("Means along the gas path", columns, rows)
    return Section("Heat flow", [means_table, whole, duties, gas, sprays])
