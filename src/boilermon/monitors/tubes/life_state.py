"""The long-term state of one tube: its damage, duty history, journal entries and forecast."""

import math
from collections.abc import Sequence

import numpy as np

from boilermon.config import Config
from boilermon.config.assets.materials import find_steel
from boilermon.config.assets.tube_journal import Journal, JournalEntry
from boilermon.core.errors import InputError
from boilermon.core.messages import Message, join_messages
from boilermon.core.records import Event
from boilermon.monitors.base import State
from boilermon.monitors.tubes import saved_state
from boilermon.monitors.tubes.history import DutySpan, append_span
from boilermon.monitors.tubes.inspection_update import (
    HistoryRecalculation,
    correct_service,
    last_replacement_s,
)
from boilermon.monitors.tubes.saved_state import STATE_VERSION, decode_number
from boilermon.monitors.tubes.urgency import TubeOutlook
from boilermon.physics.basics import DAY_S, HOUR_S, Array
from boilermon.physics.heat_transfer.tube_wall import TubeCondition
from boilermon.physics.materials.creep import CREEP_THRESHOLD_K
from boilermon.physics.materials.tube_forecast import LifeForecast, forecast_life
from boilermon.physics.materials.tube_life import Duty, TubeDamage

_EVENT_NAMES = {  # by kind of entry
    "survey": "tube_surveyed",
    "chemical_cleaning": "tube_cleaned",
    "replacement": "tube_replaced",
}


class TubeLifeState:
    """What is known of one tube's life. The monitor updates it at the end of each period."""

    def __init__(self, config: Config, name: str, journal: Journal) -> None:
        self._name, self._tube, self._settings = name, config.tubes[name], config.tube_life
        self._journal = journal
        self.model = self._tube.model(find_steel(self._tube.steel, config.materials))
        self.entries = journal.valid_entries(name)
        self.totals = TubeDamage()
        self.monitored_since_s: float | None = None
        self.recent_duty: Duty | None = None  # observed operation, weighted towards the present
        self.latest_forecast: LifeForecast | None = None
        self.forecast_from_h = 0.0  # the operating hours at which it was made
        self.forecast_due_s: float | None = None
        self._cached_inputs: tuple[TubeDamage, Duty | None] | None = None
        self._cached_forecast: LifeForecast | None = None
        self._spans: list[DutySpan] = []
        self._applied_entries: list[JournalEntry] = []
        self._applied_service: DutySpan | None = None
        # What confirming the surveys would subtract, in the order of _creep_damages.
        self._unconfirmed_reduction = [0.0, 0.0, 0.0]

    @property
    def service(self) -> DutySpan | None:
        """The service before monitoring that the config states."""
        stated, end_s = self._tube.service, self.monitored_since_s
        if stated is None or end_s is None:
            return None
        start_s = min(end_s - stated.hours, stated.since.timestamp() if stated.since else math.inf)
        condition = TubeCondition(
            temperature_k=stated.metal_temperature, measured=1.0, pressure_pa=stated.pressure
        )
        return DutySpan(start_s, end_s, Duty.steady(condition, stated.hours / HOUR_S))

    @property
    def typical_duty(self) -> Duty | None:
        """The duty assumed for gaps and the future: the recent one, or else the stated service."""
        if self.recent_duty or not (service := self.service):
            return self.recent_duty
        return correct_service(service.duty, self.totals)

    def gap_duty(self, gap_h: float) -> Duty | None:
        """Return the duty assumed for operating hours without data; None if there is none yet."""
        if (typical := self.typical_duty) is None:
            return None
        duty = typical.scale(gap_h / typical.hours.operating)
        return duty._replace(hours=duty.hours._replace(unobserved=gap_h))

    def update_recent_duty(self, duty: Duty) -> None:
        if hours := duty.hours.operating:
            decay = math.exp(-HOUR_S * hours / self._settings.duty_averaging_time)
            older = self.recent_duty.scale(decay) if self.recent_duty else None
            self.recent_duty = self.model.merge_duties(self.totals, older, duty) if older else duty

    def add_to_history(self, span: DutySpan) -> None:
        last_entry_s = self._applied_entries[-1].time_s if self._applied_entries else -math.inf
        append_span(self._spans, span, self.model, self.totals, last_entry_s)

    def update_forecast(self) -> None:
        self.latest_forecast, self.forecast_due_s = self.prepare_forecast(), None
        if self.latest_forecast:
            self.forecast_from_h = self.totals.operating_h

    def prepare_forecast(self) -> LifeForecast | None:
        """Calculate the forecast without publishing it. It is cached until its inputs change."""
        if not self.is_forecast_prepared:
            duty = self.typical_duty
            self._cached_forecast = None
            if duty is not None and self.covers_creep:
                self._cached_forecast = forecast_life(self.model, self.totals, duty)
            self._cached_inputs = self.totals, duty
        return self._cached_forecast

    @property
    def is_forecast_prepared(self) -> bool:
        return self._cached_inputs == (self.totals, self.typical_duty)

    def outlook(self) -> TubeOutlook:
        """Return the present creep damage, and the remaining life from the latest forecast."""
        damage = self.totals.damage if self.model.steel.creep else math.nan
        if (latest := self.latest_forecast) is None:
            limit = "" if self.covers_creep else "not_covered"
            return TubeOutlook(self._name, math.nan, math.nan, limit, damage)
        return TubeOutlook(self._name, latest.life_h, latest.low_h, latest.limit, damage)

    @property
    def covers_creep(self) -> bool:
        """Whether the steel has a creep curve, or runs too cool to need one."""
        duty = self.typical_duty
        return bool(
            self.model.steel.creep
            or duty is None
            or duty.condition.temperature_k < CREEP_THRESHOLD_K
        )

    @property
    def is_provisional(self) -> bool:
        """Whether the recent duty, and so the forecast, covers less than a day of operation."""
        return self.recent_duty is None or HOUR_S * self.recent_duty.hours.operating < DAY_S

    def needs_recalculation(self, time_s: float) -> bool:
        """Return whether the journal or the stated service differs from what has been applied."""
        has_other_entries = self._entries_up_to(time_s) != self._applied_entries
        return has_other_entries or self.service != self._applied_service

    def recalculate(self, time_s: float) -> list[Event]:
        """Recalculate the history with the entries now in force, and report each change."""
        entries, service, applied = self._entries_up_to(time_s), self.service, self._applied_entries
        old_totals = self._new_recalculation(self._applied_service, applied).run()
        recalculation = self._new_recalculation(service, entries)
        new_totals = recalculation.run()
        added = [entry for entry in entries if entry not in applied]
        identities = {entry.identity for entry in entries}
        withdrawn = [entry for entry in applied if entry.identity not in identities]
        has_service_changed = service != self._applied_service

        accumulated, damages = _creep_damages(self.totals), _creep_damages(new_totals)
        is_same_tube = last_replacement_s(entries) == last_replacement_s(applied)
        if is_same_tube:  # the history is coarser than the totals, so apply only the difference
            damages = damages + accumulated - self._unconfirmed_reduction
            damages = np.maximum(damages - _creep_damages(old_totals), 0.0)
        is_confirmed = any(entry.confirmed for entry in added)
        may_fall = withdrawn or has_service_changed or is_confirmed or not is_same_tube
        kept = damages if may_fall else np.fmax(damages, accumulated)
        self._unconfirmed_reduction = (kept - damages).tolist()
        before, self.totals = self.totals, _with_creep_damages(new_totals, kept)
        self._applied_entries, self._applied_service = entries, service

        change = self._describe_damage_change(before)
        events = [
            self._entry_notice(
                time_s, entry, "applied", [*recalculation.findings.get(entry.number, []), change]
            )
            for entry in added
        ]
        events += [self._entry_notice(time_s, entry, "withdrawn", [change]) for entry in withdrawn]
        if has_service_changed:
            message = Message(
                "The life of {tube_name:asset} now includes {service_h:hours} of service before "
                "monitoring. {change}",
                tube_name=self._name,
                service_h=service.duty.hours.operating if service else 0.0,
                change=change,
            )
            events.append(Event(time_s, "notice", self._name, "tube_service", "applied", message))
        return events

    def _describe_damage_change(self, before: TubeDamage) -> str:
        if not self.model.steel.creep:
            return "Creep is not calculated, because the steel has no creep curve."
        return Message(
            "Creep damage was {damage_before:fraction.3g}, and is now {damage_after:fraction.3g}.",
            damage_before=before.damage,
            damage_after=self.totals.damage,
        )

    def _entry_notice(
        self, time_s: float, entry: JournalEntry, state: str, details: Sequence[str]
    ) -> Event:
        subject = Message(
            "Journal entry {entry_number}, the {work} of {tube_name:asset} on {day}, was {action}.",
            entry_number=entry.number,
            work=entry.kind.replace("_", " "),
            tube_name=self._name,
            day=f"{entry.date:%Y-%m-%d}",  # the journal's calendar day, whatever the time zone
            action=state,
        )
        message = join_messages([subject, *details])
        return Event(time_s, "notice", self._name, _EVENT_NAMES[entry.kind], state, message)

    def _entries_up_to(self, time_s: float) -> list[JournalEntry]:
        return [entry for entry in self.entries if entry.time_s <= time_s]

    def _new_recalculation(
        self, service: DutySpan | None, entries: list[JournalEntry]
    ) -> HistoryRecalculation:
        has_thermocouple = self._tube.metal_temperature is not None
        return HistoryRecalculation(
            self.model, service, self._spans, entries, self._settings.gauge_error, has_thermocouple
        )

    def state(self) -> State:
        recent, latest, service = self.recent_duty, self.latest_forecast, self._applied_service
        return {
            "version": STATE_VERSION,
            "ledger": saved_state.encode_totals(self.totals),
            "started_s": self.monitored_since_s,
            "recent": recent and saved_state.encode_duty(recent),
            "forecast": latest and saved_state.encode_forecast(latest),
            "forecast_from_h": self.forecast_from_h,
            "forecast_due_s": self.forecast_due_s,
            "service": service and saved_state.encode_span(service),
            "entries": [entry.to_state() for entry in self._applied_entries],
            "unconfirmed": list(self._unconfirmed_reduction),
            "history": [saved_state.encode_span(span) for span in self._spans],
        }

    def restore(self, state: State) -> None:
        """Continue from a saved state. Raises if any part of it is missing or damaged."""
        if state["version"] > STATE_VERSION:
            raise InputError(
                f"The saved state of tube {self._name} is from a newer boilermon. "
                "Upgrade to use it."
            )
        self.totals = saved_state.decode_totals(state["ledger"])
        started_s, recent, latest = state["started_s"], state["recent"], state["forecast"]
        self.monitored_since_s = (
            None if started_s is None else decode_number(started_s, "started_s")
        )
        self.recent_duty = None if recent is None else saved_state.decode_duty(recent)
        self.latest_forecast = None if latest is None else saved_state.decode_forecast(latest)
        self.forecast_from_h = decode_number(state["forecast_from_h"], "forecast_from_h")
        self.forecast_due_s = state.get("forecast_due_s")  # not in every state of version 1
        self._spans = [saved_state.decode_span(span) for span in state["history"]]
        service = state["service"]
        self._applied_service = None if service is None else saved_state.decode_span(service)
        self._applied_entries = [JournalEntry.from_state(saved) for saved in state["entries"]]
        mean, minimum, extrapolated = saved_state.decode_numbers(
            state["unconfirmed"], "unconfirmed"
        )
        self._unconfirmed_reduction = [mean, minimum, extrapolated]
        self.entries = self._journal.valid_entries(self._name, self._applied_entries)


def _creep_damages(totals: TubeDamage) -> Array:
    return np.array([totals.damage, totals.damage_minimum_curve, totals.extrapolated_damage])


def _with_creep_damages(totals: TubeDamage, damages: Array) -> TubeDamage:
    mean, minimum, extrapolated = damages.tolist()
    return totals._replace(
        damage=mean, damage_minimum_curve=minimum, extrapolated_damage=extrapolated
    )
