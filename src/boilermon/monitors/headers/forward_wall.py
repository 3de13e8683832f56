"""Estimates a wall that has no thermocouple from the fluid inside it."""

import math

import numpy as np

from boilermon.config import Config
from boilermon.monitors.filters import StatefulFilter, shift_rows
from boilermon.monitors.headers.part import Part
from boilermon.monitors.headers.sample_interval import Steps
from boilermon.physics.basics import Array
from boilermon.physics.fluids import steam
from boilermon.physics.heat_transfer.internal_htc import CONDENSING_HTC_W_M2K, pipe_htc_w_m2k
from boilermon.physics.heat_transfer.inverse_conduction import BoreState
from boilermon.physics.heat_transfer.radial_conduction import RINGS, advance
from boilermon.physics.stress.cylinder import Rings

_VENTED_PA = 30e3  # gauge; below this the part may hold air, and saturation means nothing
_HOTTEST_K = 1300


class ForwardWall(StatefulFilter):
    saved_attributes = {
        "last_time_s": "last_time_s",
        "last_reading_k": "last_reading_k",
        "last_wall_k": "last_wall_k",
    }

    def __init__(self, part: Part, config: Config) -> None:
        self._part, fluid = part, part.header.fluid_temperature
        self._lag_s = sum(w * config.tags[tag].lag for tag, w in fluid.weights) if fluid else 0.0
        self._mean = Rings(part.cylinder, RINGS).mean()
        kelvins = np.arange(_HOTTEST_K + 1)  # tables, as the loop over rows must be quick
        self._conductivities = part.properties.conductivity_w_mk(kelvins).tolist()
        self._diffusivities = part.properties.diffusivity_m2_s(kelvins).tolist()
        self.last_time_s, self.last_reading_k = np.array(-np.inf), np.array(np.nan)
        self.last_wall_k = np.full(RINGS + 1, np.nan)  # from the bore out, and then the fluid

    def step(
        self,
        time_s: Array,
        steps: Steps,
        reading_k: Array,
        flow_kg_s: Array,
        pressure_pa: Array,
        gauge_pa: Array,
    ) -> BoreState:
        """After a gap the wall starts again as uniform, at the temperature of the fluid."""
        header, cylinder = self._part.header, self._part.cylinder
        boiling_k = steam.saturation_temperature_k(pressure_pa)
        saturation_k = np.where(gauge_pa > _VENTED_PA, boiling_k, np.nan)
        fluid_k = saturation_k
        if header.fluid_temperature:
            rate_k_s = (reading_k - shift_rows(reading_k, self.last_reading_k)) / steps.since_last_s
            fluid_k = reading_k + self._lag_s * np.nan_to_num(rate_k_s)
            self.last_reading_k = np.array(reading_k[-1])
        films = np.full(len(time_s), header.film_coefficient or self._part.design_film_w_m2k)
        if header.fluid_flow and not header.film_coefficient:
            # A reading a hair on the wrong side of saturation would give the other phase.
            phase_k = (
                np.fmin(fluid_k, boiling_k - 1)
                if header.holds_water
                else np.fmax(fluid_k, boiling_k + 1)
            )
            films = pipe_htc_w_m2k(flow_kg_s, 2 * cylinder.bore_radius_m, pressure_pa, phase_k)
        is_steam = (fluid_k > saturation_k - 5) & (not header.holds_water)
        dew_k = np.where(is_steam, saturation_k, -np.inf)

        profiles_k = np.full((len(time_s), RINGS), np.nan)
        wall_k, last_s = np.append(self.last_wall_k, np.nan), float(self.last_time_s)
        rows = np.flatnonzero((fluid_k > 0) & (fluid_k < _HOTTEST_K) & np.isfinite(films))
        inputs = np.column_stack([time_s, steps.longest_s, fluid_k, films, dew_k])[rows].tolist()
        for row, (now_s, longest_s, now_k, film, condenses_k) in zip(rows, inputs, strict=True):
            if now_s - last_s > longest_s:
                wall_k[:] = now_k
            else:
                bore_k, middle = wall_k[0], math.floor(wall_k[RINGS // 2] + 1e-6)
                wall_k[-1] = now_k
                if CONDENSING_HTC_W_M2K * (condenses_k - bore_k) > film * abs(now_k - bore_k):
                    film, wall_k[-2:] = CONDENSING_HTC_W_M2K, condenses_k
                step_m2 = (now_s - last_s) * self._diffusivities[middle]
                matrix = advance(cylinder, film / self._conductivities[middle], step_m2)
                wall_k[:RINGS], wall_k[RINGS] = matrix @ wall_k, now_k
            profiles_k[row], last_s = wall_k[:RINGS], now_s
        self.last_time_s, self.last_wall_k = np.array(last_s), wall_k[:-1]

        inner_k, mean_k = profiles_k[:, 0], profiles_k @ self._mean
        columns = (inner_k, mean_k, profiles_k[:, -1], mean_k - inner_k, mean_k - inner_k)
        return BoreState(*(np.tile(x[:, None], len(self._part.angles)) for x in columns))
