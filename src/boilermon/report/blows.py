"""Reports the blows that were observed and recommended, and what they gained."""

import math
from collections import Counter
from dataclasses import dataclass, field

from boilermon.core.fields import blower
from boilermon.core.formatting import (
    UNKNOWN,
    format_count,
    format_list,
    format_number,
)
from boilermon.core.messages import Message
from boilermon.core.records import BLOWER_SUFFIX
from boilermon.monitors.sootblowing.scoring import BlowOutcome
from boilermon.report.digest import Digest
from boilermon.report.page import Finding, ReportSection, ReportTable
from boilermon.report.period import Period

INEFFECTIVE = "blower_ineffective"


@dataclass(slots=True)
class _GroupRecord:
    """The blows of one blower group in the period."""

    label: str
    results: Digest
    steam_kg: float  # NaN if unknown
    states: Counter[str] = field(default_factory=Counter)  # of its events
    outcomes: Counter[str] = field(default_factory=Counter)  # of its scored blows

    @property
    def measured(self) -> int:
        return self.outcomes.total() - self.outcomes[BlowOutcome.UNMEASURED]

    @property
    def text_only(self) -> int:
        """The number of scores that an earlier release stored without their outcome."""
        return self.states["scored"] - self.outcomes.total()


def build_section(period: Period) -> ReportSection:
    if not (groups := _collect_groups(period)):
        return ReportSection("Sootblowing")
    observed = sum(group.states["observed"] for group in groups)
    recommended = sum(group.states["recommended"] for group in groups)
    text = f"{format_count(observed, 'blow')} observed"
    if steam_kg := sum(group.steam_kg for group in groups if math.isfinite(group.steam_kg)):
        unit = period.bulk_mass_unit
        text += f", using {format_number(unit.from_si(steam_kg), 1, unit.symbol)} of steam"
    text = " ".join([f"{text}; {recommended:,} recommended.", *_describe_outcomes(groups)])
    return ReportSection(
        "Sootblowing",
        [_group_table(period, groups), _advice_table(period, groups)],
        [Finding("Sootblowing", text), *_find_ineffective_blowers(period)],
    )


def _collect_groups(period: Period) -> list[_GroupRecord]:
    groups = {}
    for name, settings in period.config.blowers.items():
        if (results := period.of(name + BLOWER_SUFFIX)).fields:
            running, flow_kg_s = results.summary(blower.RUNNING), settings.steam_flow
            steam_kg = running.integral * flow_kg_s if running.rows and flow_kg_s else math.nan
            groups[name] = _GroupRecord(period.display.group_label(name), results, steam_kg)
    for event in period.events_of("blow"):
        if group := groups.get(event.name):
            group.states[event.state] += 1
            if event.state == "scored" and isinstance(event.message, Message):
                group.outcomes[event.message.values["outcome"]] += 1
    return list(groups.values())


def _describe_outcomes(groups: list[_GroupRecord]) -> list[str]:
    """Name the groups whose blows gained nothing. An unmeasured blow is never a success."""
    sentences = []
    for outcome, opening in (
        (BlowOutcome.NO_GAIN, "No gain on a fouled surface"),
        (BlowOutcome.ALREADY_CLEAN, "Blown while already clean"),
    ):
        ranked = sorted(groups, key=lambda group: -group.outcomes[outcome])
        if found := [
            f"{group.label} ({count:,} of {group.measured:,})"
            for group in ranked
            if (count := group.outcomes[outcome])
        ]:
            sentences.append(f"{opening}: {format_list(found)}.")
    text_only = sum(group.text_only for group in groups)
    if any(group.measured for group in groups):
        if not sentences and not text_only:
            sentences.append("Every blow that could be measured gained cleanliness.")
        if names := [g.label for g in groups if g.outcomes and not g.measured]:
            sentences.append(f"Not measured: {format_list(names)}.")
    elif not text_only and any(group.states["observed"] for group in groups):
        sentences.append("No gain could be measured.")
    if text_only:
        sentences.append(
            f"For the gains of {format_count(text_only, 'blow')} stored by an earlier release, "
            "see the list of sootblowing events."
        )
    return sentences


def _find_ineffective_blowers(period: Period) -> list[Finding]:
    """Report the last notice of each surface whose blows repeatedly gained nothing."""
    notices, endings = {}, {}
    for event in (*period.open_at_start, *period.events_of("notice")):
        if event.name == INEFFECTIVE and event.state == "raised":
            notices[event.asset], endings[event.asset] = event, "It has not recovered."
        elif event.name == INEFFECTIVE:
            endings[event.asset] = f"A blow was effective at {period.format_time(event.time_s)}."
    text = " ".join(
        f"{period.format_time(event.time_s)}: {period.format_text(event.message)} {endings[asset]}"
        for asset, event in notices.items()
    )
    return [Finding("Blower ineffective", text, needs_attention=True)] if notices else []


def _group_table(period: Period, groups: list[_GroupRecord]) -> ReportTable:
    heading, mass_unit, rows = period.display.heading, period.bulk_mass_unit, []
    for group in groups:
        gain = group.results.summary(blower.LAST_GAIN)
        recovery = group.results.summary(blower.RECOVERY).last if gain.rows else math.nan
        rate = group.results.summary(blower.FOULING_RATE).mean
        no_gain, already_clean = (
            UNKNOWN if group.text_only else format_number(group.outcomes[outcome])
            for outcome in (BlowOutcome.NO_GAIN, BlowOutcome.ALREADY_CLEAN)
        )
        rows.append(
            {
                "Group": group.label,
                "Observed": format_number(group.states["observed"]),
                "Recommended": format_number(group.states["recommended"]),
                f"Steam, {mass_unit.symbol}": format_number(mass_unit.from_si(group.steam_kg), 1),
                heading(blower.LAST_GAIN, "Gain"): period.format_cell(blower.LAST_GAIN, gain.mean),
                heading(blower.RECOVERY): period.format_cell(blower.RECOVERY, recovery),
                heading(blower.FOULING_RATE): period.format_cell(blower.FOULING_RATE, rate),
                "No gain": no_gain,
                "Already clean": already_clean,
            }
        )
    return ReportTable.from_records(
        "Blower groups",
        rows,
        "Gain is the typical rise in cleanliness from one blow. Recovery is the fraction of the "
        "deposit that one blow removes. If a group's timer always runs before a blow is due, no "
        "blow is ever recommended for it.",
    )


def _advice_table(period: Period, groups: list[_GroupRecord]) -> ReportTable:
    texts, rows = (blower.REASON, blower.BLOCKED_BY), []
    for group in groups:
        due, when = group.results.summary(blower.DUE_IN), UNKNOWN
        if due.last_time_s == period.timeline.end_s:
            when = period.display.format_value(blower.DUE_IN, due.last) if due.last else "now"
        reasons = (period.format_text(group.results.last_text(text)) for text in texts)
        rows.append([group.label, when, *reasons])
    columns = ["Group", blower.DUE_IN.label, *(text.label for text in texts)]
    return ReportTable("Advice at the end of the period", columns, rows)
