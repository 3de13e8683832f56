"""The DCS's side of the handshake, as a plant would program it."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol

ACCEPTED, RUNNING, DONE, REFUSED, FAILED = 1, 2, 3, 4, 5  # dcs_state
NOT_REMOTE, NO_SUCH_GROUP, NOT_PERMITTED, DID_NOT_START = 1, 2, 3, 4  # dcs_reason
_COUNTER_MODULUS = 32768
_MAX_DEADLINE_S = 120


class Blowers(Protocol):
    """The sootblowers that the logic controls."""

    @property
    def is_permitted(self) -> bool:
        """Whether the plant's own permissives hold, including that no blower is running."""

    @property
    def is_blowing(self) -> bool: ...

    def start(self, group: str) -> bool: ...


class BlowerLogic:
    """Answers boilermon's requests. Groups are numbered from 1, in the order given."""

    def __init__(self, blowers: Blowers, groups: Sequence[str], timeout_s: float) -> None:
        self.is_remote = False  # the timers run only in local control
        self.number = self.state = self.reason = 0
        self._blowers, self._timeout_s = blowers, timeout_s
        self._groups, self._group = dict(enumerate(groups, start=1)), ""
        self._heartbeat, self._heartbeat_at = 0, -math.inf
        self._had_control, self._last_request_number = False, 0

    def scan(self, now_s: float, signals: Mapping[str, int]) -> dict[str, int]:
        """Read boilermon's signals and return the DCS's. Call it several times a second.

        ``now_s`` is any monotonic clock.
        """
        self._update_remote(now_s, signals["monitor_heartbeat"], bool(signals["monitor_control"]))
        count, number = int(now_s) % _COUNTER_MODULUS, signals["request_number"]
        is_new = number not in (self._last_request_number, self.number)
        self._last_request_number = number
        is_in_time = (signals["request_deadline"] - count) % _COUNTER_MODULUS <= _MAX_DEADLINE_S
        if self.state in (ACCEPTED, RUNNING):
            self._run_blow()
        elif is_new and is_in_time:
            self._answer(number, signals["request_group"])
        return {
            "dcs_state": self.state,
            "dcs_reason": self.reason,
            "dcs_number": self.number,  # written after the state and reason that it applies to
            "dcs_remote": self.is_remote,
            "dcs_heartbeat": count,
        }

    def _update_remote(self, now_s: float, heartbeat: int, has_control: bool) -> None:
        """Once the timers have taken over, only a new rising edge restores remote control."""
        if heartbeat != self._heartbeat:
            self._heartbeat, self._heartbeat_at = heartbeat, now_s
        is_requested = has_control and (self.is_remote or not self._had_control)
        self.is_remote = is_requested and now_s - self._heartbeat_at <= self._timeout_s
        self._had_control = has_control

    def _answer(self, number: int, group: int) -> None:
        self.number, self._group = number, self._groups.get(group, "")
        checks = {
            NOT_REMOTE: self.is_remote,
            NO_SUCH_GROUP: self._group,
            NOT_PERMITTED: self._blowers.is_permitted,
        }
        self.reason = next((reason for reason, is_met in checks.items() if not is_met), 0)
        self.state = REFUSED if self.reason else ACCEPTED

    def _run_blow(self) -> None:
        if self.state == RUNNING:
            self.state = RUNNING if self._blowers.is_blowing else DONE
        elif self.is_remote and self._blowers.start(self._group):
            self.state = RUNNING
        else:
            self.state, self.reason = FAILED, DID_NOT_START if self.is_remote else NOT_REMOTE
