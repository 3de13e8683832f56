"""The blows that were seen, what they gained, and what was advised."""

import math
from collections import Counter

from boilermon.core.formatting import (
    UNKNOWN,
    format_count,
    format_duration,
    format_list,
    format_number,
    format_percent,
)
from boilermon.core.records import BLOWER_SUFFIX
from boilermon.report.page import Finding, Section, Table
from boilermon.report.period import Period

INEFFECTIVE = "blower_ineffective"
_IN_VAIN = "no real gain"  # the score of a blow that left a fouled surface as it was
_TOO_EARLY = "little to remove"
_UNMEASURED = "could not be measured"


def section(period: Period) -> Section:
    groups = [name for name in period.config.blowers if period.of(name + BLOWER_SUFFIX).fields]
    if not groups:
        return Section("Sootblowing")
    counts = Counter((event.name, event.state) for event in period.events_of("blow"))
    for event in period.events_of("blow"):
        if event.state == "scored":
            verdicts = (_IN_VAIN, _TOO_EARLY, _UNMEASURED)
            counts.update((event.name, words) for words in verdicts if words in event.message)
    seen, advised = (sum(counts[g, state] for g in groups) for state in ("observed", "recommended"))
    text = f"{format_count(seen, 'blow')} seen"
    if steam_t := sum(t for name in groups if math.isfinite(t := _steam_t(period, name))):
        text += f", on {format_number(steam_t, 1, 't')} of steam"
    return Section(
        "Sootblowing",
        [_record(period, groups, counts), _outlook(period, groups)],
        [
            Finding("Sootblowing", f"{text}; {advised:,} recommended.{_effect(groups, counts)}"),
            *_ineffective(period),
        ],
    )


def _effect(groups: list[str], counts: Counter[tuple[str, str]]) -> str:
    """Which groups blew for nothing. A blow that could not be measured is not called a success."""
    judged = {group: counts[group, "scored"] - counts[group, _UNMEASURED] for group in groups}
    if not any(judged.values()):
        return " No gain could be measured." if any(counts[g, "observed"] for g in groups) else ""
    text = ""
    for verdict, opening in (
        (_IN_VAIN, "Did nothing to a fouled surface"),
        (_TOO_EARLY, "Had little to remove"),
    ):
        most_first = sorted(groups, key=lambda group: -counts[group, verdict])
        if found := [
            f"{g} ({n:,} of {judged[g]:,})" for g in most_first if (n := counts[g, verdict])
        ]:
            text += f" {opening}: {format_list(found)}."
    text = text or " Every blow that could be measured gained cleanliness."
    if blind := [group for group in groups if counts[group, _UNMEASURED] and not judged[group]]:
        text += f" Not measured: {format_list(blind)}."
    return text


def _ineffective(period: Period) -> list[Finding]:
    """The last spell of each surface whose blowers gained nothing several times running."""
    spells, ends = {}, {}
    for event in (*period.standing, *period.events_of("notice")):
        if event.name == INEFFECTIVE and event.state == "raised":
            spells[event.asset], ends[event.asset] = event, "It has not recovered."
        elif event.name == INEFFECTIVE:
            ends[event.asset] = f"It cleaned again at {period.moment(event.time_s)}."
    text = " ".join(f"{period.moment(e.time_s)}: {e.message} {ends[s]}" for s, e in spells.items())
    return [Finding("Blower ineffective", text, needs_attention=True)] if spells else []


def _steam_t(period: Period, group: str) -> float:
    running = period.of(group + BLOWER_SUFFIX).summary("running")
    steam_kg_s = period.config.blowers[group].steam_flow
    return running.integral * steam_kg_s / 1e3 if running.rows and steam_kg_s else math.nan


def _record(period: Period, groups: list[str], counts: Counter[tuple[str, str]]) -> Table:
    rows = []
    for name in groups:
        results = period.of(name + BLOWER_SUFFIX)
        gain = results.summary("last_gain")
        rows.append(
            [
                name,
                format_number(counts[name, "observed"]),
                format_number(counts[name, "recommended"]),
                format_number(_steam_t(period, name), 1),
                format_number(100 * gain.mean, 1),
                format_percent(results.summary("recovery").last if gain.rows else math.nan),
                format_number(100 * results.summary("fouling_per_h").mean, 2),
                format_number(counts[name, _IN_VAIN]),
                format_number(counts[name, _TOO_EARLY]),
            ]
        )
    columns = ["Group", "Seen", "Advised", "Steam, t", "Gain, points", "Removes", "Fouling, %/h"]
    return Table(
        "Blower groups",
        [*columns, "Did nothing", "Little to remove"],
        rows,
        "The gain is what a blow usually added to the cleanliness. Advice follows the blows that "
        "really ran: a group whose timer always comes first is never advised.",
    )


def _outlook(period: Period, groups: list[str]) -> Table:
    rows = []
    for name in groups:
        results = period.of(name + BLOWER_SUFFIX)
        due = results.summary("due_in_h")
        when = UNKNOWN
        if due.last_time_s == period.timeline.end_s:
            when = f"in {format_duration(3600 * due.last)}" if due.last else "now"
        rows.append([name, when, results.last_text("reason"), results.last_text("blocked_by")])
    return Table("At the end of the period", ["Group", "Due", "Why", "Blocked by"], rows)
