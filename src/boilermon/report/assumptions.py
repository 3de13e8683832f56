"""What the results rest on, and what is not among them."""

from boilermon.core.formatting import format_list
from boilermon.report.page import Bullets, Finding, Section, Table
from boilermon.report.period import Period


def warnings(period: Period) -> Section:
    """They come first, because they qualify every other finding."""
    text = " ".join(period.warnings)
    return Section("Input", findings=[Finding("Input", text, needs_attention=True)] if text else [])


def section(period: Period) -> Section:
    lacking = [capability for capability in period.capabilities if capability.needs]
    result = Section(
        "Assumptions and input",
        [
            Bullets("Assumed, not measured", period.assumptions),
            Table(
                "Not computed",
                ["Results", "Config keys that would add them"],
                [[capability.results, ", ".join(capability.needs)] for capability in lacking],
            ),
            Bullets("Notes on the input", period.notes),
        ],
    )
    if lacking:
        names = format_list([capability.results for capability in lacking], 4)
        result.findings.append(Finding("Not computed", f"For want of config keys: {names}."))
    return result
