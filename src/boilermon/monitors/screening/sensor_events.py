"""Gives one event when a tag turns suspect and one when it recovers, even if it chatters."""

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
    "sentinel": "reads {reading:.6g} {unit}, a code for no value",
    "out_of_range": "reads {reading:.6g} {unit}, outside its range",
    "saturated": "is saturated at {reading:.6g} {unit}, the end of its range",
    "frozen": "is frozen at {reading:.6g} {unit}, although it normally varies",
    "noise": "is far noisier than normal",
    "spike": "had a spike that no other tag showed",
    "step": "stepped to {reading:.6g} {unit} while other tags did not; the value is still used",
    "dropout": "has no value",
}


class SensorEventDebouncer(StatefulFilter):
    """Turns fault flags into sensor events, and a loss of all tags into one data_gap notice."""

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
        self.last_kinds = np.full(channels, "", dtype=object)  # reported, not yet cleared

    def step(self, time_s: Array, raw: Array, faults: Mapping[str, Mask]) -> list[Event]:
        """Return the events of a block. ``faults`` are by kind, the most specific first."""
        is_missing = np.isnan(raw)
        all_missing = is_missing.all(axis=1, keepdims=True) & (raw.shape[1] > 1)
        is_absent = np.hstack([is_missing & ~all_missing, all_missing])
        is_lost, has_changed = self._lost.step(time_s, is_absent, ~is_absent)
        events = [
            _gap_notice(float(time_s[row]), bool(is_lost[row, -1]))
            for row in np.flatnonzero(has_changed[:, -1])
        ]
        faults = {**faults, "dropout": is_lost[:, :-1]}
        is_lasting_fault = reduce(
            np.logical_or, (on for kind, on in faults.items() if kind != "spike")
        )
        is_faulty = is_lasting_fault | faults["spike"]
        is_suspect, has_changed = self._suspect.step(time_s, is_faulty, ~is_missing)
        # Noise often begins as what looks like a spike, and is then reported as well.
        is_lasting, lasting_changed = self._lasting.step(time_s, is_lasting_fault, ~is_missing)
        for row, column in np.argwhere(has_changed | (is_lasting & lasting_changed)):
            name, tag = self._instruments.names[column], self._instruments.tags[column]
            reported = self.last_kinds[column].split()
            if is_suspect[row, column]:
                kind = next(kind for kind, on in faults.items() if on[row, column])
                # A reading stays in its tag's own unit, as the DCS shows it.
                finding = _WORDING[kind].format(reading=raw[row, column], unit=tag.unit.name)
                changes, active = (
                    [(kind, "suspect", finding)] * (kind not in reported),
                    {*reported, kind},
                )
            else:
                changes, active = (
                    [(kind, "cleared", "reads normally again") for kind in reported],
                    set(),
                )
            self.last_kinds[column] = " ".join(sorted(active))
            label = self._instruments.label(column)
            events += [
                Event(float(time_s[row]), "sensor", name, kind, state, f"{label} {finding}.")
                for kind, state, finding in changes
            ]
        return events


def _gap_notice(time_s: float, has_begun: bool) -> Event:
    state, message = (
        ("raised", "No tag has a value.")
        if has_begun
        else ("cleared", "The tags have values again.")
    )
    return Event(time_s, "notice", "boiler", "data_gap", state, message)
