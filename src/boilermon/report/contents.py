"""Assembles the report from its sections."""

from boilermon.report import (
    alarms,
    appendix,
    assumptions,
    baseline,
    blows,
    efficiency,
    events,
    fouling,
    headers,
    heat_flow,
    operation,
    tubes,
)
from boilermon.report.page import ReportSection, render_page
from boilermon.report.period import Period

# In the order of an engineer's questions: what fouled, what it cost, what life was used.
_SECTION_BUILDERS = (
    assumptions.build_warnings,
    fouling.build_section,
    efficiency.build_section,
    blows.build_section,
    headers.build_section,
    tubes.build_section,
    events.build_section,
    alarms.build_section,
    operation.build_section,
    heat_flow.build_section,
    baseline.build_section,
    assumptions.build_section,
    appendix.build_section,
)


def report_sections(period: Period) -> list[ReportSection]:
    return [build(period) for build in _SECTION_BUILDERS]


def report_heading(period: Period) -> tuple[str, str]:
    """Return the report's title and subtitle."""
    plant, timeline = period.config.plant, period.timeline
    title = f"{plant.name}: {plant.description}" if plant.description else plant.name
    span = f"{period.format_time(timeline.start_s)} to {period.format_time(timeline.end_s)}"
    zone = "UTC" if period.zone == "UTC" else f"local ({period.zone}), unless marked UTC"
    return title, f"{span}, from {period.origin}. All times are {zone}."


def render_report(period: Period, sections: list[ReportSection]) -> str:
    """Return the report as one HTML page."""
    return render_page(*report_heading(period), sections)
