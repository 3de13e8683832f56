"""Decides, row by row, which wall thermocouples to believe, and names those that fail."""

from dataclasses import dataclass

import numpy as np

from boilermon.config import Config
from boilermon.core.records import Event
from boilermon.monitors.filters import Latch, StatefulFilter, shift_rows
from boilermon.monitors.headers.offset_correction import Levelling
from boilermon.monitors.headers.part import Part
from boilermon.monitors.headers.sensor_faults import Freezes, Jumps
from boilermon.physics.basics import Array, Mask

_RECOVERED_S = 300.0
_NOISY_K, _NOISY_TIMES = 0.5, 4.0  # times the median of the part's sensors
_CLOSE_WALLS = 1.6  # sensors this many wall thicknesses apart, or less, move together
_ACROSS_WALL_LOOSENESS = 5.0
_TRUE_GRADIENT_K = 0.15  # across the wall, that levelling may mistake for an offset
_WORDING = {
    "frozen": "is stuck on one value. It is left out of {part}",
    "jump": "jumped faster than heat can cross the wall. It is left out of {part}",
    "noise": "is far noisier than the other thermocouples. It is left out of {part}",
    "drift": "stands apart from the other thermocouples, which agree. It is left out of {part}",
    "spike": "jumped and came straight back. Such readings are left out of {part}",
}


@dataclass(frozen=True, slots=True)
class Verdict:
    """One column per sensor."""

    is_usable: Mask
    is_sudden: Mask  # this reading may yet prove to be a jump
    follows_spike: Mask  # the reading before was one
    spoils_past: Mask  # its earlier readings must not be used again
    offsets_k: Array
    noise_k: Array


class WallSensors(StatefulFilter):
    saved_attributes = {
        "jumps": "_jumps",
        "freezes": "_freezes",
        "levelling": "_levelling",
        "left_out": "_left_out",
        "suspect": "_suspect",
        "last_doubted": "last_doubted",
        "last_fault": "last_fault",
    }

    def __init__(self, part: Part, config: Config) -> None:
        header = part.header
        self._name, self._tags = part.name, header.wall_tags
        self._may_freeze = np.array([not config.tags[tag].may_be_constant for tag in self._tags])
        count = len(self._tags)
        from_top = np.arccos(np.cos([sensor.angle for sensor in header.sensors]))
        depths_m = np.array([sensor.depth for sensor in header.sensors])

        apart = np.abs(from_top[:, None] - from_top) * part.cylinder.mean_diameter_m / 2
        looseness = np.maximum(apart / (_CLOSE_WALLS * header.wall), 1.0) ** 2
        looseness *= np.where(depths_m[:, None] == depths_m, 1.0, _ACROSS_WALL_LOOSENESS)
        np.fill_diagonal(looseness, np.inf)
        ranked = np.argsort(looseness + apart, axis=0, kind="stable")
        witnesses = ranked[[0, 1 if count > 2 else 0]]
        looseness = looseness.min(axis=0)

        to_bore_m = np.maximum(header.wall - depths_m, 1e-3)
        self._jumps = Jumps(to_bore_m**2 / part.typical_diffusivity_m2_s)
        self._freezes = Freezes(witnesses, looseness)
        calm_k_s = _TRUE_GRADIENT_K / (0.4 * part.crossing_s) if np.ptp(depths_m) else np.inf
        is_lowest = from_top > from_top.max() - 0.01
        self._levelling = Levelling(header.largest_offset, calm_k_s, looseness < 1.5, is_lowest)
        self._left_out = Latch(count, 0.0, _RECOVERED_S)
        self._suspect = Latch(count, 0.0, _RECOVERED_S)
        self.last_doubted = np.zeros((2, count), dtype=bool)  # one and two rows back
        self.last_fault = np.full(count, "", dtype=object)

    def step(self, time_s: Array, readings_k: Array) -> tuple[Verdict, list[Event]]:
        is_known = np.isfinite(readings_k)
        conduct = self._jumps.step(time_s, readings_k)
        doubted, frozen = self._freezes.step(time_s, readings_k, conduct)
        doubted, frozen = doubted & self._may_freeze, frozen & self._may_freeze
        was_doubted = shift_rows(doubted, self.last_doubted[0])
        had_been_doubted = shift_rows(was_doubted, self.last_doubted[1])
        self.last_doubted = np.array([doubted[-1], was_doubted[-1]])
        # A sensor that thaws leaps back to the truth, which is no new fault.
        jump_k = np.where(had_been_doubted, 0.0, conduct.jump_k)
        has_jumped = jump_k != 0

        noisy = conduct.is_learnt & (conduct.noise_k > _NOISY_K)
        if noisy.any():
            noisy &= conduct.noise_k > _NOISY_TIMES * np.median(conduct.noise_k, axis=1)[:, None]
        sound_k = np.where(doubted | noisy | conduct.sudden, np.nan, readings_k)
        offsets_k, is_astray = self._levelling.step(time_s, sound_k, conduct.noise_k, jump_k)

        is_left_out, _ = self._left_out.step(
            time_s, frozen | has_jumped | noisy | is_astray, is_known
        )
        verdict = Verdict(
            is_known & ~doubted & ~is_left_out,
            conduct.sudden,
            conduct.follows_spike,
            frozen | (conduct.jump_k != 0),
            offsets_k,
            conduct.noise_k,
        )
        faults = [frozen, has_jumped, noisy, is_astray, conduct.follows_spike]
        return verdict, self._announce(time_s, is_known, dict(zip(_WORDING, faults, strict=True)))

    def _announce(self, time_s: Array, is_known: Mask, faults: dict[str, Mask]) -> list[Event]:
        is_faulty = np.logical_or.reduce(list(faults.values()))
        is_suspect, has_changed = self._suspect.step(time_s, is_faulty, is_known)
        events = []
        for row, column in np.argwhere(has_changed):
            state, finding = "cleared", "reads normally again, and {part} uses it"
            if is_suspect[row, column]:
                self.last_fault[column] = next(f for f, on in faults.items() if on[row, column])
                state, finding = "suspect", _WORDING[self.last_fault[column]]
            tag, fault = self._tags[column], self.last_fault[column]
            message = f"{tag} {finding.format(part=self._name)}."
            events.append(Event(float(time_s[row]), "sensor", tag, fault, state, message))
        return events
