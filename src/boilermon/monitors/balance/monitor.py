"""Runs the balance over a block, and publishes what can be trusted of it."""

import numpy as np

from boilermon.config import Config
from boilermon.config.plant.baseline import Baseline
from boilermon.config.plant.boiler import Boiler
from boilermon.core.records import AssetKind, Capability, Column, Output, Series, run_length_encode
from boilermon.monitors.balance import needs
from boilermon.monitors.balance.checks import checks
from boilermon.monitors.balance.cleanliness import fouling_signs
from boilermon.monitors.balance.confidence import doubt_of
from boilermon.monitors.balance.findings import FuelNotices, MeterComparison, Suspects
from boilermon.monitors.balance.intake import Intake
from boilermon.monitors.balance.intervals import Intervals
from boilermon.monitors.balance.operating_state import OperatingState
from boilermon.monitors.balance.reconciler import Estimate, Reconciler
from boilermon.monitors.balance.results import Key, furnace_exit_c, results
from boilermon.monitors.balance.rows import FUEL_VARIABLES
from boilermon.monitors.balance.solution import beyond_calibration, solve
from boilermon.monitors.base import Monitor, Signals
from boilermon.monitors.filters import ExponentialMovingAverage, FilterGroup
from boilermon.monitors.instruments import Instruments
from boilermon.physics.basics import Array, compact

# Fouling moves slowly, so these are smoothed; heat flows follow the load row by row.
_SLOW_FIELDS = ("psi", "xi", "xi_u", "dp_ratio", "efficiency_lost")
_HASTE_WHILE_BLOWN = 4.0
_EXTRAPOLATED = 0.1  # ln(load) beyond the calibrated range, from which ξ_U is called uncertain
_WHY_NOT_ON_LOAD = {
    "unknown": "no flow is known",
    "off": "the boiler is not fired",
    "starting": "the load is below the minimum",
    "moving": "the load is changing too fast",
}


class BalanceMonitor(FilterGroup, Monitor):
    key = "balance"

    def __init__(self, config: Config, boiler: Boiler, baseline: Baseline | None) -> None:
        self._boiler, self._baseline, self._blowers = boiler, baseline, config.blowers
        self._intake = Intake(config, boiler, baseline)
        instruments = self._intake.instruments
        with np.errstate(all="ignore"):
            blank = solve(boiler, baseline, self._intake.blank_row())
            self._keys, check_names = (
                list(results(blank, baseline)),
                [c.name for c in checks(blank)],
            )
        self._requirements = needs.Requirements(boiler, baseline)
        self._graded = self._requirements.graded()
        self._slow = [i for i, (_, field) in enumerate(self._keys) if field in _SLOW_FIELDS]
        self._surfaces = ["furnace", *boiler.paths.gas]

        self._reconciler = Reconciler(boiler, baseline, instruments, len(check_names))
        self._smoother = ExponentialMovingAverage(len(self._slow), boiler.smoothing)
        self._intervals = Intervals(boiler, baseline, self._graded)
        self._operating_state = OperatingState(boiler)
        self._suspects, self._fuel_notices = Suspects(instruments), FuelNotices()
        compared = boiler.main_steam.check_flow.tags[:1] if boiler.main_steam.check_flow else ()
        self._comparison = MeterComparison(boiler, Instruments(config, compared))
        self._layout = [*instruments.names, *FUEL_VARIABLES, *check_names, *self._surfaces]

    def step(self, signals: Signals, upstream: Output) -> Output:
        readings = self._intake.step(signals)
        time_s, on = signals.time_s, readings.is_on_load
        state = self._operating_state.step(time_s, readings)
        columns = self._blank_columns(state)
        output = Output()
        if on.any():
            estimate = self._reconciler.step(time_s, readings)
            rows = compact(on)
            for key, values in self._published(estimate, self._being_blown(signals)[on]).items():
                columns[key][rows] = values
            output.events += self._suspects.step(estimate) + self._fuel_notices.step(estimate)
            output.events += self._comparison.step(signals, on, estimate)
        columns["boiler", "load"][~on] = readings.load[~on]

        kinds: dict[str, AssetKind] = {"boiler": "boiler"}
        kinds |= dict.fromkeys(self._boiler.paths.gas, "stage")
        kinds |= dict.fromkeys(self._boiler.sprays, "spray")
        for asset, kind in kinds.items():
            fields = {field: values for (owner, field), values in columns.items() if owner == asset}
            output.series.append(Series(kind, asset, time_s, fields))
        return output

    def estimate(self, signals: Signals) -> Estimate | None:
        """The reconciled rows alone, for calibration. Use either this or ``step``."""
        readings = self._intake.step(signals)
        return (
            self._reconciler.step(signals.time_s, readings) if readings.is_on_load.any() else None
        )

    def capabilities(self) -> list[Capability]:
        return self._requirements.capabilities()

    def assumptions(self) -> list[str]:
        return needs.assumptions(self._boiler, self._baseline)

    def _blank_columns(self, state: Column) -> dict[Key, Column]:
        columns: dict[Key, Column] = {("boiler", "state"): state}
        words, lengths = run_length_encode(state)
        why = np.array([_WHY_NOT_ON_LOAD.get(word, "") for word in words], object).repeat(lengths)
        withheld = np.array(["withheld"], dtype=object).repeat(len(state))
        for asset, field in self._keys:
            columns[asset, field] = np.full(len(state), np.nan)
            if (asset, field) in self._graded:
                columns[asset, f"{field}_u95"] = np.full(len(state), np.nan)
                columns[asset, f"{field}_quality"] = withheld.copy()
                columns[asset, f"{field}_reason"] = why.copy()
            if field == "psi_clean":
                columns[asset, "zeta"] = np.full(len(state), np.nan)
        return columns

    def _being_blown(self, signals: Signals) -> Array:
        blown = np.zeros((len(signals.time_s), len(self._surfaces)))
        for name, blower in self._blowers.items():
            blown[
                signals.read(blower.running) > 0.5, self._surfaces.index(blower.cleans or name)
            ] = 1
        return blown

    def _published(self, estimate: Estimate, being_blown: Array) -> dict[Key, Column]:
        solution, keys = estimate.solution, self._keys
        signs = fouling_signs(solution)
        table = np.array([r.values for r in results(solution, self._baseline, signs).values()]).T
        table[~np.isfinite(table)] = np.nan
        names = [*self._intake.instruments.names, *FUEL_VARIABLES]
        doubt = doubt_of(estimate, table, [keys.index(key) for key in self._graded], names)
        table[doubt.is_withheld] = np.nan

        def surface(key: Key) -> int:
            return self._surfaces.index(key[0]) if key[0] in self._surfaces else 0

        haste = (
            1 + (_HASTE_WHILE_BLOWN - 1) * being_blown[:, [surface(keys[i]) for i in self._slow]]
        )
        table[:, self._slow] = self._smoother.step(estimate.time_s, table[:, self._slow], haste)
        value: dict[Key, Column] = dict(zip(keys, table.T, strict=True))
        psi, exit_key = value["boiler", "psi"], ("boiler", "t_furnace_exit_c")
        value[exit_key] = np.where(np.isnan(value[exit_key]), np.nan, furnace_exit_c(solution, psi))
        value["boiler", "zeta"] = psi / self._boiler.furnace.shape_factor
        for name in self._boiler.sprays:
            value[name, "flow_kg_s"] = np.maximum(value[name, "flow_kg_s"], 0.0)

        widths = self._intervals.step(estimate, signs, value, doubt, being_blown)
        is_far = beyond_calibration(self._baseline, solution.load) > _EXTRAPOLATED
        for position, (key, lacking) in enumerate(self._graded.items()):
            asset, field = key
            quality, reason = doubt.quality[:, position], doubt.reason[:, position]
            if field == "xi_u" and is_far.any():
                far = is_far & (quality == "good")
                quality[far], reason[far] = "uncertain", "the load is outside the calibrated range"
            if lacking:
                reason[quality == "withheld"] = f"needs {'; '.join(lacking)}"
            value[asset, f"{field}_u95"] = widths[key]
            value[asset, f"{field}_quality"], value[asset, f"{field}_reason"] = quality, reason
        return value
