"""The DCS's side of the handshake, as docs/triggers.md asks a plant to build it."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol

ACCEPTED, RUNNING, DONE, REFUSED, FAILED = 1, 2, 3, 4, 5
NOT_REMOTE, NO_SUCH_GROUP, NOT_PERMITTED, DID_NOT_START = 1, 2, 3, 4  # this plant's reasons
_COUNTS = 32768
_LONGEST_DEADLINE_S = 120


class Blowers(Protocol):
    @property
    def is_permitted(self) -> bool:
        """The plant's own permissives, of which one is that no blower is out."""

    @property
    def is_blowing(self) -> bool: ...

    def start(self, group: str) -> bool: ...


class BlowerLogic:
    """Groups are numbered from 1, in the order given. Call ``scan`` several times a second."""

    def __init__(self, blowers: Blowers, groups: Sequence[str], timeout_s: float) -> None:
        self.is_remote = False  # the timers run while it is not
        self.number = self.state = self.reason = 0
        self._blowers, self._timeout_s = blowers, timeout_s
        self._groups, self._group = dict(enumerate(groups, start=1)), ""
        self._beat, self._beat_at = 0, -math.inf
        self._had_control, self._seen = False, 0

    def scan(self, now_s: float, signals: Mapping[str, int]) -> dict[str, int]:
        """From boilermon's signals to the DCS's. ``now_s`` is any steady clock."""
        self._watch(now_s, signals["monitor_heartbeat"], bool(signals["monitor_control"]))
        count, number = int(now_s) % _COUNTS, signals["request_number"]
        is_new, self._seen = number not in (self._seen, self.number), number
        is_in_time = (signals["request_deadline"] - count) % _COUNTS <= _LONGEST_DEADLINE_S
        if self.state in (ACCEPTED, RUNNING):
            self._serve()
        elif is_new and is_in_time:
            self._answer(number, signals["request_group"])
        return {
            "dcs_state": self.state,
            "dcs_reason": self.reason,
            "dcs_number": self.number,  # after what it vouches for
            "dcs_remote": self.is_remote,
            "dcs_heartbeat": count,
        }

    def _watch(self, now_s: float, beat: int, has_control: bool) -> None:
        """Once the timers have taken over, only a new rising edge gives control back."""
        if beat != self._beat:
            self._beat, self._beat_at = beat, now_s
        is_asked = has_control and (self.is_remote or not self._had_control)
        self.is_remote = is_asked and now_s - self._beat_at <= self._timeout_s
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

    def _serve(self) -> None:
        if self.state == RUNNING:
            self.state = RUNNING if self._blowers.is_blowing else DONE
        elif self.is_remote and self._blowers.start(self._group):
            self.state = RUNNING
        else:
            self.state, self.reason = FAILED, DID_NOT_START if self.is_remote else NOT_REMOTE
