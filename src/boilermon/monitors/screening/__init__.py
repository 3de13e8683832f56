"""Converts raw tag values to SI signals for the monitors, and reports the tags that fail."""

from dataclasses import replace

import numpy as np

from boilermon.config import Config
from boilermon.config.schema import BAROMETER_RANGE_PA, STANDARD_ATMOSPHERE
from boilermon.config.units import Dimension
from boilermon.core.records import Block, Event
from boilermon.monitors.balance.rows import balance_tags
from boilermon.monitors.base import Signals
from boilermon.monitors.filters import FilterGroup, LastValueHold
from boilermon.monitors.instruments import Instruments
from boilermon.monitors.load import indicated_load
from boilermon.monitors.screening.flatline_noise import FlatlineNoiseDetector
from boilermon.monitors.screening.range_checks import RangeChecker
from boilermon.monitors.screening.sensor_events import SensorEventDebouncer
from boilermon.monitors.screening.spikes_steps import SpikeStepDetector
from boilermon.physics.basics import Array, Mask

_PROCESS_VALUES = (
    Dimension.TEMPERATURE,
    Dimension.PRESSURE,
    Dimension.PRESSURE_DIFFERENCE,
    Dimension.MASS_FLOW,
    Dimension.OXYGEN,
    Dimension.POWER,
    Dimension.LENGTH,
)


class Screening(FilterGroup):
    """The first step of the engine: the checks that look at one tag at a time."""

    key = "screening"

    saved_attributes = {
        "barometer": "_barometer_hold",
        "flatline_noise": "_flatline_noise",
        "spikes_steps": "_spikes_steps",
        "sensor_events": "_sensor_events",
    }

    def __init__(self, config: Config) -> None:
        self._boiler, self._barometer = config.boiler, config.plant.barometer
        names = config.used_tags
        self._instruments = instruments = Instruments(config, names)
        units = [tag.unit for tag in instruments.tags]
        self._scale = np.array([unit.scale for unit in units])
        self._offset = np.array([unit.offset for unit in units])
        self._is_gauge = np.array([unit.basis == "gauge" for unit in units], dtype=bool)
        self._is_flow = instruments.measuring(Dimension.MASS_FLOW)
        self._is_reconciled = np.isin(names, balance_tags(config.boiler) if config.boiler else [])

        # A header compares its wall thermocouples with each other, which is more sensitive.
        # Without a boiler the load is unknown, so a constant or jumping tag may be healthy.
        walls = [tag for header in config.headers.values() for tag in header.wall_tags]
        self._is_process_value = instruments.measuring(*_PROCESS_VALUES) & ~np.isin(names, walls)
        self._is_process_value &= ~np.isin(names, self._barometer.tags) & (
            config.boiler is not None
        )
        self._may_be_constant = np.array([t.may_be_constant for t in instruments.tags], dtype=bool)
        blowdown = config.boiler.drum.blowdown if config.boiler else None
        self._may_jump = np.array([tag.may_jump for tag in instruments.tags], dtype=bool)
        self._may_jump |= np.isin(names, blowdown.tags if blowdown else ())

        self._ranges = RangeChecker(instruments)
        self._barometer_hold = LastValueHold(1)
        self._flatline_noise, self._spikes_steps = (
            FlatlineNoiseDetector(len(names)),
            SpikeStepDetector(len(names)),
        )
        self._sensor_events = SensorEventDebouncer(instruments)
        self._layout = names

    def step(self, block: Block) -> tuple[Signals, list[Event]]:
        time_s, names = block.time_s, self._instruments.names
        raw = np.empty((len(block), len(names)), order="F")  # each tag's rows side by side
        for column, name in enumerate(names):
            raw[:, column] = block.tags.get(name, np.nan)
        limits = self._ranges.check(raw)
        is_impossible = limits.sentinel | limits.out_of_range | limits.saturated
        values = np.where(is_impossible, np.nan, raw * self._scale + self._offset)

        barometer_pa = self._barometer_pa(time_s, values)
        is_running = self._is_running(self._signals(time_s, values, barometer_pa))
        is_zero_on_load = limits.zero_pressure & is_running & (self._boiler is not None)
        values[is_zero_on_load] = np.nan

        accuracy = self._instruments.accuracy(values)
        is_tested = np.logical_and(self._is_process_value, is_running, order="F")
        is_shut = self._is_flow & (values < 2 * accuracy)
        noise = self._flatline_noise.step(time_s, values, accuracy, is_tested & ~is_shut)
        frozen = noise.frozen & ~self._may_be_constant
        is_jump_tested = is_tested & ~noise.noisy
        jumps = self._spikes_steps.step(
            time_s, noise, accuracy, is_jump_tested, ~is_jump_tested | frozen
        )
        step = np.where(self._may_jump, 0.0, jumps.step)
        values[frozen | noise.noisy | jumps.pending] = np.nan

        faults = {
            "sentinel": limits.sentinel,
            "out_of_range": limits.out_of_range,
            "saturated": (limits.saturated & is_running) | is_zero_on_load,
            "frozen": frozen,
            "noise": noise.noisy,
            "spike": jumps.spike,
            "step": (step != 0) & ~self._is_reconciled,
        }
        signals = self._signals(time_s, values, barometer_pa)
        steps = dict(zip(names, step.T, strict=True))
        return replace(signals, steps=steps), self._sensor_events.step(time_s, raw, faults)

    def _signals(self, time_s: Array, values: Array, barometer_pa: Array) -> Signals:
        columns = zip(self._instruments.names, values.T, self._is_gauge.tolist(), strict=True)
        tags = {name: own + barometer_pa if is_gauge else own for name, own, is_gauge in columns}
        return Signals(time_s, tags, barometer_pa)

    def _barometer_pa(self, time_s: Array, values: Array) -> Array:
        """Hold a lost barometer at its last value: the weather moves it by a few kPa at most."""
        reading_pa = self._signals(time_s, values, np.zeros(len(time_s))).read(self._barometer)
        is_possible = (reading_pa > BAROMETER_RANGE_PA[0]) & (reading_pa < BAROMETER_RANGE_PA[1])
        known_pa = self._barometer_hold.step(np.where(is_possible, reading_pa, np.nan)[:, None])
        return np.nan_to_num(known_pa[:, 0], nan=STANDARD_ATMOSPHERE.constant)

    def _is_running(self, signals: Signals) -> Mask:
        """Mark the rows on load, as a column. Off load, jumps and constant readings are normal."""
        if self._boiler is None:
            return np.ones((len(signals.time_s), 1), dtype=bool)
        return (indicated_load(self._boiler, signals) >= self._boiler.minimum_load)[:, np.newaxis]
