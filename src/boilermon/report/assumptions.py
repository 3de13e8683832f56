"""Reports the assumptions behind the results, and the results that the config cannot give."""

from boilermon.core.formatting import format_list
from boilermon.report.page import Bullets, Finding, ReportSection, ReportTable
from boilermon.report.period import Period


def build_warnings(period: Period) -> ReportSection:
    """Report warnings about the input. They come first, because they affect every finding."""
    text = " ".join(map(period.format_text, period.warnings))
    return ReportSection(
        "Input", findings=[Finding("Input", text, needs_attention=True)] if text else []
    )


def build_section(period: Period) -> ReportSection:
    missing = [capability for capability in period.capabilities if capability.needs]
    section = ReportSection(
        "Assumptions and input",
        [
            Bullets("Assumed, not measured", [*map(period.format_text, period.assumptions)]),
            ReportTable(
                "Not computed",
                ["Results", "Config keys that would add them"],
                [[capability.results, ", ".join(capability.needs)] for capability in missing],
            ),
            Bullets("Notes on the input", [*map(period.format_text, period.notes)]),
        ],
    )
    if missing:
        names = format_list([capability.results for capability in missing], 4)
        section.findings.append(Finding("Not computed", f"These need more config keys: {names}."))
    return section
