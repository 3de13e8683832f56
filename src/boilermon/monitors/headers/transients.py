"""Finds the starts, shutdowns and quenches of a part, and says what life each has cost."""

import math
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from boilermon.core.records import Event, iso_time
from boilermon.monitors.base import State
from boilermon.monitors.headers.part import HoleStress, Part
from boilermon.monitors.headers.usage import Usage
from boilermon.physics.basics import ZERO_CELSIUS_K, Array

TRANSIENTS = ("start", "shutdown", "quench")

# A swing of the wall's temperature lasts while it keeps gaining marks in one direction.
_MARK_K, _SWING_K = 5.0, 60.0
_SETTLED_S, _SETTLED_OFF_LOAD_S = 1200.0, 3600.0
_LONG_SWING_S, _PRESSURE_CHANGE = 1800.0, 0.3  # either tells a swing from a deep quench
_CALM_PA = 20e6
# A quench is thermal tension at a hole that outruns a baseline, which may rise only slowly.
_QUENCH_PA, _QUENCH_LEAD_PA, _BASELINE_PA_S = 80e6, 60e6, 12e6 / 60
_REBOUND_S = 600.0


class _Moment(NamedTuple):
    time_s: float
    wall_k: float
    gauge_pa: float
    creep: float
    fatigue_by_hole: list[float]


@dataclass(slots=True)
class _Episode:
    began: _Moment
    active_s: float  # when it last made headway
    direction: int = 0  # of a swing
    is_certain: bool = False  # the boiler has just been lit or put out
    peak_pa: float = 0.0  # thermal tension of a quench
    lowest_pa: float = math.inf
    highest_pa: float = -math.inf

    def widen(self, lowest_pa: float, highest_pa: float) -> None:
        self.lowest_pa = min(self.lowest_pa, lowest_pa)
        self.highest_pa = max(self.highest_pa, highest_pa)


class TransientDetector:
    def __init__(self, part: Part) -> None:
        self._part = part
        self._open: dict[str, _Episode] = {}  # "swing", "quench" or both
        # The moments from which the next swing or quench would be counted, and the latest one.
        self._moments: dict[str, _Moment] = {}
        self._mark_k, self._baseline_pa, self._firing = math.nan, math.inf, math.nan

    def state(self) -> State:
        return {
            "open": {name: asdict(e) | {"began": list(e.began)} for name, e in self._open.items()},
            "moments": {name: list(moment) for name, moment in self._moments.items()},
            "levels": [self._mark_k, self._baseline_pa, self._firing],
        }

    def restore(self, state: State) -> None:
        self._moments = {name: _Moment(*moment) for name, moment in state["moments"].items()}
        self._open = {
            name: _Episode(**saved | {"began": _Moment(*saved["began"])})
            for name, saved in state["open"].items()
        }
        self._mark_k, self._baseline_pa, self._firing = state["levels"]

    def step(
        self,
        time_s: Array,
        wall_k: Array,
        gauge_pa: Array,
        firing: Array,
        hole: HoleStress,
        usage: Usage,
    ) -> list[Event]:
        """``firing`` is 0 while the boiler is off, 1 while it is not, and NaN if unknown."""
        rows = np.flatnonzero(np.isfinite(hole.total_pa[:, 0]))
        is_calm = np.abs(hole.thermal_pa).max(axis=1) < _CALM_PA
        # While the wall is calm, one row a minute tells enough.
        latest_s = self._moments["latest"].time_s if self._moments else -60.0
        rows = rows[~is_calm[rows] | (np.diff(time_s[rows] // 60, prepend=latest_s // 60) > 0)]
        states = np.column_stack([time_s, wall_k, gauge_pa, usage.creep])[rows].tolist()
        thermal_pa, total_pa = hole.thermal_pa[rows], hole.total_pa[rows]
        signs = [firing[rows], is_calm[rows], thermal_pa.max(1), total_pa.min(1), total_pa.max(1)]
        events: list[Event] = []
        for state, fatigue, (fires, calm, tension_pa, lowest_pa, highest_pa) in zip(
            states,
            usage.fatigue_by_hole[rows].tolist(),
            np.transpose(signs).tolist(),
            strict=True,
        ):
            now = _Moment._make([*state, fatigue])
            if not self._moments:
                self._moments = dict.fromkeys(("swing", "quench", "latest"), now)
                self._mark_k = now.wall_k
            if fires >= 0 and fires != self._firing:
                self._follow_boiler(now, fires, events)
            self._follow_swing(now, bool(calm), events)
            self._follow_quench(now, tension_pa, events)
            for episode in self._open.values():
                episode.widen(lowest_pa, highest_pa)
            self._moments["latest"] = now
        return events

    def finish(self) -> list[Event]:
        """Close what is still under way, at the end of the data."""
        events: list[Event] = []
        for name in list(self._open):
            self._close(
                name, self._moments["latest"], self._moments["latest"], events, "unfinished"
            )
        return events

    def _follow_boiler(self, now: _Moment, fires: float, events: list[Event]) -> None:
        was_known, self._firing = self._firing >= 0, fires
        if not was_known:
            return
        direction, latest = 1 if fires else -1, self._moments["latest"]
        if "swing" in self._open and self._open["swing"].direction != direction:
            self._close("swing", latest, now, events)
        swing = self._open.setdefault("swing", _Episode(latest, 0.0, direction))
        swing.is_certain, swing.active_s, self._mark_k = True, now.time_s, now.wall_k

    def _follow_swing(self, now: _Moment, is_calm: bool, events: list[Event]) -> None:
        swing, moved_k = self._open.get("swing"), now.wall_k - self._mark_k
        if swing:
            is_off_load = now.gauge_pa < (self._part.header.operating_pressure or 0.0) / 2
            is_slow = is_off_load or swing.is_certain
            if now.time_s - swing.active_s > (_SETTLED_OFF_LOAD_S if is_slow else _SETTLED_S):
                self._close("swing", self._moments["latest"], now, events)
                swing = None
        if abs(moved_k) < _MARK_K:
            if is_calm:
                self._moments["swing"] = now
            return
        direction = 1 if moved_k > 0 else -1
        if swing and direction != swing.direction and not swing.is_certain:
            if abs(moved_k) < _SWING_K <= abs(self._mark_k - swing.began.wall_k):
                return  # a setback, not a reversal
            self._close("swing", self._moments["swing"], now, events)
        swing = self._open.setdefault("swing", _Episode(self._moments["swing"], 0.0, direction))
        swing.active_s, self._mark_k, self._moments["swing"] = now.time_s, now.wall_k, now

    def _follow_quench(self, now: _Moment, tension_pa: float, events: list[Event]) -> None:
        elapsed_s = now.time_s - self._moments["latest"].time_s
        self._baseline_pa = min(
            max(tension_pa, 0.0), self._baseline_pa + _BASELINE_PA_S * elapsed_s
        )
        lead_pa = tension_pa - self._baseline_pa
        is_quench = tension_pa > _QUENCH_PA and lead_pa > _QUENCH_LEAD_PA
        if lead_pa < _CALM_PA:
            self._moments["quench"] = now
        if quench := self._open.get("quench"):
            is_another = is_quench and self._moments["quench"].time_s > quench.active_s
            if is_another or now.time_s - quench.active_s > _REBOUND_S:
                self._close(
                    "quench", self._moments["quench" if is_another else "latest"], now, events
                )
                quench = None
        if is_quench and not quench:
            quench = self._open["quench"] = _Episode(self._moments["quench"], now.time_s)
        was_active = quench and quench.active_s == self._moments["latest"].time_s
        if quench and (is_quench or (was_active and tension_pa > quench.peak_pa / 2)):
            quench.active_s, quench.peak_pa = now.time_s, max(quench.peak_pa, tension_pa)

    def _close(
        self, name: str, end: _Moment, now: _Moment, events: list[Event], state: str = "ended"
    ) -> None:
        episode = self._open.pop(name)
        began, lasted_s = episode.began, episode.active_s - episode.began.time_s
        if name == "swing":
            low_pa, high_pa = sorted([began.gauge_pa, end.gauge_pa])
            has_pressure_moved = high_pa - low_pa > _PRESSURE_CHANGE * high_pa + 0.05e6
            is_lasting = has_pressure_moved or lasted_s > _LONG_SWING_S
            least_k = _MARK_K if episode.is_certain else _SWING_K
            if abs(end.wall_k - began.wall_k) < least_k or not (is_lasting or episode.is_certain):
                return
            name = "start" if episode.direction > 0 else "shutdown"
        message = (
            f"{name.capitalize()} of {self._part.name} from {iso_time(began.time_s)}, "
            f"{lasted_s / 60:.0f} min: wall {began.wall_k - ZERO_CELSIUS_K:.0f} to "
            f"{end.wall_k - ZERO_CELSIUS_K:.0f} °C, {self._stress_words(episode)}. "
            f"Life used: {_cost_words(began, end)}."
        )
        events.append(Event(now.time_s, "notice", self._part.name, name, state, message))

    def _stress_words(self, episode: _Episode) -> str:
        part = self._part
        words = (
            f"hole-edge stress {episode.lowest_pa / 1e6:.0f} to {episode.highest_pa / 1e6:.0f} MPa"
        )
        if not part.has_limits:
            return words
        margin_pa = min(
            part.tension_limit_pa - episode.highest_pa,
            episode.lowest_pa - part.compression_limit_pa,
        )
        side = "inside" if margin_pa >= 0 else "beyond"
        return f"{words}, {abs(margin_pa) / 1e6:.0f} MPa {side} the limit"


def _cost_words(began: _Moment, end: _Moment) -> str:
    before, after = began.fatigue_by_hole, end.fatigue_by_hole
    # The holes may have been moved in the config meanwhile.
    before = before if len(before) == len(after) else [max(before)] * len(after)
    fatigue = max(0.0, *(new - old for old, new in zip(before, after, strict=True)))
    creep = max(end.creep - began.creep, 0.0)
    return f"fatigue {_percent(fatigue)}, creep {_percent(creep)}"


def _percent(share: float) -> str:
    if math.isnan(share):
        return "unknown"
    return f"{100 * share:.4f} %" if share >= 5e-7 else "under 0.0001 %"
