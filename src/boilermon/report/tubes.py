"""Metal temperature and creep of tubes."""

from boilermon.report.page import Section
from boilermon.report.period import Period


def section(period: Period) -> Section:
    metal = period.plot("Metal temperature", "°C")
    damage = period.plot("Creep damage", "Share of life")
    for name in period.config.tubes:
        tube = period.of(name)
        metal.line(tube.time_s, tube["t_metal_c"], name)
        damage.line(tube.time_s, tube["creep_damage"], name)
    return Section("Tubes", [metal, damage])
