"""The monitor of one header or drum. It holds each row back until later readings have arrived."""

import copy
from itertools import pairwise

import numpy as np

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.core.fields.header import FIELDS
from boilermon.core.messages import Message
from boilermon.core.records import BoilerState, Capability, Event, Output, Series
from boilermon.monitors.base import Monitor, Signals, State
from boilermon.monitors.filters import Latch
from boilermon.monitors.headers.capabilities import list_assumptions, list_capabilities
from boilermon.monitors.headers.forward_wall import ForwardWall
from boilermon.monitors.headers.history import decode_table
from boilermon.monitors.headers.measured_wall import InverseEstimate, MeasuredWall
from boilermon.monitors.headers.model import HeaderModel
from boilermon.monitors.headers.results import collect_results, grade_results
from boilermon.monitors.headers.sample_interval import SampleIntervals, SampleIntervalTracker
from boilermon.monitors.headers.transients import TransientDetector
from boilermon.monitors.headers.usage import HeaderUsage
from boilermon.monitors.links import BalanceResults, Links
from boilermon.physics.basics import Array, Mask
from boilermon.physics.heat_transfer.inverse_conduction import BoreState

STATE_VERSION = 1
_MAX_CHUNK_ROWS = 4096  # bounds the memory that the windows take
_TOLERANCE_S = 1e-3
_MIN_INTERVAL_S = 20.0  # so that about a minute without rows never counts as unobserved
# The longest adequate sample interval, as a Fourier number. The inverse method needs a shorter
# one because it differentiates the readings.
_MAX_FOURIER_MEASURED, _MAX_FOURIER_FORWARD = 0.1, 0.3
_COARSE_SAMPLING_CLEARS_S = 600.0

# The columns of the rows that are held back. They are saved in this order.
_COLUMNS = (
    _TIME,
    _ELAPSED,
    _TYPICAL_INTERVAL,
    _GAP_THRESHOLD,
    _FIRING,
    _FLUID_TEMPERATURE,
    _FLUID_FLOW,
    _ABSOLUTE_PRESSURE,
    _GAUGE_PRESSURE,
) = range(9)


class HeaderMonitor(Monitor):
    """Calculates the wall temperatures, stresses and life usage of one thick-walled part."""

    def __init__(self, name: str, config: Config) -> None:
        self.key = f"header:{name}"
        self._model = model = HeaderModel(name, config)
        header = model.header
        self.delay_s = header.delay if header.sensors else 0.0
        self._measured = MeasuredWall(model, config) if header.sensors else None
        has_fluid = header.fluid_temperature or not header.sensors
        self._forward = ForwardWall(model, config) if has_fluid else None
        max_fourier = _MAX_FOURIER_MEASURED if header.sensors else _MAX_FOURIER_FORWARD
        self._max_interval_s = model.diffusion_time_s * max_fourier
        self._intervals = SampleIntervalTracker(_MIN_INTERVAL_S)
        self._coarse_sampling = Latch(1, 0.0, _COARSE_SAMPLING_CLEARS_S)
        self._usage, self._transients = HeaderUsage(model), TransientDetector(model)
        self._pending = np.empty((0, len(_COLUMNS)))

    def step(self, signals: Signals, links: Links) -> Output:
        time_s, rows = signals.time_s, self._read_rows(signals, links.balance)
        readings_k = np.array([signals.read(sensor.tag) for sensor in self._model.header.sensors]).T
        output = Output()
        for first, end in pairwise([*range(0, len(rows), _MAX_CHUNK_ROWS), len(rows)]):
            chunk = slice(first, end)
            if self._measured:
                output.events += self._measured.add_readings(time_s[chunk], readings_k[chunk])
            self._pending = np.vstack([self._pending, rows[chunk]])
            output.extend(self._process_pending(self._horizons_s()))
            if self._measured:
                oldest_needed_s = min([time_s[end - 1], *self._pending[:1, _TIME]])
                self._measured.history.discard_before(oldest_needed_s)
        return Output(_concatenate(output.series), output.events)

    def finish(self) -> Output:
        clone = copy.deepcopy(self, {id(self._model): self._model})
        output = clone._process_pending(np.repeat(self._pending[-1:, _TIME], len(self._pending)))
        output.events += clone._transients.finish()
        return output

    def _read_rows(self, signals: Signals, balance: BalanceResults) -> Array:
        header, intervals = self._model.header, self._intervals.step(signals.time_s)
        rows = np.empty((len(signals.time_s), len(_COLUMNS)))
        rows[:, _TIME] = signals.time_s
        rows[:, _ELAPSED] = intervals.elapsed_s
        rows[:, _TYPICAL_INTERVAL] = intervals.typical_s
        rows[:, _GAP_THRESHOLD] = intervals.gap_threshold_s
        rows[:, _FIRING] = _firing(balance)
        rows[:, _FLUID_TEMPERATURE] = signals.read(header.fluid_temperature)
        rows[:, _FLUID_FLOW] = signals.read(header.fluid_flow)
        rows[:, _ABSOLUTE_PRESSURE] = signals.read(header.pressure)
        rows[:, _GAUGE_PRESSURE] = signals.read_gauge(header.pressure)
        return rows

    def _horizons_s(self) -> Array:
        """Return, for each pending row that is due, the time of the last reading it may use.

        A row is due once the next row is expected after its deadline. This needs no clock.
        """
        time_s, typical_s = self._pending[:, _TIME], self._pending[:, _TYPICAL_INTERVAL]
        deadlines_s = time_s + self.delay_s + _TOLERANCE_S
        max_wait_s = self.delay_s + 2 * _TOLERANCE_S
        expected_s = time_s + np.minimum(np.maximum(typical_s, 2 * _TOLERANCE_S), max_wait_s)
        due_at = np.maximum.accumulate(expected_s).searchsorted(deadlines_s, "right")
        due_at = np.maximum(due_at, np.arange(len(time_s)))
        is_due = due_at < len(time_s)
        return np.minimum(time_s[due_at[is_due]], deadlines_s[is_due])

    def _process_pending(self, horizons_s: Array) -> Output:
        """Calculate the oldest pending rows, one for each horizon, and remove them."""
        if not len(horizons_s):
            return Output()
        model = self._model
        rows, self._pending = np.split(self._pending, [len(horizons_s)])
        time_s, gauge_pa = rows[:, _TIME], rows[:, _GAUGE_PRESSURE]
        intervals = SampleIntervals(
            elapsed_s=rows[:, _ELAPSED],
            typical_s=rows[:, _TYPICAL_INTERVAL],
            gap_threshold_s=rows[:, _GAP_THRESHOLD],
        )
        inverse = InverseEstimate.unknown(model, len(rows))
        if self._measured:
            inverse = self._measured.estimate(time_s, horizons_s)
        wall = inverse.wall
        if self._forward:
            fluid_k, flow_kg_s = rows[:, _FLUID_TEMPERATURE], rows[:, _FLUID_FLOW]
            forward = self._forward.step(
                time_s, intervals, fluid_k, flow_kg_s, rows[:, _ABSOLUTE_PRESSURE], gauge_pa
            )
            wall = BoreState(*np.where(inverse.is_used.any(axis=1, keepdims=True), wall, forward))

        bore, hole = model.stresses(wall, gauge_pa)
        hole_k, hottest_k = wall.bore_k[:, model.hole_columns], wall.mean_k.max(axis=1)
        usage = self._usage.step(intervals, hole.total_pa, hole_k, hottest_k, gauge_pa)
        mean_k = wall.mean_k.mean(axis=1)
        events = self._transients.step(time_s, mean_k, gauge_pa, rows[:, _FIRING], hole, usage)
        is_coarse = intervals.typical_s > self._max_interval_s
        events += self._report_sampling(time_s, intervals.typical_s, is_coarse)
        values = collect_results(model, wall, inverse, bore, hole, usage)
        values |= grade_results(model, wall, inverse, gauge_pa, is_coarse)
        return Output([FIELDS.publish(model.name, time_s, values)], events)

    def _report_sampling(self, time_s: Array, typical_s: Array, is_coarse: Mask) -> list[Event]:
        """Return a notice whenever the sampling becomes too coarse, or adequate again."""
        name, column = self._model.name, is_coarse[:, None]
        is_set, has_changed = self._coarse_sampling.step(time_s, column, ~column)
        events = []
        for row in np.flatnonzero(has_changed):
            state = "raised" if is_set[row, 0] else "cleared"
            if state == "raised":
                message = Message(
                    "{header:asset} is sampled every {interval_s:.0f} s, which is too coarse for "
                    "its wall: stress and fatigue are approximate, and short peaks are missed. "
                    "Sample every {max_interval_s} s or faster.",
                    header=name,
                    interval_s=typical_s[row],
                    max_interval_s=max(int(self._max_interval_s), 1),
                )
            else:
                message = Message("{header:asset} is sampled fast enough again.", header=name)
            now_s = float(time_s[row])
            events.append(Event(now_s, "notice", name, "sampling_too_coarse", state, message))
        return events

    def state(self) -> State:
        state = {
            "version": STATE_VERSION,
            "waiting": self._pending.tolist(),
            "ledger": self._usage.state(),
            "episodes": self._transients.state(),
            "pace": self._intervals.state(),
            "coarse": self._coarse_sampling.state(),
        }
        if self._measured:
            state["measured"] = self._measured.state()
        if self._forward:
            state["forward"] = self._forward.state()
        return state

    def resume(self, state: State) -> list[str]:
        if state.get("version") != STATE_VERSION:
            raise InputError(
                f"The saved state of header {self._model.name} has format {state.get('version')}, "
                f"but this release reads format {STATE_VERSION}. Use the release that wrote it."
            )
        self._pending = decode_table(state, "waiting", len(_COLUMNS))
        self._intervals.restore(state["pace"])
        self._coarse_sampling.restore(state["coarse"])
        self._transients.restore(state["episodes"])
        changes = []
        have_holes_moved = self._usage.restore(state["ledger"])
        if have_holes_moved:
            self._transients.merge_holes()
            changes.append(
                "the hole positions have changed, so every hole continues from the fatigue "
                "history of the worst earlier hole"
            )
        return changes + self._resume_wall(state)

    def _resume_wall(self, state: State) -> list[str]:
        """Restore the two wall estimates. One that is new in the config has no state to lose."""
        changes = []
        if "measured" in state and self._measured:
            reasons = self._measured.resume(state["measured"])
            changes += [f"for the wall thermocouples, {reason}" for reason in reasons]
        elif "measured" in state:
            changes.append(
                "the wall thermocouples are no longer in the config, so their offsets and recent "
                "readings were discarded"
            )
        if "forward" in state and self._forward:
            self._forward.restore(state["forward"])
        elif "forward" in state:
            changes.append(
                "the config has wall thermocouples and no fluid temperature, so the forward "
                "estimate of the wall was discarded"
            )
        return changes

    def capabilities(self) -> list[Capability]:
        return list_capabilities(self._model)

    def assumptions(self) -> list[str]:
        return list_assumptions(self._model)


def _firing(balance: BalanceResults) -> Array:
    """Return 1 where the boiler is fired, 0 where it is not, and NaN where that is unknown."""
    is_fired = ~balance.is_in_state(BoilerState.OFF)
    return np.where(balance.is_in_state(BoilerState.UNKNOWN), np.nan, is_fired)


def _concatenate(chunks: list[Series]) -> list[Series]:
    """Join the series of consecutive chunks into at most one."""
    if len(chunks) < 2:
        return chunks
    first = chunks[0]
    fields = {name: np.concatenate([c.fields[name] for c in chunks]) for name in first.fields}
    return [Series(first.kind, first.asset, np.concatenate([c.time_s for c in chunks]), fields)]
