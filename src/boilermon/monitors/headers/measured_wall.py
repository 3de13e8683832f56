"""Keeps the last minutes of wall readings, and cuts the windows that the inverse method needs.

Rows may come at any pace. Each window is an even grid, laid over the readings by interpolation,
from the newest reading that its row may use back to some minutes before the row.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boilermon.config import Config
from boilermon.monitors.base import State
from boilermon.monitors.filters import Assembly, held, shifted
from boilermon.monitors.headers.pace import Pace
from boilermon.monitors.headers.part import Part
from boilermon.monitors.headers.sensors import WallSensors
from boilermon.physics.basics import Array, Mask
from boilermon.physics.inverse_conduction import WINDOW, BoreState, Grid, Layout, inverse_wall
from boilermon.records import Event

Rows = NDArray[np.intp]

_STEPS_AHEAD = 6
_STEPS_BEHIND, _LEAST_ROWS_BEHIND = sum(WINDOW) - 1 - _STEPS_AHEAD, 4
_WINDOW_SIZES = np.array([*range(1, 8), *np.cumsum(WINDOW)[6:]])  # few, so estimators are reused
_FINEST_FOURIER = 0.01  # finer steps tell nothing more about the bore
_CLASS_WIDTH = 0.05  # steps times diffusivities this close share one estimator
_USUAL_STEP_S = 10.0  # lies in the middle of a class
_SLACK = 1e-4  # keeps rounding errors from tipping a whole number of steps


@dataclass(frozen=True, slots=True)
class Measured:
    """NaN, or no sensors, where there is no estimate."""

    wall: BoreState
    sensors_used: Array
    ahead_s: Array


@dataclass(frozen=True, slots=True)
class _Windows:
    newest_s: Array
    step_s: Array
    samples: Rows
    ahead: Rows
    is_used: Mask  # by sensor
    offsets_k: Array
    noise_k: Array


class MeasuredWall(Assembly):
    def __init__(self, part: Part, config: Config) -> None:
        self._part, header = part, part.header
        self._layout = [f"{s.tag.text} {s.angle:.4f} {s.depth:.4f}" for s in header.sensors]
        self._grid_s = max(header.delay / _STEPS_AHEAD, _FINEST_FOURIER * part.crossing_s)
        self._lag_s = float(np.mean([config.tags[tag].lag for tag in header.wall_tags]))
        self._sensors, self._pace = WallSensors(part, config), Pace(self._grid_s)
        count = len(header.sensors)
        self.last_read_s, self.last_spoilt_s = np.full(count, np.nan), np.full(count, -np.inf)
        self.last_gap_s = np.array(-np.inf)
        # Rows that have any reading: time, then the readings, with holes bridged.
        self._history = np.empty((0, 1 + count))
        # For the newest of those: the usual step and when its unbroken run began; then, by sensor,
        # since when it can be used, whether its reading is sudden, its offset and its noise.
        self._verdicts = np.empty((0, 2 + 4 * count))

    def state(self) -> State:
        kept = {"history": self._history.tolist(), "verdicts": self._verdicts.tolist()}
        return super().state() | kept

    def restore(self, state: State) -> None:
        super().restore(state)
        if state.get("layout") == self._layout and state["history"]:
            self._history, self._verdicts = np.array(state["history"]), np.array(state["verdicts"])

    def observe(self, time_s: Array, readings_k: Array) -> list[Event]:
        is_read = np.isfinite(readings_k)
        if not (has_any := is_read.any(axis=1)).any():
            return []
        time_s, readings_k, is_read = time_s[has_any], readings_k[has_any], is_read[has_any]
        verdict, events = self._sensors.step(time_s, readings_k)
        steps, now_s = self._pace.step(time_s), time_s[:, None]
        is_gap = steps.since_last_s > steps.longest_s
        gap_s = np.maximum.accumulate(np.where(is_gap, time_s, self.last_gap_s))

        read_s = held(now_s, is_read, self.last_read_s)
        is_bridged = now_s - shifted(read_s, self.last_read_s) <= steps.longest_s[:, None]
        is_spoilt = verdict.spoils_past | (~is_bridged & ~(is_gap[:, None] & is_read))
        # The margin keeps spoilt readings out of the averages that fast rows are taken in.
        spoilt_s = np.where(is_spoilt, now_s + 2 * self._grid_s, self.last_spoilt_s)
        spoilt_s = np.maximum.accumulate(spoilt_s, axis=0)
        self.last_gap_s, self.last_read_s = np.array(gap_s[-1]), read_s[-1]
        self.last_spoilt_s = spoilt_s[-1]

        since_s = np.where(verdict.is_usable, np.maximum(spoilt_s, gap_s[:, None]), np.inf)
        by_sensor = [since_s, verdict.is_sudden, verdict.offsets_k, verdict.noise_k]
        self._verdicts = np.vstack(
            [self._verdicts, np.column_stack([steps.usual_s, gap_s, *by_sensor])]
        )
        self._history = np.vstack([self._history, np.column_stack([time_s, readings_k])])
        self._bridge_holes()
        return events

    def _bridge_holes(self) -> None:
        time_s, readings_k = self._history[:, 0], self._history[:, 1:]
        for column in np.flatnonzero(np.isnan(readings_k).any(axis=0)):
            is_known = np.isfinite(readings_k[:, column])
            if is_known.any():
                known = time_s[is_known], readings_k[is_known, column]
                readings_k[:, column] = np.interp(time_s, *known, right=np.nan)

    def forget_before(self, time_s: float) -> None:
        """Drop what no row from this time on will need."""
        times_s = self._history[:, 0]
        own = times_s.searchsorted(time_s, "right") - 1
        oldest = times_s.searchsorted(time_s - (_STEPS_BEHIND + 3) * self._grid_s) - 1
        self._verdicts = self._verdicts[max(own, 0) - len(times_s) :]
        self._history = self._history[max(min(oldest, own - _LEAST_ROWS_BEHIND - 1), 0) :]

    def estimate(self, time_s: Array, horizon_s: Array) -> Measured:
        """The wall at these times, each from the readings up to its horizon."""
        state = np.full((len(BoreState._fields), len(time_s), len(self._part.angles)), np.nan)
        if not len(self._history):
            return Measured(BoreState(*state), np.zeros(len(time_s)), np.zeros(len(time_s)))
        times_s, readings_k, averaged = self._averages()
        windows = self._windows(time_s, horizon_s, times_s, averaged)
        used = windows.is_used.sum(axis=1)

        own = np.minimum(
            times_s.searchsorted(np.minimum(time_s, windows.newest_s) - _SLACK), len(times_s) - 1
        )
        level_k = np.sum((readings_k[own] - windows.offsets_k) * windows.is_used, axis=1) / used
        step_m2 = windows.step_s * self._part.properties.diffusivity_m2_s(level_k)
        usual_m2 = _USUAL_STEP_S * self._part.typical_diffusivity_m2_s
        classes = np.round(np.log(step_m2 / usual_m2) / _CLASS_WIDTH)
        sensor_set = windows.is_used @ 2.0 ** np.arange(windows.is_used.shape[1])
        lags = np.round(self._lag_s / windows.step_s, 1)
        keys = np.column_stack([sensor_set, classes, windows.samples, windows.ahead, lags])
        for rows in _alike(keys, np.flatnonzero(used)):
            first, class_m2 = rows[0], usual_m2 * float(np.exp(classes[rows[0]] * _CLASS_WIDTH))
            grid = Grid(
                class_m2, int(windows.samples[first]), int(windows.ahead[first]), lags[first]
            )
            sensors = np.flatnonzero(windows.is_used[first])
            at_s = windows.newest_s[rows, None] - np.outer(
                windows.step_s[rows], range(grid.samples)
            )
            window_k = _interpolated(at_s, times_s, readings_k[:, sensors])
            window_k -= (windows.offsets_k[rows][:, sensors] + level_k[rows, None])[:, None]
            state[:, rows] = self._invert(
                sensors,
                grid,
                window_k,
                level_k[rows],
                windows.noise_k[rows],
                class_m2 / step_m2[rows],
            )
        return Measured(BoreState(*state), used, windows.ahead * windows.step_s)

    def _averages(self) -> tuple[Array, Array, Rows]:
        """Times and readings averaged over about one grid step, and how many rows that took."""
        table = np.nan_to_num(self._history)
        last = np.arange(len(table))
        counts = last + 1 - table[:, 0].searchsorted(table[:, 0] - 0.77 * self._grid_s)
        total = np.zeros_like(table)
        for back in range(1, counts.max()):
            total[back:] += (table[:-back] - table[back:]) * (counts[back:, None] > back)
        table += total / counts[:, None]
        return table[:, 0], table[:, 1:], counts

    def _windows(self, time_s: Array, horizon_s: Array, times_s: Array, averaged: Rows) -> _Windows:
        raw_s = self._history[:, 0]
        unjudged = len(raw_s) - len(self._verdicts)
        own = np.maximum(raw_s.searchsorted(time_s, "right") - 1, unjudged)
        runs_s = self._verdicts[:, 1]
        end_of_run = unjudged + runs_s.searchsorted(runs_s[own - unjudged], "right") - 1
        newest = np.clip(raw_s.searchsorted(horizon_s, "right") - 1, own, end_of_run)
        verdicts = self._verdicts[newest - unjudged]
        since_s, is_sudden, offsets_k, noise_k = np.hsplit(verdicts[:, 2:], 4)

        # A sudden reading is not believed until the next has followed it.
        is_sudden = (is_sudden > 0) & np.isfinite(since_s)
        waits = is_sudden.any(axis=1) & (raw_s[newest - 1] >= time_s) & (newest > own)
        newest = newest - waits
        is_in_reach = (raw_s[own] <= time_s) & (raw_s[newest] >= time_s)
        is_used = (
            (since_s <= time_s[:, None]) & is_in_reach[:, None] & (waits[:, None] | ~is_sudden)
        )

        ahead_s, usual_s = times_s[newest] - time_s, np.maximum(verdicts[:, 0], self._grid_s)
        ahead = np.clip(np.floor(ahead_s / usual_s + 0.5 + _SLACK), 0, _STEPS_AHEAD).astype(int)
        step_s = np.where(ahead > 0, ahead_s / ahead, usual_s)
        newest_s = np.where(ahead > 0, times_s[newest], np.minimum(time_s, times_s[newest]))

        # The window is as long as most of the sensors allow; any with a shorter past sits out.
        ranked_s = np.sort(np.where(is_used, since_s, np.inf), axis=1)
        most_s = ranked_s[np.arange(len(time_s)), is_used.sum(axis=1) // 2]
        reach_s = raw_s[np.maximum(own - _LEAST_ROWS_BEHIND, 0)]
        start_s = np.maximum(np.minimum(time_s - _STEPS_BEHIND * self._grid_s, reach_s), most_s)
        is_used &= since_s <= start_s[:, None]
        available = np.floor((newest_s - start_s) / step_s + _SLACK) + 1
        fitting = _WINDOW_SIZES[np.maximum(_WINDOW_SIZES.searchsorted(available, "right") - 1, 0)]

        variance_k2 = np.sum(noise_k**2 * is_used, axis=1) / is_used.sum(axis=1)
        # Averaging does not remove rounding or hum, so it is given only part of the credit.
        noise_k = np.sqrt(variance_k2) / averaged[newest] ** 0.3
        return _Windows(newest_s, step_s, fitting, ahead, is_used, offsets_k, noise_k)

    def _invert(
        self,
        sensors: Rows,
        grid: Grid,
        window_k: Array,
        level_k: Array,
        noise_k: Array,
        slower: Array,
    ) -> list[Array]:
        """``slower`` is the grid's diffusivity over the true one."""
        part, steel = self._part, self._part.properties
        chosen = [part.header.sensors[sensor] for sensor in sensors]
        layout = Layout(
            part.cylinder,
            steel.poisson_ratio,
            part.header.bowing == "free",
            tuple(sensor.angle for sensor in chosen),
            tuple(sensor.depth for sensor in chosen),
            part.angles,
        )
        # Kirchhoff's variable, the integral of conductivity, conducts as if that were constant.
        cooler, here, warmer = steel.conductivity_w_mk(level_k + np.array([[-50], [0], [50]]))
        bend = ((warmer - cooler) / (200 * here))[:, None]
        if bend.any():
            window_k *= 1 + bend[:, None] * window_k
        found = inverse_wall(layout, grid)(window_k, noise_k)
        # Differences across the wall go with 1 / diffusivity, which mends most of its rounding.
        extra = slower[:, None] - 1
        bore, mean = (
            x + extra * (x - found.outer_k).mean(axis=1, keepdims=True) for x in found[:2]
        )
        stress = extra * (found.mean_k - found.bore_k).mean(axis=1, keepdims=True)
        temperatures_k = [level_k[:, None] + x - bend * x**2 for x in (bore, mean, found.outer_k)]
        stresses = [(x + stress) * (1 - bend * (bore + mean)) for x in found[3:]]
        return temperatures_k + stresses


def _alike(keys: Array, rows: Rows) -> list[Rows]:
    """The rows in groups that have equal keys."""
    rows = rows[np.lexsort(keys[rows].T)]
    changes = np.flatnonzero(np.diff(keys[rows], axis=0).any(axis=1)) + 1
    return np.split(rows, changes) if len(rows) else []


def _interpolated(at_s: Array, times_s: Array, readings_k: Array) -> Array:
    place = np.interp(at_s, times_s, np.arange(len(times_s)))
    before = place.astype(int)
    window_k: Array = readings_k.take(before, axis=0)
    if (share := place - before).any():
        after_k = readings_k.take(before + 1, axis=0, mode="clip")
        window_k += share[:, :, None] * (after_k - window_k)
    return window_k
