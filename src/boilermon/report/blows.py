"""The blows that were seen, what they gained, and what was advised."""

import math
from collections import Counter

from boilermon.report.page import Finding, Section, Table
from boilermon.report.period import Period
from boilermon.wording import UNKNOWN, counted, duration, number, percent


def section(period: Period) -> Section:
    groups = [name for name in period.config.blowers if period.of(f"{name}_blower").fields]
    if not groups:
        return Section("Sootblowing")
    counts = Counter((event.name, event.state) for event in period.events_of("blow"))
    seen, advised = (sum(counts[g, state] for g in groups) for state in ("observed", "recommended"))
    text = f"{counted(seen, 'blow')} seen"
    if steam_t := sum(t for name in groups if math.isfinite(t := _steam_t(period, name))):
        text += f", on {number(steam_t, 1, 't')} of steam"
    return Section(
        "Sootblowing",
        [_record(period, groups, counts), _outlook(period, groups)],
        [Finding("Sootblowing", f"{text}; {advised:,} recommended.")],
    )


def _steam_t(period: Period, group: str) -> float:
    running = period.of(f"{group}_blower").summary("running")
    steam_kg_s = period.config.blowers[group].steam_flow
    return running.integral * steam_kg_s / 1e3 if running.rows and steam_kg_s else math.nan


def _record(period: Period, groups: list[str], counts: Counter[tuple[str, str]]) -> Table:
    rows = []
    for name in groups:
        results = period.of(f"{name}_blower")
        gain = results.summary("last_gain")
        rows.append(
            [
                name,
                number(counts[name, "observed"]),
                number(counts[name, "recommended"]),
                number(_steam_t(period, name), 1),
                number(100 * gain.mean, 1),
                percent(results.summary("recovery").last if gain.rows else math.nan),
                number(100 * results.summary("fouling_per_h").mean, 2),
            ]
        )
    return Table(
        "Blower groups",
        ["Group", "Seen", "Advised", "Steam, t", "Gain, points", "Removes", "Fouling, %/h"],
        rows,
        "The gain is what a blow usually added to the cleanliness. Advice follows the blows that "
        "really ran: a group whose timer always comes first is never advised.",
    )


def _outlook(period: Period, groups: list[str]) -> Table:
    rows = []
    for name in groups:
        results = period.of(f"{name}_blower")
        due = results.summary("due_in_h")
        when = UNKNOWN
        if due.last_time_s == period.timeline.end_s:
            when = f"in {duration(3600 * due.last)}" if due.last else "now"
        rows.append([name, when, results.last_text("reason"), results.last_text("blocked_by")])
    return Table("At the end of the period", ["Group", "Due", "Why", "Blocked by"], rows)
