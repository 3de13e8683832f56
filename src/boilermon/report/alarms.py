"""Reports which alarms were raised, and how often."""

import math
from collections import Counter

from boilermon.core.formatting import format_count, format_list
from boilermon.physics.basics import DAY_S
from boilermon.report.page import Finding, ReportSection, ReportTable
from boilermon.report.period import Period


def build_section(period: Period) -> ReportSection:
    raised = [event for event in period.events_of("alarm") if event.state == "raised"]
    active = [event.name for event in period.open_at_start if event.kind == "alarm"]
    earlier = f" Already active at the start: {format_list(active, 4)}." if active else ""
    if not raised:
        finding = Finding("Alarms", f"No alarm was raised.{earlier}", bool(earlier))
        return ReportSection("Alarms", findings=[finding])
    counts, latest = Counter(e.name for e in raised), {e.name: e for e in raised}
    days = period.timeline.covered_between(period.timeline.start_s, math.inf) / DAY_S
    rate = f", {len(raised) / days:.2f} a day" if days >= 1 else " in less than a day"
    names = format_list([name for name, _ in counts.most_common()], 4)
    text = f"{format_count(len(raised), 'alarm')}{rate}: {names}.{earlier}"
    rows = [
        [
            name,
            str(count),
            period.format_time(latest[name].time_s),
            period.format_text(latest[name].message),
        ]
        for name, count in counts.most_common()
    ]
    table = ReportTable("Alarms raised", ["Alarm", "Times", "Last raised", "Last message"], rows)
    return ReportSection("Alarms", [table], [Finding("Alarms", text, needs_attention=True)])
