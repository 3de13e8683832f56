"""The state machine of one alarm."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from boilermon.config.plant.alarms import AlarmRule
from boilermon.core.messages import decode_message, encode_message, join_messages
from boilermon.core.records import Event
from boilermon.monitors.base import State
from boilermon.monitors.saved_ids import load_by_id, save_by_id

# Id in the saved state -> attribute.
_SAVED_IDS = {
    "is_active": "is_active",
    "is_suppressed": "is_suppressed",
    "is_raised": "is_raised",
    "is_acknowledged": "is_acknowledged",
    "is_out_of_service": "is_out_of_service",
    "shelved_until_s": "shelved_until_s",
    "raised_s": "raised_s",
    "reading": "reading",
    "note": "note",
}
_MESSAGE_IDS = ("reading", "note")


class AlarmState(StrEnum):
    """The state of an alarm as operators see it."""

    NORMAL = "normal"
    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED_UNACKNOWLEDGED = "returned_unacknowledged"
    SUPPRESSED = "suppressed"
    SHELVED = "shelved"
    OUT_OF_SERVICE = "out_of_service"


@dataclass(slots=True)
class AlarmStatus:
    """The flags from which an alarm's state follows. They are saved across a restart."""

    is_active: bool = False  # the condition, after deadband and delays
    is_suppressed: bool = False  # by the boiler's operating state
    is_raised: bool = False
    is_acknowledged: bool = True
    is_out_of_service: bool = False
    shelved_until_s: float | None = None  # by the wall clock
    raised_s: float | None = None
    reading: str = ""  # the value and the limit when the condition began
    note: str = ""  # who shelved the alarm or took it out of service, and why

    @property
    def state(self) -> AlarmState:
        if self.is_out_of_service:
            return AlarmState.OUT_OF_SERVICE
        if self.shelved_until_s is not None:
            return AlarmState.SHELVED
        if self.is_raised:
            return AlarmState.ACKNOWLEDGED if self.is_acknowledged else AlarmState.UNACKNOWLEDGED
        if self.is_active:
            return AlarmState.SUPPRESSED
        return AlarmState.NORMAL if self.is_acknowledged else AlarmState.RETURNED_UNACKNOWLEDGED

    @classmethod
    def from_saved(cls, state: State) -> Self:
        messages = {key: decode_message(state[key]) for key in _MESSAGE_IDS}
        return cls(**load_by_id(state | messages, _SAVED_IDS))

    def to_saved(self) -> State:
        state = save_by_id(self, _SAVED_IDS)
        return state | {key: encode_message(state[key]) for key in _MESSAGE_IDS}


@dataclass(slots=True)
class Alarm:
    """One alarm: its rule and its present status."""

    name: str
    asset: str
    rule: AlarmRule
    status: AlarmStatus

    @property
    def state(self) -> AlarmState:
        return self.status.state

    def update(self, time_s: float, *, is_consequence: bool) -> list[Event]:
        """Raise or clear the alarm as its status requires.

        An alarm that is the consequence of another is not raised, but stays raised if it is.
        """
        status, rule = self.status, self.rule
        is_silenced = status.is_out_of_service or status.shelved_until_s is not None
        is_due = status.is_active and not status.is_suppressed and not is_silenced
        if is_due and not status.is_raised and not is_consequence:
            status.is_raised, status.is_acknowledged, status.raised_s = True, False, time_s
            parts = (rule.cause, status.reading, rule.action, f"Priority: {rule.priority}.")
            return [self.event(time_s, "raised", join_messages(parts))]
        if status.is_raised and not is_due:
            status.is_raised = False
            if is_silenced:
                status.is_acknowledged = True
            elif status.is_active:
                message = "The alarm is suppressed in the boiler's present operating state."
                return [self.event(time_s, "suppressed", message)]
            else:
                return [self.event(time_s, "cleared", "Returned to normal.")]
        return []

    def event(self, time_s: float, state: str, message: str) -> Event:
        return Event(time_s, "alarm", self.asset, self.name, state, message)
