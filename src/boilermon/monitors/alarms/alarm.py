"""The state of one alarm, and what moves it."""

from dataclasses import dataclass

from boilermon.config.plant.alarms import Rule
from boilermon.core.records import Event


@dataclass(slots=True)
class AlarmState:
    """What is saved across a restart."""

    is_active: bool = False  # the condition, after deadband and delays
    is_suppressed: bool = False  # by the plant's state
    is_raised: bool = False
    is_acknowledged: bool = True
    is_out_of_service: bool = False
    shelved_until_s: float | None = None
    raised_s: float | None = None
    reading: str = ""
    note: str = ""  # who put it aside, and why


@dataclass(slots=True)
class Alarm:
    name: str
    asset: str
    rule: Rule
    now: AlarmState

    @property
    def state(self) -> str:
        now = self.now
        if now.is_out_of_service:
            return "out_of_service"
        if now.shelved_until_s is not None:
            return "shelved"
        if now.is_raised:
            return "acknowledged" if now.is_acknowledged else "unacknowledged"
        if now.is_active:
            return "suppressed"
        return "normal" if now.is_acknowledged else "returned_unacknowledged"

    def settle(self, time_s: float, *, is_explained: bool) -> list[Event]:
        """Raise or withdraw it. Another alarm can keep it from being raised, but never ends it."""
        now, rule = self.now, self.rule
        is_aside = now.is_out_of_service or now.shelved_until_s is not None
        is_due = now.is_active and not now.is_suppressed and not is_aside
        if is_due and not now.is_raised and not is_explained:
            now.is_raised, now.is_acknowledged, now.raised_s = True, False, time_s
            text = f"{rule.cause} {now.reading} {rule.action} Priority: {rule.priority}."
            return [self.event(time_s, "raised", text)]
        if now.is_raised and not is_due:
            now.is_raised = False
            if is_aside:
                now.is_acknowledged = True
            elif now.is_active:
                return [self.event(time_s, "suppressed", "It does not apply in this plant state.")]
            else:
                return [self.event(time_s, "cleared", "Back to normal.")]
        return []

    def event(self, time_s: float, state: str, message: str) -> Event:
        return Event(time_s, "alarm", self.asset, self.name, state, message)
