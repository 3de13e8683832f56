"""Everything that is saved about one tube, and how it moves on at the end of a period."""

import math

import numpy as np

from boilermon.config import Config
from boilermon.config.assets.materials import find_steel
from boilermon.config.assets.tube_journal import Entry, Journal
from boilermon.core.errors import InputError
from boilermon.core.records import Event
from boilermon.monitors.base import State
from boilermon.monitors.tubes.history import Span, record, saved_duty, saved_span
from boilermon.monitors.tubes.inspection_update import HistoryRecalculation, last_replacement_s
from boilermon.monitors.tubes.urgency import Outlook
from boilermon.physics.basics import DAY_S, Array
from boilermon.physics.heat_transfer.tube_wall import TubeCondition
from boilermon.physics.materials.creep import CREEP_THRESHOLD_K
from boilermon.physics.materials.tube_forecast import Forecast, forecast
from boilermon.physics.materials.tube_life import Duty, TubeDamage

STATE_VERSION = 1
_DAMAGES = ("damage", "damage_minimum_curve", "extrapolated_damage")
_NOTICES = {
    "survey": "tube_surveyed",
    "chemical_cleaning": "tube_cleaned",
    "replacement": "tube_replaced",
}


class TubeLifeState:
    def __init__(self, config: Config, name: str, journal: Journal) -> None:
        self._name, self._tube, self._settings = name, config.tubes[name], config.tube_life
        self._journal = journal
        self.model = self._tube.model(find_steel(self._tube.steel, config.materials))
        self.entries = journal.in_force(name)
        self.ledger = TubeDamage()
        self.started_s: float | None = None
        self.recent: Duty | None = None  # observed operation, with the older part fading
        self.forecast: Forecast | None = None
        self.forecast_from_h = 0.0  # the operating hours at which it was made
        self.forecast_due_s: float | None = None
        self._prepared: tuple[tuple[TubeDamage, Duty | None], Forecast | None] | None = None
        self._spans: list[Span] = []
        self._applied: list[Entry] = []
        self._applied_service: Span | None = None
        self._unconfirmed = [0.0, 0.0, 0.0]  # damage kept only because it may not fall

    @property
    def service(self) -> Span | None:
        stated = self._tube.service
        if stated is None or self.started_s is None:
            return None
        start_s = min(
            self.started_s - stated.hours, stated.since.timestamp() if stated.since else math.inf
        )
        condition = TubeCondition(stated.metal_temperature, 1.0, stated.pressure)
        return Span(start_s, self.started_s, Duty.steady(condition, stated.hours / 3600))

    @property
    def usual_duty(self) -> Duty | None:
        """What unobserved hours and the future are taken to be like."""
        if self.recent or not (service := self.service):
            return self.recent
        condition = service.duty.condition
        tuned = condition._replace(t_k=condition.t_k + self.ledger.service_bias_k)
        return service.duty._replace(condition=tuned)

    def unobserved(self, hours: float) -> Duty | None:
        if (usual := self.usual_duty) is None:
            return None
        duty = usual.scaled(hours / usual.hours.operating)
        return duty._replace(hours=duty.hours._replace(unobserved=hours))

    def observe(self, duty: Duty) -> None:
        if hours := duty.hours.operating:
            fading = math.exp(-3600 * hours / self._settings.recent_duty)
            older = self.recent.scaled(fading) if self.recent else None
            self.recent = self.model.merged(self.ledger, older, duty) if older else duty

    def remember(self, span: Span) -> None:
        edge_s = self._applied[-1].time_s if self._applied else -math.inf
        record(self._spans, span, self.model, self.ledger, edge_s)

    def look_ahead(self) -> None:
        self.forecast, self.forecast_due_s = self.next_forecast(), None
        if self.forecast:
            self.forecast_from_h = self.ledger.operating_h

    def next_forecast(self) -> Forecast | None:
        """Kept until the ledger or the duty moves, so it can be made before it is wanted."""
        if not (self._prepared and self.is_prepared):
            made, duty = None, self.usual_duty
            if duty is not None and self.covers_creep:
                made = forecast(self.model, self.ledger, duty)
            self._prepared = (self.ledger, duty), made
        return self._prepared[1]

    @property
    def is_prepared(self) -> bool:
        return self._prepared is not None and self._prepared[0] == (self.ledger, self.usual_duty)

    def outlook(self) -> Outlook:
        """By the last forecast."""
        damage = self.ledger.damage if self.model.steel.creep else math.nan
        if self.forecast is None:
            limit = "" if self.covers_creep else "not_covered"
            return Outlook(self._name, math.nan, math.nan, limit, damage)
        return Outlook(self._name, *self.forecast, damage)

    @property
    def covers_creep(self) -> bool:
        """A steel without a curve still has a life where it runs too cool to creep."""
        duty = self.usual_duty
        return bool(
            self.model.steel.creep or duty is None or duty.condition.t_k < CREEP_THRESHOLD_K
        )

    @property
    def is_young(self) -> bool:
        """Less than a day's operation has been seen, so the recent duty says little."""
        return self.recent is None or 3600 * self.recent.hours.operating < DAY_S

    def is_behind(self, time_s: float) -> bool:
        """Whether the journal or the stated service says something that is not yet booked."""
        return self._due(time_s) != self._applied or self.service != self._applied_service

    def catch_up(self, time_s: float) -> list[Event]:
        """Run the history again with the entries now in force."""
        due, service = self._due(time_s), self.service
        before = self._rerun(self._applied_service, self._applied).ledger()
        rerun = self._rerun(service, due)
        ledger = rerun.ledger()
        added = [entry for entry in due if entry not in self._applied]
        identities = {entry.identity for entry in due}
        withdrawn = [entry for entry in self._applied if entry.identity not in identities]

        booked, damages = _damages(self.ledger), _damages(ledger)
        is_same_tube = last_replacement_s(due) == last_replacement_s(self._applied)
        if is_same_tube:  # take only the change from the history, which is coarser than the ledger
            damages = np.maximum(damages + booked - self._unconfirmed - _damages(before), 0.0)
        may_fall = withdrawn or service != self._applied_service or not is_same_tube
        kept = damages if may_fall or any(e.confirmed for e in added) else np.fmax(damages, booked)
        self._unconfirmed = (kept - damages).tolist()
        self.ledger = ledger._replace(**dict(zip(_DAMAGES, kept.tolist(), strict=True)))

        notices = [(_NOTICES[e.kind], "applied", e, rerun.remarks.get(e.number, [])) for e in added]
        notices += [(_NOTICES[entry.kind], "withdrawn", entry, []) for entry in withdrawn]
        change = f"Creep damage {booked[0]:.3g} before, {kept[0]:.3g} now."
        change = change if self.model.steel.creep else "Creep is not covered."
        events = [
            Event(time_s, "notice", self._name, name, state, f"{_about(entry, remarks)} {change}")
            for name, state, entry, remarks in notices
        ]
        if service != self._applied_service:
            hours = service.duty.hours.operating if service else 0.0
            message = f"{hours:,.0f} h of service before monitoring are booked. {change}"
            events.append(Event(time_s, "notice", self._name, "tube_service", "applied", message))
        self._applied, self._applied_service = due, service
        return events

    def _due(self, time_s: float) -> list[Entry]:
        return [entry for entry in self.entries if entry.time_s <= time_s]

    def _rerun(self, service: Span | None, entries: list[Entry]) -> HistoryRecalculation:
        measured = self._tube.metal_temperature is not None
        return HistoryRecalculation(
            self.model, service, self._spans, entries, self._settings.gauge_error, measured
        )

    def state(self) -> State:
        state = {
            "version": STATE_VERSION,
            "ledger": self.ledger._asdict(),
            "started_s": self.started_s,
            "recent": self.recent,
            "forecast": self.forecast,
            "forecast_from_h": self.forecast_from_h,
            "forecast_due_s": self.forecast_due_s,
            "service": self._applied_service,
            "entries": [entry.saved() for entry in self._applied],
            "unconfirmed": self._unconfirmed,
        }
        history = [[start_s, end_s, [*map(list, duty)]] for start_s, end_s, duty in self._spans]
        return {key: _plain(value) for key, value in state.items()} | {"history": history}

    def restore(self, state: State) -> None:
        if state["version"] > STATE_VERSION:
            raise InputError(f"The state of {self._name} is from a newer boilermon. Upgrade.")
        self.ledger = TubeDamage(**state["ledger"])
        self.started_s = state["started_s"]
        self.recent = state["recent"] and saved_duty(state["recent"])
        self.forecast = state["forecast"] and Forecast(*state["forecast"])
        self.forecast_from_h = state["forecast_from_h"]
        self.forecast_due_s = state.get("forecast_due_s")
        self._spans = [saved_span(span) for span in state["history"]]
        self._applied_service = state["service"] and saved_span(state["service"])
        self._applied = [Entry.restored(saved) for saved in state["entries"]]
        self._unconfirmed = list(state["unconfirmed"])
        self.entries = self._journal.in_force(self._name, self._applied)


def _plain(value: object) -> object:
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


def _damages(ledger: TubeDamage) -> Array:
    return np.array([getattr(ledger, key) for key in _DAMAGES])


def _about(entry: Entry, remarks: list[str]) -> str:
    what = f"Entry {entry.number}, {entry.kind.replace('_', ' ')} of {entry.date:%Y-%m-%d}"
    return f"{what}: {'; '.join(remarks)}." if remarks else f"{what}."
