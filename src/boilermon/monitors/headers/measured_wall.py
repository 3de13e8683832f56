"""The state of a wall that has thermocouples: screened, kept for a while, and inverted."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from boilermon.config import Config
from boilermon.core.records import Event
from boilermon.monitors.filters import FilterGroup
from boilermon.monitors.grouping import group_rows
from boilermon.monitors.headers.history import STEPS_AHEAD, History, Rows, Windows
from boilermon.monitors.headers.part import Part
from boilermon.monitors.headers.sensors import WallSensors
from boilermon.physics.basics import Array, Mask, compact
from boilermon.physics.heat_transfer.inverse_conduction import (
    BoreState,
    InverseConductionSolver,
    SampleGrid,
    SensorLayout,
    get_solver,
)

_FINEST_FOURIER = 0.01  # finer steps tell nothing more about the bore
_CLASS_WIDTH = 0.05  # steps times diffusivities this close share one estimator
_USUAL_STEP_S = 10.0  # lies in the middle of a class
_CONDUCTIVITY_SPAN_K = np.array([[-50.0], [0.0], [50.0]])


@dataclass(frozen=True, slots=True)
class Measured:
    wall: BoreState
    is_used: Mask  # by sensor
    ahead_s: Array  # how far past its row each estimate has looked

    @classmethod
    def nothing(cls, part: Part, rows: int) -> Self:
        # Each angle's rows lie side by side, which makes sums over the angles quick.
        wall = np.full((len(BoreState._fields), len(part.angles), rows), np.nan).swapaxes(1, 2)
        is_used = np.zeros((rows, len(part.header.sensors)), dtype=bool)
        return cls(BoreState(*wall), is_used, np.zeros(rows))


class MeasuredWall(FilterGroup):
    saved_attributes = {"sensors": "_sensors", "history": "history"}

    def __init__(self, part: Part, config: Config) -> None:
        self._part, header = part, part.header
        self._layout = [f"{s.tag.text} {s.angle:.4f} {s.depth:.4f}" for s in header.sensors]
        self._lag_s = float(np.mean([config.tags[tag].lag for tag in header.wall_tags]))
        self._usual_m2 = _USUAL_STEP_S * part.typical_diffusivity_m2_s
        self._sensors = WallSensors(part, config)
        grid_s = max(header.delay / STEPS_AHEAD, _FINEST_FOURIER * part.crossing_s)
        self.history = History(len(header.sensors), grid_s)
        # Kept here too, as the headers of a fleet would push each other out of the shared cache.
        self._in_use: tuple[SensorLayout, SampleGrid, InverseConductionSolver] | None = None

    def observe(self, time_s: Array, readings_k: Array) -> list[Event]:
        if not (has_any := np.isfinite(readings_k).any(axis=1)).any():
            return []
        verdict, events = self._sensors.step(time_s[has_any], readings_k[has_any])
        self.history.add(time_s[has_any], readings_k[has_any], verdict)
        return events

    def estimate(self, time_s: Array, horizon_s: Array) -> Measured:
        """The wall at these times, each from the readings up to its horizon."""
        unknown = Measured.nothing(self._part, len(time_s))
        if not len(self.history):
            return unknown
        windows, wall = self.history.windows(time_s, horizon_s), unknown.wall
        step_m2 = windows.step_s * self._part.properties.diffusivity_m2_s(windows.level_k)
        classes = np.round(np.log(step_m2 / self._usual_m2) / _CLASS_WIDTH)
        lags = np.round(self._lag_s / windows.step_s, 1)
        sensor_sets = windows.is_used @ 2.0 ** np.arange(windows.is_used.shape[1])
        keys = np.column_stack([classes, windows.samples, windows.ahead, lags, sensor_sets])
        for rows in (rows for rows in group_rows(keys) if sensor_sets[rows[0]]):
            step_class, samples, ahead, lag_steps, _ = keys[rows[0]].tolist()
            class_m2 = self._usual_m2 * math.exp(step_class * _CLASS_WIDTH)
            grid = SampleGrid(class_m2, int(samples), int(ahead), lag_steps)
            found, places = self._invert(windows, rows, grid), compact(rows)
            for field, values in zip(wall, found, strict=True):
                field[places] = values
        return Measured(wall, windows.is_used, windows.ahead * windows.step_s)

    def _invert(self, windows: Windows, rows: Rows, grid: SampleGrid) -> list[Array]:
        """The fields of BoreState, with the properties of the steel at each row's temperature."""
        part, steel, level_k = self._part, self._part.properties, windows.level_k[rows]
        sensors = [part.header.sensors[n] for n in np.flatnonzero(windows.is_used[rows[0]])]
        layout = SensorLayout(
            part.cylinder,
            steel.poisson_ratio,
            part.header.bowing == "free",
            tuple(sensor.angle for sensor in sensors),
            tuple(sensor.depth for sensor in sensors),
            part.angles,
        )
        # Kirchhoff's variable, the integral of conductivity, conducts as if that were constant.
        cooler, here, warmer = steel.conductivity_w_mk(level_k + _CONDUCTIVITY_SPAN_K)
        bend = ((warmer - cooler) / (2 * np.ptp(_CONDUCTIVITY_SPAN_K) * here))[:, None]
        window_k = windows.cut(rows)
        if bend.any():
            for sensor_k in window_k:
                sensor_k += bend.T * sensor_k**2
        if self._in_use is None or self._in_use[:2] != (layout, grid):
            self._in_use = layout, grid, get_solver(layout, grid)
        bore, mean, outer, hoop, axial = self._in_use[2](window_k, windows.noise_k[rows])

        # Differences across the wall go with 1 / diffusivity. The grid's was rounded to a class,
        # and was that of the outer surface.
        diffusivity_m2_s = steel.diffusivity_m2_s(level_k + mean.mean(axis=1))
        extra = (grid.step_m2 / (windows.step_s[rows] * diffusivity_m2_s) - 1)[:, None]
        at_bore, at_mean = (extra * (x - outer).mean(axis=1, keepdims=True) for x in (bore, mean))
        bore, mean = bore + at_bore, mean + at_mean
        temperatures_k = [level_k[:, None] + x - bend * x**2 for x in (bore, mean, outer)]
        stresses_k = [(x + at_mean - at_bore) * (1 - bend * (bore + mean)) for x in (hoop, axial)]
        return temperatures_k + stresses_k
