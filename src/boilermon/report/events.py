"""Reports suspect instruments and notices, and lists all events."""

from collections import Counter
from dataclasses import dataclass, field

from boilermon.core.formatting import format_duration, format_list
from boilermon.core.records import Event
from boilermon.monitors.headers.transients import TRANSIENTS
from boilermon.report.blows import INEFFECTIVE
from boilermon.report.page import Finding, ReportSection, ReportTable
from boilermon.report.period import Period

_MAX_EVENTS_LISTED = 500


@dataclass(slots=True)
class _SuspectTag:
    """The faults of one tag, and for how long it was suspect."""

    first: Event
    faults: Counter[str] = field(default_factory=Counter)
    open_faults: set[str] = field(default_factory=set)
    since_s: float = 0.0
    suspect_s: float = 0.0


def build_section(period: Period) -> ReportSection:
    suspects = _collect_suspect_tags(period)
    in_other_sections = (*TRANSIENTS, INEFFECTIVE)
    notices = [event for event in period.events_of("notice") if event.name not in in_other_sections]
    findings = [_instrument_finding(period, suspects)]
    for name in dict.fromkeys(event.name for event in notices):
        same = [e for e in notices if e.name == name and e.state != "cleared"]
        if same:
            findings.append(_notice_finding(period, name, same))
    notable = [event for event in period.events if event.kind != "blow"]
    return ReportSection(
        "Instruments and events",
        [
            _suspect_table(period, suspects),
            _event_table(period, "Events", notable, folded=len(notable) > 30),
            _event_table(period, "Sootblowing events", period.events_of("blow"), folded=True),
        ],
        findings,
    )


def _collect_suspect_tags(period: Period) -> dict[str, _SuspectTag]:
    """Return the tags that were suspect, sorted by how long, the longest first."""
    suspects: dict[str, _SuspectTag] = {}
    earlier = [event for event in period.open_at_start if event.kind == "sensor"]
    for event in (*earlier, *period.events_of("sensor")):
        if event.state == "suspect":
            suspect = suspects.setdefault(event.asset, _SuspectTag(event))
            suspect.faults[event.name] += 1
            if not suspect.open_faults:
                suspect.since_s = event.time_s
            suspect.open_faults.add(event.name)
        elif event.asset in suspects and event.name in suspects[event.asset].open_faults:
            suspect = suspects[event.asset]
            suspect.open_faults.remove(event.name)
            if not suspect.open_faults:
                suspect.suspect_s += period.timeline.covered_between(suspect.since_s, event.time_s)
    for suspect in suspects.values():
        if suspect.open_faults:
            suspect.suspect_s += period.timeline.covered_between(suspect.since_s, float("inf"))
    return dict(sorted(suspects.items(), key=lambda entry: -entry[1].suspect_s))


def _instrument_finding(period: Period, suspects: dict[str, _SuspectTag]) -> Finding:
    if not suspects:
        return Finding("Instruments", "No instrument fault was detected.")
    names = []
    for tag, suspect in suspects.items():
        description = _tag_description(period, tag)
        about = f"{_list_faults(suspect)}, {format_duration(suspect.suspect_s)}"
        names.append(f"{tag} ({description}: {about})" if description else f"{tag} ({about})")
    text = f"Check {format_list(names, 4)}."
    if uncleared := [tag for tag, suspect in suspects.items() if suspect.open_faults]:
        text += f" Still suspect at the end: {format_list(uncleared)}."
    return Finding("Instruments", text, needs_attention=True)


def _notice_finding(period: Period, name: str, events: list[Event]) -> Finding:
    text = " ".join(
        f"{period.format_time(event.time_s)}: {period.format_text(event.message).rstrip('.')}."
        for event in events[:2]
    )
    if len(events) > 2:
        text += f" The list of events has {len(events) - 2:,} more."
    return Finding(name.replace("_", " ").capitalize(), text, name != "fuel_changed")


def _suspect_table(period: Period, suspects: dict[str, _SuspectTag]) -> ReportTable:
    return ReportTable(
        "Instruments to check",
        ["Tag", "Description", "Fault", "Times", "Total time", "First seen", "At the end"],
        [
            [
                tag,
                _tag_description(period, tag),
                _list_faults(suspect),
                str(suspect.faults.total()),
                format_duration(suspect.suspect_s),
                period.format_time(suspect.first.time_s),
                "suspect" if suspect.open_faults else "cleared",
            ]
            for tag, suspect in suspects.items()
        ],
    )


def _event_table(period: Period, title: str, events: list[Event], *, folded: bool) -> ReportTable:
    return ReportTable(
        f"{title} ({len(events):,})",
        ["Time", "Kind", "Asset", "Name", "State", "Message"],
        [
            [
                period.format_time(event.time_s),
                event.kind,
                period.display.asset_label(event.asset),
                event.name,
                event.state,
                period.format_text(event.message),
            ]
            for event in events[-_MAX_EVENTS_LISTED:]
        ],
        period.truncation_caption(_MAX_EVENTS_LISTED, len(events)),
        folded,
    )


def _list_faults(suspect: _SuspectTag) -> str:
    return ", ".join(name.replace("_", " ") for name, _ in suspect.faults.most_common())


def _tag_description(period: Period, tag: str) -> str:
    return period.config.tags[tag].description if tag in period.config.tags else ""
