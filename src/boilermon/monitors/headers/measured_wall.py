"""Estimates the temperatures of a wall from its thermocouples, by inverse heat conduction."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from boilermon.config import Config
from boilermon.core.records import Event
from boilermon.monitors.filters import FilterGroup
from boilermon.monitors.grouping import group_rows
from boilermon.monitors.headers.history import STEPS_AHEAD, Integers, ReadingHistory, SampleWindows
from boilermon.monitors.headers.model import HeaderModel
from boilermon.monitors.headers.sensors import WallSensorScreening
from boilermon.physics.basics import Array, Mask, slice_if_contiguous
from boilermon.physics.heat_transfer.inverse_conduction import (
    BoreState,
    InverseConductionSolver,
    SampleGrid,
    SensorLayout,
    get_solver,
)

_MIN_STEP_FOURIER = 0.01  # finer steps add no information about the bore
_BIN_WIDTH = 0.05  # of ln(step × diffusivity); the rows in one bin use the same solver
_REFERENCE_STEP_S = 10.0  # lies in the middle of a bin
_CONDUCTIVITY_SPAN_K = np.array([[-50.0], [0.0], [50.0]])


@dataclass(frozen=True, slots=True)
class InverseEstimate:
    """The wall on each row, and the readings from which it was estimated."""

    wall: BoreState
    is_used: Mask  # by row and sensor
    look_ahead_s: Array  # from each row to the newest reading used for it

    @classmethod
    def unknown(cls, model: HeaderModel, rows: int) -> Self:
        # Each angle's rows are contiguous in memory, which makes sums over the angles fast.
        wall = np.full((len(BoreState._fields), len(model.angles), rows), np.nan).swapaxes(1, 2)
        is_used = np.zeros((rows, len(model.header.sensors)), dtype=bool)
        return cls(BoreState(*wall), is_used, np.zeros(rows))


class MeasuredWall(FilterGroup):
    """Screens a header's wall readings, keeps the recent ones, and solves for the bore."""

    saved_attributes = {"sensors": "_screening", "history": "history"}

    def __init__(self, model: HeaderModel, config: Config) -> None:
        self._model, header = model, model.header
        self._layout = [f"{s.tag.text} {s.angle:.4f} {s.depth:.4f}" for s in header.sensors]
        self._lag_s = float(np.mean([config.tags[tag].lag for tag in header.wall_tags]))
        self._reference_step_m2 = _REFERENCE_STEP_S * model.typical_diffusivity_m2_s
        self._screening = WallSensorScreening(model, config)
        grid_s = max(header.delay / STEPS_AHEAD, _MIN_STEP_FOURIER * model.diffusion_time_s)
        self.history = ReadingHistory(len(header.sensors), grid_s)
        # Cached here too, because the headers of a fleet would overflow the shared cache.
        self._solver_key: tuple[SensorLayout, SampleGrid] | None = None
        self._solver: InverseConductionSolver | None = None

    def add_readings(self, time_s: Array, readings_k: Array) -> list[Event]:
        """Screen rows of readings and add them to the history. Returns the sensor events."""
        if not (has_any := np.isfinite(readings_k).any(axis=1)).any():
            return []
        status, events = self._screening.step(time_s[has_any], readings_k[has_any])
        self.history.add(time_s[has_any], readings_k[has_any], status)
        return events

    def estimate(self, time_s: Array, horizon_s: Array) -> InverseEstimate:
        """Estimate the wall at these times, each from the readings up to its horizon."""
        unknown = InverseEstimate.unknown(self._model, len(time_s))
        if not len(self.history):
            return unknown
        windows, wall = self.history.select_windows(time_s, horizon_s), unknown.wall
        step_m2 = windows.step_s * self._model.properties.diffusivity_m2_s(windows.reference_k)
        bins = np.round(np.log(step_m2 / self._reference_step_m2) / _BIN_WIDTH)
        lags = np.round(self._lag_s / windows.step_s, 1)
        sensor_sets = windows.is_used @ 2.0 ** np.arange(windows.is_used.shape[1])  # as bit masks
        keys = np.column_stack(
            [bins, windows.sample_counts, windows.samples_ahead, lags, sensor_sets]
        )
        for rows in (rows for rows in group_rows(keys) if sensor_sets[rows[0]]):
            step_bin, sample_count, samples_ahead, lag_steps, _ = keys[rows[0]].tolist()
            bin_m2 = self._reference_step_m2 * math.exp(step_bin * _BIN_WIDTH)
            grid = SampleGrid(bin_m2, int(sample_count), int(samples_ahead), lag_steps)
            solution, target_rows = self._solve(windows, rows, grid), slice_if_contiguous(rows)
            for field, values in zip(wall, solution, strict=True):
                field[target_rows] = values
        return InverseEstimate(wall, windows.is_used, windows.samples_ahead * windows.step_s)

    def _solve(self, windows: SampleWindows, rows: Integers, grid: SampleGrid) -> BoreState:
        """Solve rows that share a grid, with the steel's properties at each row's temperature."""
        steel, reference_k = self._model.properties, windows.reference_k[rows]
        # Kirchhoff's transform, to second order: the integral of the conductivity over
        # temperature obeys the conduction equation for a constant conductivity.
        cooler, middle, warmer = steel.conductivity_w_mk(reference_k + _CONDUCTIVITY_SPAN_K)
        curvature = ((warmer - cooler) / (2 * np.ptp(_CONDUCTIVITY_SPAN_K) * middle))[:, None]
        window_k = windows.resample(rows)
        if curvature.any():
            for sensor_k in window_k:
                sensor_k += curvature.T * sensor_k**2
        solver = self._get_solver(windows.is_used[rows[0]], grid)
        bore, mean, outer, hoop, axial = solver(window_k, windows.noise_k[rows])

        # Differences across the wall are proportional to 1 / diffusivity. The grid's diffusivity
        # was that of the outer surface, rounded to a bin.
        diffusivity_m2_s = steel.diffusivity_m2_s(reference_k + mean.mean(axis=1))
        correction = (grid.step_m2 / (windows.step_s[rows] * diffusivity_m2_s) - 1)[:, None]
        bore_shift = correction * (bore - outer).mean(axis=1, keepdims=True)
        mean_shift = correction * (mean - outer).mean(axis=1, keepdims=True)
        bore, mean = bore + bore_shift, mean + mean_shift

        def to_temperature_k(transformed: Array) -> Array:
            return np.asarray(reference_k[:, None] + transformed - curvature * transformed**2)

        stress_factor = 1 - curvature * (bore + mean)
        return BoreState(
            bore_k=to_temperature_k(bore),
            mean_k=to_temperature_k(mean),
            outer_k=to_temperature_k(outer),
            hoop_k=(hoop + mean_shift - bore_shift) * stress_factor,
            axial_k=(axial + mean_shift - bore_shift) * stress_factor,
        )

    def _get_solver(self, is_used: Mask, grid: SampleGrid) -> InverseConductionSolver:
        model = self._model
        sensors = [model.header.sensors[n] for n in np.flatnonzero(is_used)]
        layout = SensorLayout(
            model.cylinder,
            model.properties.poisson_ratio,
            model.header.bowing == "free",
            tuple(sensor.angle for sensor in sensors),
            tuple(sensor.depth for sensor in sensors),
            model.angles,
        )
        if self._solver is None or self._solver_key != (layout, grid):
            self._solver_key, self._solver = (layout, grid), get_solver(layout, grid)
        return self._solver
