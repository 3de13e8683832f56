"""The sections of the report, in their order."""

from boilermon.report import (
    alarms,
    baseline,
    basis,
    blows,
    efficiency,
    events,
    fouling,
    headers,
    heat_flow,
    operation,
    tubes,
)
from boilermon.report.page import Section, render_page
from boilermon.report.period import Period
from boilermon.wording import moment

_SECTIONS = (
    operation.section,
    alarms.section,
    fouling.section,
    blows.section,
    baseline.section,
    heat_flow.section,
    efficiency.section,
    headers.section,
    tubes.section,
    events.section,
    basis.section,
)


def report_sections(period: Period) -> list[Section]:
    return [section(period) for section in _SECTIONS]


def report_heading(period: Period) -> tuple[str, str]:
    plant, timeline = period.config.plant, period.timeline
    title = f"{plant.name}: {plant.description}" if plant.description else plant.name
    span = f"{moment(timeline.start_s)} to {moment(timeline.end_s)}"
    return title, f"{span}, from {period.origin}. All times are UTC."


def render_report(period: Period, sections: list[Section]) -> str:
    return render_page(*report_heading(period), sections)
