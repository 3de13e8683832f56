"""The events of the balance: suspect instruments and changes of fuel."""

import numpy as np

from boilermon.config.plant.boiler import Boiler
from boilermon.core.messages import Message
from boilermon.core.records import Event
from boilermon.monitors.balance.confidence import SHARES_BLAME
from boilermon.monitors.balance.reconciler import FUEL_PAUSE_S, Estimate
from boilermon.monitors.balance.rows import FUEL_VARIABLES, TAGS
from boilermon.monitors.base import Signals
from boilermon.monitors.filters import ExponentialMovingAverage, Latch, StatefulFilter
from boilermon.monitors.instruments import Instruments
from boilermon.physics.basics import Array, Mask
from boilermon.physics.combustion.fuel import Fuel

_PROVEN, _DISPROVEN = 0.99, 0.01
_WORTH_A_VISIT = 1.5  # accuracies; smaller errors are corrected without an event
_LASTING_S, _RECOVERED_S = 240.0, 1200.0
_FUEL_CHANGE = 0.035  # of the heating value, since the last notice
_FUEL_SMOOTHING_S = 1800.0
_FUEL_SETTLING_S = 4 * 3600.0  # the rest of a change is not news


class Suspects(StatefulFilter):
    saved_attributes = {"latch": "_latch", "last_kind": "last_kind"}

    def __init__(self, instruments: Instruments) -> None:
        self._instruments = instruments
        self._latch = Latch(len(instruments.names), _LASTING_S, _RECOVERED_S)
        self.last_kind = np.full(len(instruments.names), "", dtype=object)

    def step(self, estimate: Estimate) -> list[Event]:
        diagnosis, instruments = estimate.diagnosis, self._instruments
        chance, has_stepped = diagnosis.chance, estimate.false_step != 0
        is_blamed = (chance > 3 * SHARES_BLAME) & (chance + diagnosis.rivals > _PROVEN)
        accuracy = instruments.accuracy(estimate.solution.rows.values[:, TAGS])
        is_large = np.abs(diagnosis.error[:, TAGS]) > _WORTH_A_VISIT * accuracy
        is_blamed &= (is_blamed[:, TAGS] & is_large).any(axis=1, keepdims=True)
        is_clear = (chance < _DISPROVEN) & ~estimate.is_missing
        on, off = (is_blamed | has_stepped)[:, TAGS], is_clear[:, TAGS]
        is_suspect, has_changed = self._latch.step(estimate.time_s, on, off)
        events = []
        for row, column in np.argwhere(has_changed):
            state, finding = "cleared", "agrees with the other instruments again."
            if is_suspect[row, column]:
                state, (self.last_kind[column], finding) = (
                    "suspect",
                    self._finding(estimate, row, column),
                )
            name, message = instruments.names[column], f"{instruments.label(column)} {finding}"
            time_s = float(estimate.time_s[row])
            events.append(Event(time_s, "sensor", name, self.last_kind[column], state, message))
        return events

    def _finding(self, estimate: Estimate, row: int, column: int) -> tuple[str, str]:
        instruments, diagnosis = self._instruments, estimate.diagnosis
        if step := estimate.false_step[row, column]:
            size = instruments.format_difference(column, step)
            return (
                "step",
                f"stepped by {size}; related measurements did not. Check the transmitter.",
            )
        size = instruments.format_difference(column, diagnosis.error[row, column])
        finding = f"differs by about {size} from the heat and mass balances"
        names = [*instruments.names, *FUEL_VARIABLES]
        others = np.flatnonzero(diagnosis.chance[row] > SHARES_BLAME)
        rivals = [names[i] for i in others if i != column and not diagnosis.is_certain[row, i]]
        if diagnosis.is_certain[row, column] or not rivals:
            return (
                "drift",
                f"{finding}. If the instrument is correct, the plant has changed: calibrate again.",
            )
        return "drift", f"{finding}, unless the fault is in {' or '.join(rivals)}."


class FuelNotices(StatefulFilter):
    """Tells when the fuel has moved away from its analysis, or back."""

    saved_attributes = {
        "smoother": "_smoother",
        "last_level": "last_level",
        "last_quiet_until_s": "last_quiet_until_s",
    }

    def __init__(self) -> None:
        self._smoother = ExponentialMovingAverage(3, _FUEL_SMOOTHING_S, FUEL_PAUSE_S)
        self.last_level = np.array(1.0)  # NaN while a change settles
        self.last_quiet_until_s = np.array(np.nan)

    def step(self, estimate: Estimate) -> list[Event]:
        rows = estimate.solution.rows
        stated, fuel = Fuel(*rows.analysis.T), rows.fuel
        news = np.column_stack([fuel.lhv_j_kg / stated.lhv_j_kg, fuel.moisture, fuel.ash])
        ratio, moisture, ash = self._smoother.step(estimate.time_s, news).T
        time_s, events = estimate.time_s, []
        if np.isnan(self.last_quiet_until_s):  # the first few rows are too noisy to tell by
            self.last_quiet_until_s = np.array(time_s[0] + 2 * _FUEL_SMOOTHING_S)
        is_open = np.isfinite(ratio)
        while (is_open := is_open & (time_s >= self.last_quiet_until_s)).any():
            if np.isnan(self.last_level):
                self.last_level = np.array(ratio[is_open.argmax()])
            is_new = is_open & (np.abs(ratio - self.last_level) > _FUEL_CHANGE)
            if not is_new.any():
                break
            row = is_new.argmax()
            message = Message(
                "The heating value is {direction}, so far to {lhv_change:+fraction.1} from the "
                "analysis, as if the fuel held {moisture:fraction.1} moisture and "
                "{ash:fraction.1} ash. Cleanliness results allow for the change.",
                direction="falling" if ratio[row] < self.last_level else "rising",
                lhv_change=ratio[row] - 1,
                moisture=moisture[row],
                ash=ash[row],
            )
            events.append(
                Event(float(time_s[row]), "notice", "boiler", "fuel_changed", "raised", message)
            )
            self.last_level = np.array(np.nan)
            self.last_quiet_until_s = np.array(time_s[row] + _FUEL_SETTLING_S)
        return events


class MeterComparison(StatefulFilter):
    """Holds a distrusted steam meter against the flow that the feedwater implies."""

    saved_attributes = {"smoother": "_smoother", "latch": "_latch"}

    def __init__(self, boiler: Boiler, instruments: Instruments) -> None:
        self._boiler, self._instruments = boiler, instruments
        self._smoother = ExponentialMovingAverage(1, 1800.0)
        self._latch = Latch(1, 1800.0, 6 * 3600.0)

    def step(self, signals: Signals, is_on_load: Mask, estimate: Estimate) -> list[Event]:
        source, load = self._boiler.main_steam.check_flow, estimate.solution.load
        if source is None or not source.tags:
            return []
        flow_kg_s: Array = load * self._boiler.rated_steam_flow
        excess = (signals.read(source)[is_on_load] / flow_kg_s - 1)[:, np.newaxis]
        excess = self._smoother.step(estimate.time_s, excess)
        # Two meters of this class, each at its limit, would differ by this much.
        limit = 2 * self._instruments.accuracy(flow_kg_s[:, None])[:, :1] / flow_kg_s[:, None]
        is_suspect, has_changed = self._latch.step(
            estimate.time_s, abs(excess) > limit, abs(excess) < limit
        )
        events = []
        for row in np.flatnonzero(has_changed):
            state = "suspect" if is_suspect[row, 0] else "cleared"
            message = Message(
                "{tag} reads {deviation:+fraction.1} against feedwater and sprays at "
                "{load:fraction} load. The results follow the feedwater meter.",
                tag=self._instruments.label(0),
                deviation=excess[row, 0],
                load=load[row],
            )
            time_s = float(estimate.time_s[row])
            events.append(Event(time_s, "sensor", source.tags[0], "mismatch", state, message))
        return events
