"""The sootblowing modes, and the part of the dispatcher's state that is saved across a restart."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Self

from boilermon.core.errors import InputError
from boilermon.core.messages import decode_message, encode_message
from boilermon.daemon.triggers.request import BlowRequest, RequestState
from boilermon.monitors.base import State
from boilermon.monitors.saved_ids import load_by_id, refuse_unusable_state, save_by_id

_FORMAT = 1
# Id in the saved state -> attribute.
_SAVED_IDS = {
    "chosen_mode": "chosen_mode",
    "handed_back": "hand_back_reason",
    "has_control": "has_control",
    "request": "request",
    "misses": "requests_without_blow",
    "rests_s": "lockouts_s",
    "pause_s": "pause_s",
}
_SAVED_REQUEST_IDS = {
    "number": "number",
    "group": "group",
    "deadline": "deadline",
    "state": "state",
    "heard": "reported_state",
    "waited_s": "time_in_state_s",
}


class BlowingMode(StrEnum):
    """How much boilermon may do about sootblowing, from the lowest mode to the highest."""

    OFF = "off"
    ADVISORY = "advisory"
    CONFIRMED = "confirmed"
    AUTOMATIC = "automatic"

    @property
    def rank(self) -> int:
        return list(BlowingMode).index(self)

    @property
    def sends_requests(self) -> bool:
        return self in (BlowingMode.CONFIRMED, BlowingMode.AUTOMATIC)


@dataclass(slots=True)
class DispatcherState:
    """What the dispatcher saves.

    Waits are kept as time remaining, so that neither a clock change nor a stop can shorten them.
    """

    chosen_mode: BlowingMode | None = None  # by an operator or a hand-back; None: the config's
    hand_back_reason: str = ""
    has_control: bool = False
    request: BlowRequest | None = None  # the last one
    requests_without_blow: int = 0  # in a row
    lockouts_s: dict[str, float] = field(default_factory=dict)  # until each may be requested again
    pause_s: float = 0.0  # until any group may be requested again

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> Self:
        """Restore what ``to_saved`` returned. Raises InputError if it does not fit."""
        with refuse_unusable_state("sootblowing mode and request"):
            if saved["format"] > _FORMAT:
                raise InputError(
                    f"The saved sootblowing mode and request have format {saved['format']}, but "
                    f"this release reads up to format {_FORMAT}. Upgrade boilermon."
                )
            mode, request = saved["chosen_mode"], saved["request"]
            decoded = {
                "chosen_mode": None if mode is None else BlowingMode(mode),
                "handed_back": decode_message(saved["handed_back"]),
                "request": None if request is None else _load_request(request),
                "rests_s": {group: float(wait_s) for group, wait_s in saved["rests_s"].items()},
            }
            entries = {key: value for key, value in saved.items() if key != "format"}
            return cls(**load_by_id(entries | decoded, _SAVED_IDS))

    def to_saved(self) -> State:
        """Return the state as data for ``json.dumps``."""
        encoded = {
            "handed_back": encode_message(self.hand_back_reason),
            "request": self.request and save_by_id(self.request, _SAVED_REQUEST_IDS),
            "rests_s": dict(self.lockouts_s),
        }
        return {"format": _FORMAT, **save_by_id(self, _SAVED_IDS), **encoded}


def _load_request(saved: State) -> BlowRequest:
    states = {key: RequestState(saved[key]) for key in ("state", "heard")}
    return BlowRequest(**load_by_id(saved | states, _SAVED_REQUEST_IDS))
