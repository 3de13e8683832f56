"""Runs the balance over a block, and publishes what can be trusted of it."""

import numpy as np

from boilermon.config import Config
from boilermon.config.plant.baseline import Baseline
from boilermon.config.plant.boiler import Boiler
from boilermon.core.fields import TABLES, Field
from boilermon.core.fields import boiler as boiler_fields
from boilermon.core.fields import spray as spray_fields
from boilermon.core.fields import stage as stage_fields
from boilermon.core.records import AssetKind, Capability, Column, Output, run_length_encode
from boilermon.monitors.balance import needs
from boilermon.monitors.balance.checks import checks
from boilermon.monitors.balance.cleanliness import fouling_signs
from boilermon.monitors.balance.confidence import doubt_of
from boilermon.monitors.balance.findings import FuelNotices, MeterComparison, Suspects
from boilermon.monitors.balance.intake import Intake
from boilermon.monitors.balance.intervals import Intervals
from boilermon.monitors.balance.operating_state import OperatingState
from boilermon.monitors.balance.outputs import GRADED_FIELDS, add_cleanliness, link_results
from boilermon.monitors.balance.reconciler import Estimate, Reconciler
from boilermon.monitors.balance.results import Key, furnace_exit_k, results
from boilermon.monitors.balance.rows import FUEL_VARIABLE_IDS, FUEL_VARIABLES
from boilermon.monitors.balance.solution import beyond_calibration, solve
from boilermon.monitors.base import Monitor, Signals
from boilermon.monitors.filters import ExponentialMovingAverage, FilterGroup
from boilermon.monitors.instruments import Instruments
from boilermon.monitors.links import Links
from boilermon.physics.basics import Array, slice_if_contiguous

# Fouling moves slowly, so these are smoothed; heat flows follow the load row by row.
_SLOW_FIELDS = (
    boiler_fields.PSI.value,
    boiler_fields.DP_RATIO,
    boiler_fields.EFFICIENCY_LOST,
    stage_fields.XI,
    stage_fields.XI_U.value,
)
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

    saved_attributes = {
        "intake": "_intake",
        "reconciler": "_reconciler",
        "smoother": "_smoother",
        "intervals": "_intervals",
        "operating_state": "_operating_state",
        "suspects": "_suspects",
        "fuel_notices": "_fuel_notices",
        "comparison": "_comparison",
    }

    def __init__(self, config: Config, boiler: Boiler, baseline: Baseline | None) -> None:
        self._boiler, self._baseline, self._blowers = boiler, baseline, config.blowers
        self._intake = Intake(config, boiler, baseline)
        instruments = self._intake.instruments
        with np.errstate(all="ignore"):
            blank = solve(boiler, baseline, self._intake.blank_row())
            self._keys, check_ids = (
                list(results(blank, baseline)),
                [c.id for c in checks(blank)],
            )
        self._requirements = needs.Requirements(boiler, baseline)
        self._graded = self._requirements.graded()
        self._slow = [i for i, (_, field) in enumerate(self._keys) if field in _SLOW_FIELDS]
        self._surfaces = ["furnace", *boiler.paths.gas]
        self._kinds: dict[str, AssetKind] = {"boiler": "boiler", "furnace": "furnace"}
        self._kinds |= dict.fromkeys(boiler.paths.gas, "stage")
        self._kinds |= dict.fromkeys(boiler.sprays, "spray")

        self._reconciler = Reconciler(boiler, baseline, instruments, len(check_ids))
        self._smoother = ExponentialMovingAverage(len(self._slow), boiler.smoothing)
        self._intervals = Intervals(boiler, baseline, self._graded)
        self._operating_state = OperatingState(boiler)
        self._suspects, self._fuel_notices = Suspects(instruments), FuelNotices()
        compared = boiler.main_steam.check_flow.tags[:1] if boiler.main_steam.check_flow else ()
        self._comparison = MeterComparison(boiler, Instruments(config, compared))
        self._layout = [*instruments.names, *FUEL_VARIABLE_IDS, *check_ids, *self._surfaces]

    def step(self, signals: Signals, links: Links) -> Output:
        readings = self._intake.step(signals)
        time_s, on = signals.time_s, readings.is_on_load
        state = self._operating_state.step(time_s, readings)
        columns = self._blank_columns(state)
        output = Output()
        if on.any():
            estimate = self._reconciler.step(time_s, readings)
            rows = slice_if_contiguous(on)
            for key, values in self._published(estimate, self._being_blown(signals)[on]).items():
                columns[key][rows] = values
            output.events += self._suspects.step(estimate) + self._fuel_notices.step(estimate)
            output.events += self._comparison.step(signals, on, estimate)
        columns["boiler", boiler_fields.LOAD][~on] = readings.load[~on]

        by_asset: dict[str, dict[Field, Column]] = {asset: {} for asset in self._kinds}
        for (asset, field), values in columns.items():
            by_asset[asset][field] = values
        add_cleanliness(by_asset, self._boiler.paths.gas)
        for asset, kind in self._kinds.items():
            output.series.append(TABLES[kind].publish(asset, time_s, by_asset[asset]))
        links.balance = link_results(by_asset, self._boiler.paths.gas)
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
        columns: dict[Key, Column] = {("boiler", boiler_fields.STATE): state}
        words, lengths = run_length_encode(state)
        why = np.array([_WHY_NOT_ON_LOAD.get(word, "") for word in words], object).repeat(lengths)
        withheld = np.array(["withheld"], dtype=object).repeat(len(state))
        for asset, field in self._keys:
            columns[asset, field] = np.full(len(state), np.nan)
            if (asset, field) in self._graded:
                columns[asset, GRADED_FIELDS[field].u95] = np.full(len(state), np.nan)
                columns[asset, GRADED_FIELDS[field].quality] = withheld.copy()
                columns[asset, GRADED_FIELDS[field].reason] = why.copy()
            if field is boiler_fields.PSI_CLEAN:
                columns[asset, boiler_fields.ZETA] = np.full(len(state), np.nan)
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
        psi, exit_key = (
            value["boiler", boiler_fields.PSI.value],
            ("boiler", boiler_fields.T_FURNACE_EXIT),
        )
        value[exit_key] = np.where(np.isnan(value[exit_key]), np.nan, furnace_exit_k(solution, psi))
        value["boiler", boiler_fields.ZETA] = psi / self._boiler.furnace.shape_factor
        for name in self._boiler.sprays:
            value[name, spray_fields.FLOW] = np.maximum(value[name, spray_fields.FLOW], 0.0)

        widths = self._intervals.step(estimate, signs, value, doubt, being_blown)
        is_far = beyond_calibration(self._baseline, solution.load) > _EXTRAPOLATED
        for position, (key, lacking) in enumerate(self._graded.items()):
            asset, field = key
            quality, reason = doubt.quality[:, position], doubt.reason[:, position]
            if field is stage_fields.XI_U.value and is_far.any():
                far = is_far & (quality == "good")
                quality[far], reason[far] = "uncertain", "the load is outside the calibrated range"
            if lacking:
                reason[quality == "withheld"] = f"needs {'; '.join(lacking)}"
            value[asset, GRADED_FIELDS[field].u95] = widths[key]
            (
                value[asset, GRADED_FIELDS[field].quality],
                value[asset, GRADED_FIELDS[field].reason],
            ) = quality, reason
        return value
