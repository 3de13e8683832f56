"""The alarms that were raised, and how often."""

from collections import Counter

from boilermon.core.formatting import format_count, format_list
from boilermon.report.page import Finding, Section, Table
from boilermon.report.period import Period


def section(period: Period) -> Section:
    raised = [event for event in period.events_of("alarm") if event.state == "raised"]
    standing = [event.name for event in period.standing if event.kind == "alarm"]
    earlier = f" Standing from before this period: {format_list(standing, 4)}." if standing else ""
    if not raised:
        return Section(
            "Alarms", [], [Finding("Alarms", f"None was raised.{earlier}", bool(earlier))]
        )
    counts, latest = Counter(e.name for e in raised), {e.name: e for e in raised}
    days = period.timeline.covered_between(period.timeline.start_s, float("inf")) / 86400
    rate = f", {len(raised) / days:.2f} a day" if days >= 1 else " in less than a day"
    names = format_list([name for name, _ in counts.most_common()], 4)
    text = f"{format_count(len(raised), 'alarm')}{rate}: {names}.{earlier}"
    rows = [
        [name, str(count), period.moment(latest[name].time_s), latest[name].message]
        for name, count in counts.most_common()
    ]
    table = Table("Alarms raised", ["Alarm", "Times", "Last", "Message"], rows)
    return Section("Alarms", [table], [Finding("Alarms", text, needs_attention=True)])
