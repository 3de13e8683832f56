"""Reads a tube's operating condition on each row, from its own tags or from its stage's balance."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from boilermon.config import Config
from boilermon.config.assets.tube_laws import TallermoLaw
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
_COLD_TUBE = TubeCondition(temperature_k=ZERO_CELSIUS_K + 20, measured=1.0, pressure_pa=0.0)
_BOILING_K = ZERO_CELSIUS_K + 100
_MAX_READING_K = ZERO_CELSIUS_K + 900  # above it the thermocouple has failed, or the tube has
_MAX_BELOW_STEAM_K = 50.0
_DEPRESSURISED_PA, _PRESSURISED_PA, _MAX_PRESSURE_PA = 0.1e6, 2e6, 60e6

MetalTemperatureSource = Literal["thermocouple", "heat_flux", "estimate"]


@dataclass(frozen=True, slots=True)
class ExposureRows:
    """What a tube is exposed to on each row of a block."""

    condition: Array  # by field of TubeCondition and row; a cold tube's where not `is_good`
    is_good: Mask
    is_off: Mask  # known to be out of service
    has_low_flow: Mask
    deposit_m2k_w: Array
    blowing: Array  # 1 while a sootblower strips the tube's scale, else 0; NaN if unknown


class TubeExposure:
    """Turns signals into the temperature, pressure and heat flux of one tube."""

    def __init__(self, config: Config, name: str) -> None:
        self._tube = tube = config.tubes[name]
        self._in_service_above_k = config.tube_life.in_service_above
        self._area_m2 = (
            config.boiler.stages[tube.stage].area if config.boiler and tube.stage else None
        )
        self.has_flux = bool(tube.heat_flux or tube.gas_htc or self._area_m2)
        self.source: MetalTemperatureSource = "estimate"
        if tube.metal_temperature:
            self.source = "thermocouple"
        elif self.has_flux and tube.has_steam_htc:
            self.source = "heat_flux"
        self.offset_k = tube.temperature_offset or 0.0
        if tube.temperature_offset is None and self.source == "estimate":
            self.offset_k = ESTIMATED_RISE_K
        law = tube.corrosion
        self._blowers = (
            law.cleaning_signals(tube.stage, config.blowers) if isinstance(law, TallermoLaw) else []
        )

    def read(self, signals: Signals, balance: BalanceResults) -> ExposureRows:
        """Return the exposure on each row. The tube's own tags take precedence over its stage."""
        tube, unknown, count = self._tube, signals.read(None), len(signals.time_s)
        stage = balance.stages[tube.stage] if tube.stage else StageResults.unknown(count)
        cleanliness = balance.cleanliness[tube.stage].value if tube.stage else unknown

        def read_or(source: Input | None, default: Array) -> Array:
            return signals.read(source) if source else default

        absolute_pa = read_or(tube.pressure, stage.pressure_pa)
        gauge_pa = np.maximum(absolute_pa - signals.barometer_pa, 0.0)
        steam_k = read_or(tube.steam_temperature, stage.steam_out_k)
        gas_k = read_or(tube.gas_temperature, stage.gas_in_k)
        tube_k = read_or(tube.metal_temperature, steam_k)
        # A detached or burnt-out thermocouple must not be mistaken for a cool tube.
        is_too_cold = tube_k < stage.steam_in_k - _MAX_BELOW_STEAM_K
        is_too_cold |= (tube_k < _BOILING_K) & (gauge_pa > _PRESSURISED_PA)
        tube_k = np.where(is_too_cold | (tube_k > _MAX_READING_K), np.nan, tube_k)

        gas_htc_w_m2k = tube.flux_factor * (tube.gas_htc or 0.0)
        if gas_htc_w_m2k:
            flux_w_m2 = gas_htc_w_m2k * (gas_k - np.where(np.isnan(steam_k), tube_k, steam_k))
        else:
            mean_flux_w_m2 = stage.duty_w / (self._area_m2 or np.nan)
            flux_w_m2 = tube.flux_factor * read_or(tube.heat_flux, mean_flux_w_m2)
        flux_w_m2 = np.maximum(flux_w_m2, 0.0)

        is_off = self._is_off(balance, tube_k, gauge_pa)
        is_good = np.isfinite(tube_k) & (gauge_pa < _MAX_PRESSURE_PA)
        steam_side_m2k_w, has_low_flow = np.zeros(count), np.zeros(count, dtype=bool)
        is_modelled = np.full(count, self.source == "heat_flux") & ~is_off
        if self.source == "heat_flux" or (gas_htc_w_m2k and tube.has_steam_htc):
            steam_htc_w_m2k = np.full(count, tube.steam_htc or np.nan)
            if not tube.steam_htc:
                flow_kg_s = read_or(tube.steam_flow, stage.flow_kg_s) / (tube.parallel_tubes or 1)
                bore_m = tube.outside_diameter - 2 * tube.wall
                steam_htc_w_m2k, reynolds = internal_htc(flow_kg_s, bore_m, absolute_pa, steam_k)
                has_low_flow = is_modelled & (reynolds < TURBULENT_REYNOLDS)
            is_unused = is_off | np.isnan(steam_htc_w_m2k)
            steam_side_m2k_w = np.where(is_unused, 0.0, 1 / steam_htc_w_m2k)
            # Without flow the metal approaches the gas temperature, which a fixed flux ignores.
            is_valid = ~(has_low_flow & (not gas_htc_w_m2k))
            is_good &= ~is_modelled | (np.isfinite(flux_w_m2 + steam_htc_w_m2k) & is_valid)

        condition = np.array(
            TubeCondition(
                temperature_k=tube_k + np.where(is_off, 0.0, self.offset_k),
                measured=1.0 - is_modelled,
                pressure_pa=gauge_pa,
                flux_w_m2=np.where(is_off | np.isnan(flux_w_m2), 0.0, flux_w_m2),
                gas_htc_w_m2k=np.full(count, gas_htc_w_m2k),
                steam_resistance_m2k_w=steam_side_m2k_w,
                gas_k=np.where(np.isnan(gas_k), REFERENCE_GAS_K, gas_k),
            )
        )
        condition[:, np.flatnonzero(~is_good)] = np.array(_COLD_TUBE)[:, None]
        deposit_m2k_w = np.maximum(1 - cleanliness, 0.0) / stage.u_w_m2k
        blowing = self._read_blowing(signals)
        return ExposureRows(condition, is_good, is_off, has_low_flow, deposit_m2k_w, blowing)

    def _is_off(self, balance: BalanceResults, tube_k: Array, gauge_pa: Array) -> Mask:
        """Use the boiler's state; without one the temperature, and without that the pressure."""
        threshold_k = self._in_service_above_k
        seems_off = np.where(np.isnan(tube_k), gauge_pa < _DEPRESSURISED_PA, tube_k < threshold_k)
        is_unknown = balance.is_in_state(BoilerState.UNKNOWN)
        return balance.is_in_state(BoilerState.OFF) | (is_unknown & seems_off)

    def _read_blowing(self, signals: Signals) -> Array:
        if not self._blowers:
            return np.zeros(len(signals.time_s))
        running = np.array([signals.read(source) for source in self._blowers])
        zero_or_unknown = 0.0 * running.sum(axis=0)
        return np.where((running > 0.5).any(axis=0), 1.0, zero_or_unknown)
