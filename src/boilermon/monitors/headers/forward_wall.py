"""Estimates the temperatures of a wall without thermocouples from the fluid inside it."""

import math

import numpy as np

from boilermon.config import Config
from boilermon.monitors.filters import StatefulFilter, shift_rows
from boilermon.monitors.headers.model import HeaderModel
from boilermon.monitors.headers.sample_interval import SampleIntervals
from boilermon.physics.basics import Array
from boilermon.physics.fluids import steam
from boilermon.physics.heat_transfer.internal_htc import CONDENSING_HTC_W_M2K, pipe_htc_w_m2k
from boilermon.physics.heat_transfer.inverse_conduction import BoreState
from boilermon.physics.heat_transfer.radial_conduction import RADIAL_NODES, transition_matrix
from boilermon.physics.stress.cylinder import RadialMesh

_VENTED_PA = 30e3  # gauge; below this the header may hold air, so it need not be at saturation
_MAX_FLUID_K = 1300
# The vector that is advanced holds the rings from the bore outwards, then the fluid temperature
# at the start and at the end of the interval. All but the last entry are saved.
_BORE, _MID_WALL, _OUTER = 0, RADIAL_NODES // 2, RADIAL_NODES - 1
_FLUID_START, _FLUID_END = RADIAL_NODES, RADIAL_NODES + 1


class ForwardWall(StatefulFilter):
    """Solves radial conduction from the fluid into the wall, row by row."""

    saved_attributes = {
        "last_time_s": "_last_time_s",
        "last_reading_k": "_last_reading_k",
        "last_wall_k": "_last_wall_k",
    }

    def __init__(self, model: HeaderModel, config: Config) -> None:
        self._model, fluid = model, model.header.fluid_temperature
        self._lag_s = sum(w * config.tags[tag].lag for tag, w in fluid.weights) if fluid else 0.0
        self._mean_weights = RadialMesh(model.cylinder, RADIAL_NODES).mean()
        kelvins = np.arange(_MAX_FLUID_K + 1)  # look-up tables keep the loop over rows fast
        self._conductivities = model.properties.conductivity_w_mk(kelvins).tolist()
        self._diffusivities = model.properties.diffusivity_m2_s(kelvins).tolist()
        self._last_time_s, self._last_reading_k = np.array(-np.inf), np.array(np.nan)
        self._last_wall_k = np.full(_FLUID_END, np.nan)

    def step(
        self,
        time_s: Array,
        intervals: SampleIntervals,
        reading_k: Array,
        flow_kg_s: Array,
        pressure_pa: Array,
        gauge_pa: Array,
    ) -> BoreState:
        """Return the wall on each row. After a gap it restarts uniform at the fluid temperature."""
        header = self._model.header
        boiling_k = steam.saturation_temperature_k(pressure_pa)
        saturation_k = np.where(gauge_pa > _VENTED_PA, boiling_k, np.nan)
        fluid_k = saturation_k
        if header.fluid_temperature:
            change_k = reading_k - shift_rows(reading_k, self._last_reading_k)
            fluid_k = reading_k + self._lag_s * np.nan_to_num(change_k / intervals.elapsed_s)
            self._last_reading_k = np.array(reading_k[-1])
        htc_w_m2k = self._htc_w_m2k(flow_kg_s, pressure_pa, fluid_k, boiling_k)
        is_steam = (fluid_k > saturation_k - 5) & (not header.holds_water)
        dew_point_k = np.where(is_steam, saturation_k, -np.inf)

        profiles_k = self._solve_profiles(time_s, intervals, fluid_k, htc_w_m2k, dew_point_k)
        bore_k, mean_k = profiles_k[:, _BORE], profiles_k @ self._mean_weights

        def at_every_angle(values: Array) -> Array:
            return np.tile(values[:, None], len(self._model.angles))

        return BoreState(
            bore_k=at_every_angle(bore_k),
            mean_k=at_every_angle(mean_k),
            outer_k=at_every_angle(profiles_k[:, _OUTER]),
            hoop_k=at_every_angle(mean_k - bore_k),
            axial_k=at_every_angle(mean_k - bore_k),
        )

    def _htc_w_m2k(
        self, flow_kg_s: Array, pressure_pa: Array, fluid_k: Array, boiling_k: Array
    ) -> Array:
        """Return the heat transfer coefficient at the bore, without condensation."""
        model, header = self._model, self._model.header
        if header.fluid_htc or not header.fluid_flow:
            return np.full(len(fluid_k), header.fluid_htc or model.design_htc_w_m2k)
        # A reading just on the wrong side of saturation would give the other phase's properties.
        if header.holds_water:
            phase_k = np.fmin(fluid_k, boiling_k - 1)
        else:
            phase_k = np.fmax(fluid_k, boiling_k + 1)
        return pipe_htc_w_m2k(flow_kg_s, 2 * model.cylinder.bore_radius_m, pressure_pa, phase_k)

    def _solve_profiles(
        self,
        time_s: Array,
        intervals: SampleIntervals,
        fluid_k: Array,
        htc_w_m2k: Array,
        dew_point_k: Array,
    ) -> Array:
        """Return the temperature of each ring on each row; NaN where an input is unknown."""
        cylinder, profiles_k = self._model.cylinder, np.full((len(time_s), RADIAL_NODES), np.nan)
        wall_k, last_s = np.append(self._last_wall_k, np.nan), float(self._last_time_s)
        rows = np.flatnonzero((fluid_k > 0) & (fluid_k < _MAX_FLUID_K) & np.isfinite(htc_w_m2k))
        columns = [time_s, intervals.gap_threshold_s, fluid_k, htc_w_m2k, dew_point_k]
        inputs = np.column_stack(columns)[rows].tolist()
        for row, (now_s, gap_threshold_s, now_k, htc, dew_k) in zip(rows, inputs, strict=True):
            if now_s - last_s > gap_threshold_s:
                wall_k[:] = now_k
            else:
                bore_k, kelvin = wall_k[_BORE], math.floor(wall_k[_MID_WALL] + 1e-6)
                wall_k[_FLUID_END] = now_k
                if CONDENSING_HTC_W_M2K * (dew_k - bore_k) > htc * abs(now_k - bore_k):
                    htc, wall_k[_FLUID_START:] = CONDENSING_HTC_W_M2K, dew_k
                step_m2 = (now_s - last_s) * self._diffusivities[kelvin]
                matrix = transition_matrix(cylinder, htc / self._conductivities[kelvin], step_m2)
                wall_k[:RADIAL_NODES], wall_k[_FLUID_START] = matrix @ wall_k, now_k
            profiles_k[row], last_s = wall_k[:RADIAL_NODES], now_s
        self._last_time_s, self._last_wall_k = np.array(last_s), wall_k[:_FLUID_END]
        return profiles_k
