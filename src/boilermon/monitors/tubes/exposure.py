"""What a tube is exposed to on each row, from its own tags or from its stage's balance."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from boilermon.config import Config
from boilermon.config.assets.tube_laws import Tallermo
from boilermon.config.inputs import Input
from boilermon.core.records import BoilerState
from boilermon.monitors.base import Signals
from boilermon.monitors.links import BalanceResults, StageResults
from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask
from boilermon.physics.heat_transfer.tube_wall import (
    TURBULENT_REYNOLDS,
    TubeCondition,
    internal_htc,
)
from boilermon.physics.materials.corrosion import REFERENCE_GAS_K

# Metal above steam where no flux is known: Asgaryan's figure for a convective bank.
ESTIMATED_RISE_K = 40.0
_COLD = TubeCondition(ZERO_CELSIUS_K + 20, 1.0, 0.0)
_BOILING_K = ZERO_CELSIUS_K + 100
_HOTTEST_READING_K = ZERO_CELSIUS_K + 900  # beyond it the thermocouple has failed, or the tube has
_MOST_BELOW_STEAM_K = 50.0
_DEPRESSURISED_PA, _PRESSURISED_PA, _HIGHEST_PA = 0.1e6, 2e6, 60e6

Basis = Literal["thermocouple", "heat_flux", "estimate"]


@dataclass(frozen=True, slots=True)
class Rows:
    condition: Array  # the fields of Condition, by row; a cold tube's where not `good`
    good: Mask
    off: Mask  # known not to be in service
    low_flow: Mask
    deposit_m2k_w: Array
    blowing: Array  # 1, 0 or NaN


class Exposure:
    def __init__(self, config: Config, name: str) -> None:
        self._tube = tube = config.tubes[name]
        self._in_service_above_k = config.tube_life.in_service_above
        self._area_m2 = (
            config.boiler.stages[tube.stage].area if config.boiler and tube.stage else None
        )
        self.has_flux = bool(tube.heat_flux or tube.gas_film or self._area_m2)
        self.basis: Basis = "heat_flux" if self.has_flux and tube.has_steam_film else "estimate"
        if tube.metal_temperature:
            self.basis = "thermocouple"
        self.offset_k = tube.temperature_offset or 0.0
        if tube.temperature_offset is None and self.basis == "estimate":
            self.offset_k = ESTIMATED_RISE_K
        law = tube.corrosion
        self._blowers = (
            law.stripping(tube.stage, config.blowers) if isinstance(law, Tallermo) else []
        )

    def read(self, signals: Signals, balance: BalanceResults) -> Rows:
        tube, unknown = self._tube, signals.read(None)
        stage = balance.stages[tube.stage] if tube.stage else StageResults.unknown(len(unknown))
        cleanliness = balance.cleanliness[tube.stage].value if tube.stage else unknown

        def own_or(source: Input | None, from_stage: Array) -> Array:
            return signals.read(source) if source else from_stage

        absolute_pa = own_or(tube.pressure, stage.pressure_pa)
        gauge_pa = np.maximum(absolute_pa - signals.barometer_pa, 0.0)
        steam_k = own_or(tube.steam_temperature, stage.steam_out_k)
        gas_k = own_or(tube.gas_temperature, stage.gas_in_k)
        t_k = own_or(tube.metal_temperature, steam_k)
        # A thermocouple that has come loose or burnt out must not pass for a tube at ease.
        too_cold = t_k < stage.steam_in_k - _MOST_BELOW_STEAM_K
        too_cold |= (t_k < _BOILING_K) & (gauge_pa > _PRESSURISED_PA)
        t_k = np.where(too_cold | (t_k > _HOTTEST_READING_K), np.nan, t_k)

        gas_film = tube.flux_factor * (tube.gas_film or 0.0)
        if gas_film:
            flux = gas_film * (gas_k - np.where(np.isnan(steam_k), t_k, steam_k))
        else:
            mean_flux = stage.duty_w / (self._area_m2 or np.nan)
            flux = tube.flux_factor * own_or(tube.heat_flux, mean_flux)
        flux = np.maximum(flux, 0.0)

        off = self._off(balance, t_k, gauge_pa)
        good = np.isfinite(t_k) & (gauge_pa < _HIGHEST_PA)
        film_m2k_w, low_flow = np.zeros(len(t_k)), np.zeros(len(t_k), dtype=bool)
        modelled = np.full(len(t_k), self.basis == "heat_flux") & ~off
        if self.basis == "heat_flux" or (gas_film and tube.has_steam_film):
            film = np.full(len(t_k), tube.steam_film or np.nan)
            if not tube.steam_film:
                flow = own_or(tube.steam_flow, stage.flow_kg_s) / (tube.parallel_tubes or 1)
                bore_m = tube.outside_diameter - 2 * tube.wall
                film, reynolds = internal_htc(flow, bore_m, absolute_pa, steam_k)
                low_flow = modelled & (reynolds < TURBULENT_REYNOLDS)
            film_m2k_w = np.where(off | np.isnan(film), 0.0, 1 / film)
            # Without flow the metal tends to the gas, which a stated flux cannot describe.
            good &= ~modelled | (np.isfinite(flux + film) & ~(low_flow & (not gas_film)))

        values = TubeCondition(
            t_k + np.where(off, 0.0, self.offset_k),
            1.0 - modelled,
            gauge_pa,
            np.where(off | np.isnan(flux), 0.0, flux),
            np.full(len(t_k), gas_film),
            film_m2k_w,
            np.where(np.isnan(gas_k), REFERENCE_GAS_K, gas_k),
        )
        condition = np.array(values)
        condition[:, np.flatnonzero(~good)] = np.array(_COLD)[:, None]
        deposit_m2k_w = np.maximum(1 - cleanliness, 0.0) / stage.u_w_m2k
        return Rows(condition, good, off, low_flow, deposit_m2k_w, self._blowing(signals))

    def _off(self, balance: BalanceResults, t_k: Array, gauge_pa: Array) -> Mask:
        threshold_k = self._in_service_above_k
        seems_off = np.where(np.isnan(t_k), gauge_pa < _DEPRESSURISED_PA, t_k < threshold_k)
        is_unknown = balance.is_in_state(BoilerState.UNKNOWN)
        return balance.is_in_state(BoilerState.OFF) | (is_unknown & seems_off)

    def _blowing(self, signals: Signals) -> Array:
        if not self._blowers:
            return np.zeros(len(signals.time_s))
        running = np.array([signals.read(source) for source in self._blowers])
        return np.where((running > 0.5).any(axis=0), 1.0, 0.0 * running.sum(axis=0))
