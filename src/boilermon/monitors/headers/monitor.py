"""One header or drum: holds each row back for later readings, then turns it into results."""

import copy
from itertools import pairwise

import numpy as np

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.core.records import BoilerState, Capability, Event, Output, Series
from boilermon.monitors.base import Monitor, Signals, State
from boilermon.monitors.filters import Latch, StatefulFilter
from boilermon.monitors.headers import capabilities, results
from boilermon.monitors.headers.forward_wall import ForwardWall
from boilermon.monitors.headers.measured_wall import Measured, MeasuredWall
from boilermon.monitors.headers.part import Part
from boilermon.monitors.headers.sample_interval import Pace, Steps
from boilermon.monitors.headers.transients import TransientDetector
from boilermon.monitors.headers.usage import HeaderUsage
from boilermon.monitors.links import BalanceResults, Links
from boilermon.physics.basics import Array, Mask
from boilermon.physics.heat_transfer.inverse_conduction import BoreState

STATE_VERSION = 1
_ROWS_AT_ONCE = 4096  # bounds the memory that the windows take
_SLACK_S = 1e-3
_SHORTEST_STEP_S = 20.0  # so a hole of about a minute is never booked as unobserved
# The longest step, over wall² / diffusivity. Only the inverse method must take derivatives.
_COARSE_MEASURED, _COARSE_FORWARD = 0.1, 0.3
# Columns of a waiting row: time, three of Steps, firing, and four inputs of the forward estimate.
_COLUMNS = 9


class HeaderMonitor(Monitor):
    def __init__(self, name: str, config: Config) -> None:
        self.key = f"header:{name}"
        self._part = part = Part(name, config)
        header = part.header
        self.delay_s = header.delay if header.sensors else 0.0
        self._measured = MeasuredWall(part, config) if header.sensors else None
        has_fluid = header.fluid_temperature or not header.sensors
        self._forward = ForwardWall(part, config) if has_fluid else None
        self._coarse_s = part.crossing_s * (_COARSE_MEASURED if header.sensors else _COARSE_FORWARD)
        self._pace, self._coarse = Pace(_SHORTEST_STEP_S), Latch(1, 0.0, 600.0)
        self._ledger, self._episodes = HeaderUsage(part), TransientDetector(part)
        self._waiting = np.empty((0, _COLUMNS))

    def step(self, signals: Signals, links: Links) -> Output:
        header, time_s = self._part.header, signals.time_s
        steps = self._pace.step(time_s)
        inputs = map(signals.read, (header.fluid_temperature, header.fluid_flow, header.pressure))
        rows = np.column_stack(
            [
                time_s,
                steps.since_last_s,
                steps.usual_s,
                steps.longest_s,
                _firing(links.balance),
                *inputs,
                signals.read_gauge(header.pressure),
            ]
        )
        readings_k = np.array([signals.read(sensor.tag) for sensor in header.sensors]).T
        output = Output()
        for first, last in pairwise([*range(0, len(rows), _ROWS_AT_ONCE), len(rows)]):
            if self._measured:
                output.events += self._measured.observe(time_s[first:last], readings_k[first:last])
            self._waiting = np.vstack([self._waiting, rows[first:last]])
            output.extend(self._release(self._horizons_s()))
            if self._measured:
                self._measured.history.forget_before(min([time_s[last - 1], *self._waiting[:1, 0]]))
        return Output(_joined(output.series), output.events)

    def finish(self) -> Output:
        twin = copy.deepcopy(self, {id(self._part): self._part})
        output = twin._release(np.repeat(self._waiting[-1:, 0], len(self._waiting)))
        output.events += twin._episodes.finish()
        return output

    def _horizons_s(self) -> Array:
        """For each waiting row that is due, the time of the last reading that it may use.

        A row is due once the next row is expected too late for it, which needs no clock.
        """
        time_s, usual_s = self._waiting[:, 0], self._waiting[:, 2]
        deadlines_s = time_s + self.delay_s + _SLACK_S
        longest_s = self.delay_s + 2 * _SLACK_S
        expected_s = time_s + np.minimum(np.maximum(usual_s, 2 * _SLACK_S), longest_s)
        due_at = np.maximum.accumulate(expected_s).searchsorted(deadlines_s, "right")
        due_at = np.maximum(due_at, np.arange(len(time_s)))
        is_due = due_at < len(time_s)
        return np.minimum(time_s[due_at[is_due]], deadlines_s[is_due])

    def _release(self, horizons_s: Array) -> Output:
        if not len(horizons_s):
            return Output()
        part = self._part
        rows, self._waiting = np.split(self._waiting, [len(horizons_s)])
        time_s, steps, gauge_pa = rows[:, 0], Steps(*rows[:, 1:4].T), rows[:, -1]
        measured = Measured.nothing(part, len(rows))
        if self._measured:
            measured = self._measured.estimate(time_s, horizons_s)
        wall = measured.wall
        if self._forward:
            forward = self._forward.step(time_s, steps, *rows[:, 5:].T)
            wall = BoreState(*np.where(measured.is_used.any(axis=1, keepdims=True), wall, forward))

        bore, hole = part.stresses(wall, gauge_pa)
        hottest_k = wall.mean_k.max(axis=1)
        usage = self._ledger.step(
            steps, hole.total_pa, wall.bore_k[:, part.holes], hottest_k, gauge_pa
        )
        mean_k = wall.mean_k.mean(axis=1)
        events = self._episodes.step(time_s, mean_k, gauge_pa, rows[:, 4], hole, usage)
        is_coarse = steps.usual_s > self._coarse_s
        events += self._sampling_notices(time_s, steps.usual_s, is_coarse)
        fields = results.numbers(part, wall, measured, bore, hole, usage)
        fields |= results.quality(part, wall, measured, gauge_pa, is_coarse)
        return Output([Series("header", part.name, time_s, fields)], events)

    def _sampling_notices(self, time_s: Array, usual_s: Array, is_coarse: Mask) -> list[Event]:
        part = self._part
        is_set, has_changed = self._coarse.step(time_s, is_coarse[:, None], ~is_coarse[:, None])
        events = []
        for row in np.flatnonzero(has_changed):
            state, message = "cleared", f"{part.name} is sampled fast enough again."
            if is_set[row, 0]:
                state = "raised"
                message = (
                    f"Sampling every {usual_s[row]:.0f} s is too coarse for the wall of "
                    f"{part.name}: stress and fatigue are rough, and short peaks are missed. "
                    f"Sample every {max(int(self._coarse_s), 1)} s or faster."
                )
            events.append(
                Event(
                    float(time_s[row]), "notice", part.name, "sampling_too_coarse", state, message
                )
            )
        return events

    def _stateful(self) -> dict[str, HeaderUsage | TransientDetector | StatefulFilter]:
        parts: dict[str, HeaderUsage | TransientDetector | StatefulFilter | None] = {
            "ledger": self._ledger,
            "episodes": self._episodes,
            "pace": self._pace,
            "coarse": self._coarse,
            "measured": self._measured,
            "forward": self._forward,
        }
        return {name: part for name, part in parts.items() if part}

    def state(self) -> State:
        parts = {name: part.state() for name, part in self._stateful().items()}
        return {"version": STATE_VERSION, "waiting": self._waiting.tolist(), **parts}

    def resume(self, state: State) -> list[str]:
        if state.get("version") != STATE_VERSION:
            raise InputError(
                f"The saved ledger of {self._part.name} has format {state.get('version')}, but "
                f"this boilermon reads format {STATE_VERSION}. Use the release that wrote it."
            )
        self._waiting = np.array(state["waiting"], dtype=float).reshape(-1, _COLUMNS)
        resets = []
        for name, part in self._stateful().items():
            if name not in state and part in (self._measured, self._forward):
                continue  # the config has gained wall sensors or a fluid temperature
            if isinstance(part, MeasuredWall):
                resets += part.resume(state[name])
            else:
                part.restore(state[name])
        return resets

    def capabilities(self) -> list[Capability]:
        return capabilities.capabilities(self._part)

    def assumptions(self) -> list[str]:
        return capabilities.assumptions(self._part)


def _firing(balance: BalanceResults) -> Array:
    """Return 1 where the boiler is fired, 0 where it is not, and NaN where that is unknown."""
    is_fired = ~balance.is_in_state(BoilerState.OFF)
    return np.where(balance.is_in_state(BoilerState.UNKNOWN), np.nan, is_fired)


def _joined(pieces: list[Series]) -> list[Series]:
    if len(pieces) < 2:
        return pieces
    first = pieces[0]
    fields = {name: np.concatenate([p.fields[name] for p in pieces]) for name in first.fields}
    return [Series(first.kind, first.asset, np.concatenate([p.time_s for p in pieces]), fields)]
