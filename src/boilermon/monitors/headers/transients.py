"""Detects the starts, shutdowns and quenches of a header, and reports the life that each used.

A start or shutdown is a ramp: a lasting change of the wall temperature in one direction.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from boilermon.core.messages import Message
from boilermon.core.records import Event
from boilermon.monitors.base import State
from boilermon.monitors.headers.model import HeaderModel, HoleStress
from boilermon.monitors.headers.usage import UsageTotals
from boilermon.physics.basics import Array

TRANSIENTS = ("start", "shutdown", "quench")  # the names of the events

# A ramp lasts while the wall keeps moving by another increment in the same direction.
_RAMP_INCREMENT_K, _MIN_RAMP_K = 5.0, 60.0
_SETTLING_S, _SETTLING_OFF_LOAD_S = 1200.0, 3600.0
# A ramp differs from a deep quench by its duration, or by its relative change of pressure.
_MIN_RAMP_S, _MIN_PRESSURE_CHANGE = 1800.0, 0.3
_STEADY_STRESS_PA = 20e6  # thermal stress below which the wall counts as steady
# A quench is thermal tension at a hole that exceeds a baseline, which may rise only slowly.
_MIN_QUENCH_PA, _MIN_ABOVE_BASELINE_PA, _BASELINE_RATE_PA_S = 80e6, 60e6, 12e6 / 60
_QUENCH_RECOVERY_S = 600.0
_MIN_SHOWN_USAGE = 5e-7  # rounds to 0.0001 %

# The keys of the open transients and of the snapshots, which are also their ids in the saved state.
_RAMP, _QUENCH, _LATEST = "swing", "quench", "latest"


class _UsageSnapshot(NamedTuple):
    """The condition of the header, and its life counters, on one row."""

    time_s: float
    wall_k: float
    gauge_pa: float
    creep: float
    fatigue_by_hole: list[float]


@dataclass(slots=True)
class _Transient:
    """A ramp or a quench that is under way."""

    start: _UsageSnapshot
    last_active_s: float  # when it last progressed
    direction: int = 0  # of a ramp: 1 for heating, −1 for cooling
    is_confirmed: bool = False  # by the boiler being lit or shut down
    peak_tension_pa: float = 0.0  # thermal, of a quench
    min_stress_pa: float = math.inf
    max_stress_pa: float = -math.inf

    def extend_stress_range(self, min_pa: float, max_pa: float) -> None:
        self.min_stress_pa = min(self.min_stress_pa, min_pa)
        self.max_stress_pa = max(self.max_stress_pa, max_pa)


class TransientDetector:
    """Tracks at most one ramp and one quench at a time, and gives a notice when each ends."""

    def __init__(self, model: HeaderModel) -> None:
        self._model = model
        self._open: dict[str, _Transient] = {}
        # The rows from which the next ramp and the next quench would count, and the latest row.
        self._snapshots: dict[str, _UsageSnapshot] = {}
        self._last_increment_k = math.nan  # the wall temperature at the last increment
        self._baseline_pa, self._firing = math.inf, math.nan

    def state(self) -> State:
        return {
            "open": {key: _encode_transient(transient) for key, transient in self._open.items()},
            "moments": {key: _encode_snapshot(row) for key, row in self._snapshots.items()},
            "levels": [self._last_increment_k, self._baseline_pa, self._firing],
        }

    def restore(self, state: State) -> None:
        self._open = {key: _decode_transient(saved) for key, saved in state["open"].items()}
        self._snapshots = {key: _decode_snapshot(saved) for key, saved in state["moments"].items()}
        self._last_increment_k, self._baseline_pa, self._firing = state["levels"]

    def merge_holes(self) -> None:
        """Keep only the worst hole's earlier fatigue, as the counters do when the holes move."""

        def merge(snapshot: _UsageSnapshot) -> _UsageSnapshot:
            return snapshot._replace(fatigue_by_hole=[max(snapshot.fatigue_by_hole)])

        self._snapshots = {key: merge(snapshot) for key, snapshot in self._snapshots.items()}
        for transient in self._open.values():
            transient.start = merge(transient.start)

    def step(
        self,
        time_s: Array,
        wall_k: Array,
        gauge_pa: Array,
        firing: Array,
        hole: HoleStress,
        usage: UsageTotals,
    ) -> list[Event]:
        """Return a notice for each transient that ends in these rows.

        ``firing`` is 1 while the boiler is fired, 0 while it is off, and NaN if that is unknown.
        """
        rows = np.flatnonzero(np.isfinite(hole.total_pa[:, 0]))
        is_steady = np.abs(hole.thermal_pa).max(axis=1) < _STEADY_STRESS_PA
        # While the wall is steady, one row a minute is enough.
        latest_s = self._snapshots[_LATEST].time_s if self._snapshots else -60.0
        rows = rows[~is_steady[rows] | (np.diff(time_s[rows] // 60, prepend=latest_s // 60) > 0)]
        conditions = np.column_stack([time_s, wall_k, gauge_pa, usage.creep, firing, is_steady])
        thermal_pa, total_pa = hole.thermal_pa[rows], hole.total_pa[rows]
        stresses_pa = np.column_stack([thermal_pa.max(1), total_pa.min(1), total_pa.max(1)])
        events: list[Event] = []
        for condition, (tension_pa, min_pa, max_pa), fatigue in zip(
            conditions[rows].tolist(),
            stresses_pa.tolist(),
            usage.fatigue_by_hole[rows].tolist(),
            strict=True,
        ):
            now_s, now_k, now_pa, creep, fired, steady = condition
            now = _UsageSnapshot(now_s, now_k, now_pa, creep, fatigue)
            if not self._snapshots:
                self._snapshots = dict.fromkeys((_RAMP, _QUENCH, _LATEST), now)
                self._last_increment_k = now.wall_k
            if fired >= 0 and fired != self._firing:
                self._track_firing(now, fired, events)
            self._track_ramp(now, bool(steady), events)
            self._track_quench(now, tension_pa, events)
            for transient in self._open.values():
                transient.extend_stress_range(min_pa, max_pa)
            self._snapshots[_LATEST] = now
        return events

    def finish(self) -> list[Event]:
        """Close the transients that are still under way at the end of the data."""
        events: list[Event] = []
        for key in list(self._open):
            latest = self._snapshots[_LATEST]
            self._close(key, latest, latest, events, "unfinished")
        return events

    def _track_firing(self, now: _UsageSnapshot, firing: float, events: list[Event]) -> None:
        was_known, self._firing = self._firing >= 0, firing
        if not was_known:
            return
        direction, latest = 1 if firing else -1, self._snapshots[_LATEST]
        if _RAMP in self._open and self._open[_RAMP].direction != direction:
            self._close(_RAMP, latest, now, events)
        ramp = self._open.setdefault(_RAMP, _Transient(latest, 0.0, direction))
        ramp.is_confirmed, ramp.last_active_s, self._last_increment_k = True, now.time_s, now.wall_k

    def _track_ramp(self, now: _UsageSnapshot, is_steady: bool, events: list[Event]) -> None:
        ramp, change_k = self._open.get(_RAMP), now.wall_k - self._last_increment_k
        if ramp:
            is_off_load = now.gauge_pa < (self._model.header.operating_pressure or 0.0) / 2
            settling_s = _SETTLING_OFF_LOAD_S if is_off_load or ramp.is_confirmed else _SETTLING_S
            if now.time_s - ramp.last_active_s > settling_s:
                self._close(_RAMP, self._snapshots[_LATEST], now, events)
                ramp = None
        if abs(change_k) < _RAMP_INCREMENT_K:
            if is_steady:
                self._snapshots[_RAMP] = now
            return
        direction = 1 if change_k > 0 else -1
        if ramp and direction != ramp.direction and not ramp.is_confirmed:
            if abs(change_k) < _MIN_RAMP_K <= abs(self._last_increment_k - ramp.start.wall_k):
                return  # a dip within the ramp, not a reversal
            self._close(_RAMP, self._snapshots[_RAMP], now, events)
        ramp = self._open.setdefault(_RAMP, _Transient(self._snapshots[_RAMP], 0.0, direction))
        ramp.last_active_s, self._last_increment_k = now.time_s, now.wall_k
        self._snapshots[_RAMP] = now

    def _track_quench(self, now: _UsageSnapshot, tension_pa: float, events: list[Event]) -> None:
        latest_s = self._snapshots[_LATEST].time_s
        max_baseline_pa = self._baseline_pa + _BASELINE_RATE_PA_S * (now.time_s - latest_s)
        self._baseline_pa = min(max(tension_pa, 0.0), max_baseline_pa)
        above_baseline_pa = tension_pa - self._baseline_pa
        is_quench = tension_pa > _MIN_QUENCH_PA and above_baseline_pa > _MIN_ABOVE_BASELINE_PA
        if above_baseline_pa < _STEADY_STRESS_PA:
            self._snapshots[_QUENCH] = now
        if quench := self._open.get(_QUENCH):
            is_another = is_quench and self._snapshots[_QUENCH].time_s > quench.last_active_s
            if is_another or now.time_s - quench.last_active_s > _QUENCH_RECOVERY_S:
                end = self._snapshots[_QUENCH if is_another else _LATEST]
                self._close(_QUENCH, end, now, events)
                quench = None
        if is_quench and not quench:
            quench = self._open[_QUENCH] = _Transient(self._snapshots[_QUENCH], now.time_s)
        was_active = quench and quench.last_active_s == latest_s
        if quench and (is_quench or (was_active and tension_pa > quench.peak_tension_pa / 2)):
            quench.last_active_s = now.time_s
            quench.peak_tension_pa = max(quench.peak_tension_pa, tension_pa)

    def _close(
        self,
        key: str,
        end: _UsageSnapshot,
        now: _UsageSnapshot,
        events: list[Event],
        state: str = "ended",
    ) -> None:
        transient, name = self._open.pop(key), "quench"
        if key == _RAMP:
            if not _is_start_or_shutdown(transient, end):
                return
            name = "start" if transient.direction > 0 else "shutdown"
        message = _describe_transient(self._model, name, transient, end)
        events.append(Event(now.time_s, "notice", self._model.name, name, state, message))


def _is_start_or_shutdown(ramp: _Transient, end: _UsageSnapshot) -> bool:
    change_k = abs(end.wall_k - ramp.start.wall_k)
    if ramp.is_confirmed:
        return change_k >= _RAMP_INCREMENT_K
    low_pa, high_pa = sorted([ramp.start.gauge_pa, end.gauge_pa])
    has_pressure_changed = high_pa - low_pa > _MIN_PRESSURE_CHANGE * high_pa + 0.05e6
    is_long = ramp.last_active_s - ramp.start.time_s > _MIN_RAMP_S
    return change_k >= _MIN_RAMP_K and (has_pressure_changed or is_long)


def _describe_transient(
    model: HeaderModel, name: str, transient: _Transient, end: _UsageSnapshot
) -> Message:
    """Word a notice. The report reads its values ``fatigue_used`` and ``creep_used``."""
    start = transient.start
    before, after = start.fatigue_by_hole, end.fatigue_by_hole
    if len(before) != len(after):  # the config has moved the holes meanwhile
        before = [max(before)] * len(after)
    fatigue_used = max(0.0, *(new - old for old, new in zip(before, after, strict=True)))
    creep_used = max(end.creep - start.creep, 0.0)  # NaN if the steel has no creep curve
    return Message(
        "{transient} of {header:asset} at {start_s:time}, lasting {duration_s:duration}. "
        "The wall went from {start_wall_k:temperature} to {end_wall_k:temperature}. "
        "Hole-edge stress ranged from {min_stress_pa:stress} to {max_stress_pa:stress}{margin}. "
        "Life used: fatigue {fatigue_text}, creep {creep_text}.",
        transient=name.capitalize(),
        header=model.name,
        start_s=start.time_s,
        duration_s=transient.last_active_s - start.time_s,
        start_wall_k=start.wall_k,
        end_wall_k=end.wall_k,
        min_stress_pa=transient.min_stress_pa,
        max_stress_pa=transient.max_stress_pa,
        margin=_describe_margin(model, transient),
        fatigue_text=_format_usage(fatigue_used),
        creep_text=_format_usage(creep_used),
        fatigue_used=fatigue_used,
        creep_used=creep_used,
    )


def _describe_margin(model: HeaderModel, transient: _Transient) -> str:
    if not model.has_limits:
        return ""
    margin_pa = min(
        model.tension_limit_pa - transient.max_stress_pa,
        transient.min_stress_pa - model.compression_limit_pa,
    )
    if margin_pa >= 0:
        return Message(", {margin_pa:stress} inside the limit", margin_pa=margin_pa)
    return Message(", {excess_pa:stress} beyond the limit", excess_pa=-margin_pa)


def _format_usage(fraction: float) -> str:
    if math.isnan(fraction):
        return "unknown"
    return f"{100 * fraction:.4f} %" if fraction >= _MIN_SHOWN_USAGE else "under 0.0001 %"


def _encode_snapshot(row: _UsageSnapshot) -> list[Any]:
    return [row.time_s, row.wall_k, row.gauge_pa, row.creep, row.fatigue_by_hole]


def _decode_snapshot(saved: Sequence[Any]) -> _UsageSnapshot:
    time_s, wall_k, gauge_pa, creep, fatigue = saved
    return _UsageSnapshot(
        time_s=time_s, wall_k=wall_k, gauge_pa=gauge_pa, creep=creep, fatigue_by_hole=fatigue
    )


def _encode_transient(transient: _Transient) -> State:
    return {
        "began": _encode_snapshot(transient.start),
        "active_s": transient.last_active_s,
        "direction": transient.direction,
        "is_certain": transient.is_confirmed,
        "peak_pa": transient.peak_tension_pa,
        "lowest_pa": transient.min_stress_pa,
        "highest_pa": transient.max_stress_pa,
    }


def _decode_transient(saved: State) -> _Transient:
    return _Transient(
        start=_decode_snapshot(saved["began"]),
        last_active_s=saved["active_s"],
        direction=saved["direction"],
        is_confirmed=saved["is_certain"],
        peak_tension_pa=saved["peak_pa"],
        min_stress_pa=saved["lowest_pa"],
        max_stress_pa=saved["highest_pa"],
    )
