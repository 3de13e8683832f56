"""From screened signals to the rows of the balance: lags and biases removed, fuel looked up."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from boilermon.config import Config
from boilermon.config.inputs import Input, find_inputs
from boilermon.config.plant import fuel as settings
from boilermon.config.plant.baseline import Baseline
from boilermon.config.plant.boiler import Boiler
from boilermon.monitors.balance.rows import FUEL_VARIABLES, Rows, Variables, balance_tags
from boilermon.monitors.base import Signals
from boilermon.monitors.filters import LastValueHold, RateOfChange, StatefulFilter
from boilermon.monitors.instruments import Instruments
from boilermon.monitors.load import indicated_load
from boilermon.physics.basics import Array, Mask
from boilermon.physics.combustion.fuel import Fuel, blend

_RATE_SMOOTHING_S = 30.0
_STEADY_STATE_STEP_S = 930.0  # rows further apart than this are each taken as a steady state
_VIOLENT_LOAD_RATE_PER_S = 0.12 / 60  # a trip or a runback, which no storage term can follow


@dataclass(frozen=True, slots=True)
class Readings:
    """The rows of one block. Every variable has a value, if only a guess to start from."""

    rows: Rows
    is_missing: Mask
    step: Array  # a standing jump, already taken off the value
    load: Array  # as the meters vote
    load_rate_per_s: Array
    is_on_load: Mask


class Intake(StatefulFilter):
    saved_attributes = {"rate": "_rate", "departure": "_departure", "fuel_values": "_fuel_values"}

    def __init__(self, config: Config, boiler: Boiler, baseline: Baseline | None) -> None:
        self._boiler, self._blowers = boiler, list(config.blowers.values())
        names = balance_tags(boiler)
        self.instruments = Instruments(config, names)
        self._variables = Variables(boiler)
        self._lag_s = np.array([tag.lag for tag in self.instruments.tags])
        bias, typical = (baseline.bias, baseline.typical) if baseline else ({}, {})
        self._bias = np.array([bias.get(name, 0.0) for name in names])
        self._is_typical_known = np.array([name in typical for name in names], dtype=bool)
        self._typical = np.array([typical.get(name, (0.0, 0.0)) for name in names]).reshape(-1, 2).T
        self._fuel_inputs = [source for key, source in find_inputs(boiler.fuel) if key != "flow"]
        self._rate = RateOfChange(len(names) + 1, _RATE_SMOOTHING_S, _STEADY_STATE_STEP_S)
        self._departure = LastValueHold(len(names))
        self._fuel_values = LastValueHold(len(self._fuel_inputs))

    def step(self, signals: Signals) -> Readings:
        time_s, names = signals.time_s, self.instruments.names
        step = _table([signals.steps.get(name, 0.0) for name in names], len(time_s))
        values = _table([signals.tags[name] for name in names], len(time_s)) - step
        load = indicated_load(self._boiler, signals)
        # Every table here keeps a tag's rows side by side: numpy is slow on a mix of layouts.
        rates = np.asfortranarray(self._rate.step(time_s, np.column_stack([values, load])))
        rates, load_rate = rates[:, :-1], rates[:, -1]
        values += self._lag_s * rates - self.instruments.error(values, self._bias)

        # A missing tag starts from its last value, moved as the load has since moved it.
        typical = self._typical[0] + np.outer(self._typical[1], load).T
        is_on_load = (load >= self._boiler.minimum_load) & (
            abs(load_rate) < _VIOLENT_LOAD_RATE_PER_S
        )
        departure = self._departure.step(np.where(is_on_load[:, None], values - typical, np.nan))
        departure = np.where(np.isnan(departure) & self._is_typical_known, 0.0, departure)
        is_missing = np.isnan(values)
        values = np.where(is_missing, typical + departure, values)

        blowing_kg_s = np.zeros(len(time_s))
        for blower in self._blowers:
            blowing_kg_s += (signals.read(blower.running) > 0.5) * blower.steam_flow
        values, rates, step, is_missing = (
            np.hstack([table, np.zeros((len(table), len(FUEL_VARIABLES)), dtype=table.dtype)])
            for table in (values, rates, step, is_missing)
        )
        analysis = self._analysis(signals)
        rows = Rows(self._variables, values, rates, signals.barometer_pa, blowing_kg_s, analysis)
        return Readings(rows, is_missing, step, load, load_rate, is_on_load)

    def blank_row(self) -> Rows:
        """One row with nothing known, from which the names of checks and results follow."""
        unknown, fuel = (
            np.full((1, len(self._variables.columns)), np.nan),
            np.full((1, len(fields(Fuel))), np.nan),
        )
        return Rows(self._variables, unknown, unknown, unknown[:, 0], unknown[:, 0], fuel)

    def _analysis(self, signals: Signals) -> Array:
        """The fuel as stated for each row. A tag that is lost keeps its last value."""
        time_s, main = signals.time_s, self._boiler.fuel
        if main is None:
            return np.full((len(time_s), len(fields(Fuel))), np.nan)
        readings = _table([signals.read(source) for source in self._fuel_inputs], len(time_s))
        known = dict(zip(self._fuel_inputs, self._fuel_values.step(readings).T, strict=True))

        def stated(source: Input | None, default: Array | float) -> Array:
            value = known[source] if source else np.nan
            return np.where(np.isnan(value), default, value)

        table = np.array([astuple(entry.as_fired()) for entry in (main, *main.analyses)])
        fuel = Fuel(*table[_entries_begun(main.analyses, time_s)].T)
        analyser = main.analyser
        fuel = fuel.with_moisture_and_ash(stated(analyser.moisture, fuel.moisture))
        fuel = fuel.with_moisture_and_ash(fuel.moisture, stated(analyser.ash, fuel.ash))
        if analyser.lhv and not (analyser.moisture or analyser.ash):
            fuel = fuel.with_lhv_by_moisture(stated(analyser.lhv, fuel.lhv_j_kg))
        fuel = replace(fuel, lhv_j_kg=stated(analyser.lhv, fuel.lhv_j_kg))

        shares = [
            stated(other.mass_fraction, np.nan)
            if other.mass_fraction
            else np.array([0.0, *(e.mass_fraction for e in other.mass_fractions)])[
                _entries_begun(other.mass_fractions, time_s)
            ]
            for other in main.cofired.values()
        ]
        rest = 1 - sum(shares, start=np.zeros(len(time_s)))
        fuels = [fuel, *(other.as_fired() for other in main.cofired.values())]
        mixture = blend(fuels, [np.where(rest > -1e-9, rest, np.nan), *shares])
        return _table([getattr(mixture, item.name) for item in fields(Fuel)], len(time_s))


def _entries_begun(
    entries: tuple[settings.DatedAnalysis, ...] | tuple[settings.DatedMassFraction, ...],
    time_s: Array,
) -> NDArray[np.intp]:
    return np.searchsorted([entry.since.timestamp() for entry in entries], time_s, side="right")


def _table(columns: Sequence[Array | float], rows: int) -> Array:
    table = np.empty((len(columns), rows))
    for position, column in enumerate(columns):
        table[position] = column
    return table.T
