"""One event when a tag turns suspect and one when it has recovered, however much it chatters."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from boilermon.core.records import Event
from boilermon.monitors.filters import Latch, StatefulFilter
from boilermon.monitors.instruments import Instruments
from boilermon.physics.basics import Array, Mask

RECOVERED_S = 900.0
_DROPOUT_S = 60.0
_WORDING = {
    "sentinel": "reads {value}, a code for no value",
    "out_of_range": "reads {value}, outside its range",
    "saturated": "is pinned at {value}, the end of its range",
    "frozen": "is stuck at {value}, although it normally moves",
    "noise": "has turned far noisier than it normally is",
    "spike": "jumped alone and came straight back",
    "step": "jumped alone, and has stayed near {value}; it is still used, as it may be true",
    "dropout": "has no value",
}


class SensorEventDebouncer(StatefulFilter):
    saved_attributes = {
        "lost": "_lost",
        "suspect": "_suspect",
        "lasting": "_lasting",
        "last_kinds": "last_kinds",
    }

    def __init__(self, instruments: Instruments) -> None:
        self._instruments = instruments
        channels = len(instruments.names)
        self._lost = Latch(channels + 1, _DROPOUT_S, 0.0)  # the last channel is all tags at once
        self._suspect = Latch(channels, 0.0, RECOVERED_S)
        self._lasting = Latch(channels, 0.0, RECOVERED_S)
        self.last_kinds = np.full(channels, "", dtype=object)  # told, and not yet cleared

    def step(self, time_s: Array, raw: Array, faults: Mapping[str, Mask]) -> list[Event]:
        """``faults`` are by kind, the most telling first."""
        is_missing = np.isnan(raw)
        all_missing = is_missing.all(axis=1, keepdims=True) & (raw.shape[1] > 1)
        is_absent = np.hstack([is_missing & ~all_missing, all_missing])
        is_lost, has_changed = self._lost.step(time_s, is_absent, ~is_absent)
        events = [
            _gap_notice(float(time_s[row]), bool(is_lost[row, -1]))
            for row in np.flatnonzero(has_changed[:, -1])
        ]
        faults = {**faults, "dropout": is_lost[:, :-1]}
        is_no_spike = reduce(np.logical_or, (on for kind, on in faults.items() if kind != "spike"))
        is_faulty = is_no_spike | faults["spike"]
        is_suspect, has_changed = self._suspect.step(time_s, is_faulty, ~is_missing)
        # Noise often begins as what looks like a spike, and is then worth a second word.
        is_lasting, lasting_changed = self._lasting.step(time_s, is_no_spike, ~is_missing)
        for row, column in np.argwhere(has_changed | (is_lasting & lasting_changed)):
            name, tag = self._instruments.names[column], self._instruments.tags[column]
            told = self.last_kinds[column].split()
            if is_suspect[row, column]:
                kind = next(kind for kind, on in faults.items() if on[row, column])
                finding = _WORDING[kind].format(value=f"{raw[row, column]:.6g} {tag.unit.name}")
                news, still = [(kind, "suspect", finding)] * (kind not in told), {*told, kind}
            else:
                news, still = [(kind, "cleared", "reads normally again") for kind in told], set()
            self.last_kinds[column] = " ".join(sorted(still))
            label = self._instruments.label(column)
            events += [
                Event(float(time_s[row]), "sensor", name, kind, state, f"{label} {finding}.")
                for kind, state, finding in news
            ]
        return events


def _gap_notice(time_s: float, has_begun: bool) -> Event:
    state, message = (
        ("raised", "No tag has a value.") if has_begun else ("cleared", "Tags are back.")
    )
    return Event(time_s, "notice", "boiler", "data_gap", state, message)
