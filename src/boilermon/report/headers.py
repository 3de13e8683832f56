"""Stress, fatigue and creep of thick-walled parts."""

from boilermon.report.page import Finding, Section
from boilermon.report.period import Period
from boilermon.wording import significant


def section(period: Period) -> Section:
    result = Section("Headers")
    for name in period.config.headers:
        header = period.of(name)
        stress = period.plot(f"{name}: equivalent stress at the bore", "MPa")
        for field in header.fields:
            if field.startswith("von_mises_mpa."):
                stress.line(header.time_s, header[field], f"position {field.rpartition('.')[2]}")
        result.parts.append(stress)
        fatigue, creep = (header.summary(f"{kind}_usage").last for kind in ("fatigue", "creep"))
        text = f"Fatigue usage is {significant(fatigue)} and creep usage {significant(creep)}."
        result.findings.append(Finding(name, text))
    return result
