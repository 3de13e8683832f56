"""The monitor of one tube. It accumulates damage on every row, and ages the tube every period."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from boilermon.config import Config
from boilermon.config.assets.tube_journal import Journal
from boilermon.core.fields import tube as fields
from boilermon.core.records import Capability, Event, Output
from boilermon.monitors.base import DeferredTask, Monitor, Signals, State
from boilermon.monitors.links import Links, TubeResults
from boilermon.monitors.tubes import period, results, saved_state
from boilermon.monitors.tubes.capabilities import list_assumptions, list_capabilities
from boilermon.monitors.tubes.exposure import TubeExposure
from boilermon.monitors.tubes.history import DutySpan
from boilermon.monitors.tubes.life_state import TubeLifeState
from boilermon.monitors.tubes.period import (
    AMOUNTS,
    CONDITION,
    GAP,
    WEIGHT,
    HeldExposure,
    LastExposure,
)
from boilermon.physics.basics import DAY_S, HOUR_S, Array, floor_divide
from boilermon.physics.heat_transfer.tube_wall import TubeCondition
from boilermon.physics.materials.tube_life import condition_weight, strip_scale

PERIOD_S = 3 * HOUR_S
# A routine forecast is published this late, so that the daemon can calculate it between rows.
FORECAST_DELAY_S = 600.0


class TubeMonitor(Monitor):
    """Calculates the metal temperature, oxide, wall, creep damage and life of one tube."""

    def __init__(self, config: Config, name: str, journal: Journal) -> None:
        self.key = f"tube:{name}"
        self.name, self._tube = name, config.tubes[name]
        self._max_hold_s = config.tube_life.max_hold
        self._exposure = TubeExposure(config, name)
        self.life = TubeLifeState(config, name, journal)
        self._last_exposure: LastExposure | None = None
        self._sums = np.zeros(period.SUM_COUNT)
        self._period_start_s = 0.0

    def step(self, signals: Signals, links: Links) -> Output:
        life = self.life
        if self._last_exposure is None:
            life.monitored_since_s = self._period_start_s = float(signals.time_s[0])
        rows = self._exposure.read(signals, links.balance)
        held = period.sample_and_hold(signals.time_s, rows, self._last_exposure, self._max_hold_s)
        self._last_exposure = held.last

        count, ends = len(held.time_s), self._find_period_ends(held)
        columns: dict[str, Array] = defaultdict(lambda: np.empty(count))
        events = []
        for number, (first, last) in enumerate(pairwise([0, *ends, count - 1])):
            # The row that ends a period is written twice; the second time with the new state.
            for key, values in self._accumulate(held, first, last).items():
                columns[key][first : last + 1] = values
            due_s = life.forecast_due_s
            if due_s is not None and due_s <= held.time_s[last]:
                life.update_forecast()
                from_due = slice(max(first, np.searchsorted(held.time_s, due_s)), last + 1)
                for key, value in results.forecast_columns(life).items():
                    columns[key][from_due] = value
            if number < len(ends):
                is_blown = bool(held.blow_starts[last - 1])
                events += self._close_period(float(held.time_s[last]), is_blown)
        by_row = {key: values[1:] for key, values in columns.items()}
        si_values = results.collect_results(self._tube, life.model, self._exposure, rows, by_row)
        links.tubes[self.name] = TubeResults(
            si_values[fields.T_METAL], si_values[fields.T_OUTER], si_values[fields.MINIMUM_WALL]
        )
        return Output([fields.FIELDS.publish(self.name, signals.time_s, si_values)], events)

    def deferred_tasks(self) -> list[DeferredTask]:
        is_needed = self.life.forecast_due_s is not None and not self.life.is_forecast_prepared
        return [self.life.prepare_forecast] if is_needed else []

    def update_offline(self, time_s: float) -> list[Event]:
        """Apply the journal up to a time, and update the forecast, without any new rows.

        This closes the open period, so use it only on a monitor whose state will not be saved.
        """
        events = []
        if self._last_exposure is None:
            self.life.monitored_since_s = time_s
        else:
            events += self._close_period(self._last_exposure.time_s, is_blown=False)
        if self.life.needs_recalculation(time_s):
            events += self.life.recalculate(time_s)
        self.life.update_forecast()
        return events

    def _find_period_ends(self, held: HeldExposure) -> list[int]:
        """Return the points at which a period ends.

        One ends at each multiple of PERIOD_S, at a sootblow, at the date of a journal entry, and
        after the very first interval of observed operation.
        """
        ends = (np.diff(floor_divide(held.time_s, PERIOD_S)) > 0) | held.blow_starts
        ends[0] |= self.life.needs_recalculation(held.time_s[1])
        if dates_s := [entry.time_s for entry in self.life.entries]:
            ends |= np.diff(np.searchsorted(dates_s, held.time_s, side="right")) > 0
        if self.life.recent_duty is None:
            ends[np.flatnonzero(held.observed_h * ~held.is_off[:-1])[:1]] = True
        return (np.flatnonzero(ends) + 1).tolist()

    def _accumulate(self, held: HeldExposure, first: int, last: int) -> dict[str, Array | float]:
        """Add the intervals between two points to the sums, and return the values at each point."""
        model, totals = self.life.model, self.life.totals
        points, intervals = slice(first, last + 1), slice(first, last)
        condition = TubeCondition(*held.condition[:, points])
        wall = model.wall(totals, condition)
        oxide, ageing, corrosion, creep, creep_minimum = model.rates_per_h(
            totals, wall, condition.gas_k
        )
        curves = model.steel.creep
        is_extrapolated = ~curves.mean.covers(wall.hoop_pa, wall.mid_wall_k) if curves else False
        in_service = np.asarray(~held.is_off[points], dtype=float)
        corrosion = corrosion * in_service

        hourly = np.zeros((period.SUM_COUNT, last - first + 1))
        hourly[period.OXIDE] = oxide
        hourly[period.AGEING] = ageing
        hourly[period.CORROSION] = corrosion
        hourly[period.CREEP] = creep
        hourly[period.CREEP_MINIMUM_CURVE] = creep_minimum
        hourly[period.CREEP_EXTRAPOLATED] = creep * is_extrapolated
        hourly[period.OPERATING] = in_service
        hourly[period.EXTRAPOLATED] = in_service * is_extrapolated
        hourly[WEIGHT] = condition_weight(creep, ageing)
        hourly[CONDITION] = hourly[WEIGHT] * held.condition[:, points]
        added = hourly[:, :-1] * held.observed_h[intervals]
        added[period.UNOBSERVED] = held.outage_gap_h[intervals]
        added[period.SCALE_REMOVALS] = held.blow_starts[intervals]
        added[GAP] = held.gap_h[intervals]
        # Summed in order, so that the last digit does not depend on how rows are cut into blocks.
        sums = np.cumsum(np.column_stack([self._sums, added]), axis=1)
        self._sums = sums[:, -1]
        wall_columns = results.wall_columns(self.life, wall, corrosion, is_extrapolated)
        return self._running_totals(sums) | wall_columns | results.forecast_columns(self.life)

    def _running_totals(self, sums: Array) -> dict[str, Array | float]:
        """Return the totals including the open period, whose gaps count at the typical duty."""
        totals, gap_h = self.life.totals, sums[GAP]
        running: dict[str, Array | float] = {
            "damage": totals.damage + sums[period.CREEP],
            "damage_minimum_curve": totals.damage_minimum_curve + sums[period.CREEP_MINIMUM_CURVE],
            "extrapolated_damage": totals.extrapolated_damage + sums[period.CREEP_EXTRAPOLATED],
            "extrapolated_h": totals.extrapolated_h + sums[period.EXTRAPOLATED],
        }
        if gap_h.any():
            rates = self._gap_rates() or dict.fromkeys(running, np.nan)
            for key, per_hour in rates.items():
                running[key] = running[key] + np.where(gap_h > 0, gap_h * per_hour, 0.0)
        return running | {
            "operating_h": totals.operating_h + sums[period.OPERATING] + gap_h,
            "unobserved_h": totals.unobserved_h + sums[period.UNOBSERVED] + gap_h,
        }

    def _gap_rates(self) -> dict[str, float] | None:
        """Return what one hour of a gap adds to the totals; None until there is a typical duty."""
        if (duty := self.life.gap_duty(1.0)) is None:
            return None
        model, hours = self.life.model, duty.hours
        mean, minimum = model.creep_rates_per_h(model.wall(self.life.totals, duty.condition))
        return {
            "damage": float(mean * hours.creep),
            "damage_minimum_curve": float(minimum * hours.creep_minimum_curve),
            "extrapolated_damage": float(mean * hours.creep_extrapolated),
            "extrapolated_h": hours.extrapolated,
        }

    def _close_period(self, time_s: float, is_blown: bool) -> list[Event]:
        """End the open period: age the tube, apply the journal, and forecast once a day."""
        life, was_provisional = self.life, self.life.is_provisional
        self._commit_sums(time_s, is_blown)
        needs_recalculation = life.needs_recalculation(time_s)
        events = life.recalculate(time_s) if needs_recalculation else []
        is_due = was_provisional or time_s // DAY_S > self._period_start_s // DAY_S
        if needs_recalculation or (is_due and life.latest_forecast is None):
            life.update_forecast()
        elif is_due and life.forecast_due_s is None:
            life.forecast_due_s = time_s + FORECAST_DELAY_S
        self._period_start_s = time_s
        return events

    def _commit_sums(self, time_s: float, is_blown: bool) -> None:
        """Move the period's sums into the totals. Those that have no duty yet stay in the sums."""
        life, model, sums = self.life, self.life.model, self._sums
        published = self._running_totals(sums)
        self._sums, duties = np.zeros(period.SUM_COUNT), []
        if sums[WEIGHT]:
            condition = TubeCondition(*(sums[CONDITION] / sums[WEIGHT]).tolist())
            duties.append(observed := model.duty(life.totals, condition, sums[AMOUNTS]))
            life.update_recent_duty(observed)
            # A sootblow removes the scale at the end of its period (below), not spread over it.
            without_blows = observed._replace(hours=observed.hours._replace(scale_removals=0.0))
            life.totals = model.advance(life.totals, without_blows)
        else:
            self._sums[AMOUNTS] = sums[AMOUNTS]
        if sums[GAP] and (gap := life.gap_duty(float(sums[GAP]))):
            duties.append(gap)
            life.totals = model.advance(life.totals, gap)
        else:
            self._sums[GAP] = sums[GAP]
        totals = strip_scale(life.totals) if is_blown else life.totals
        # The midpoint rule may give slightly less damage than has been published already.
        life.totals = totals._replace(
            damage=max(totals.damage, float(published["damage"])),
            damage_minimum_curve=max(
                totals.damage_minimum_curve, float(published["damage_minimum_curve"])
            ),
            extrapolated_damage=max(
                totals.extrapolated_damage, float(published["extrapolated_damage"])
            ),
        )
        if duties:
            duty = model.merge_duties(totals, *duties) if len(duties) > 1 else duties[0]
            life.add_to_history(DutySpan(self._period_start_s, time_s, duty))

    def capabilities(self) -> list[Capability]:
        return list_capabilities(self.name, self._tube, self.life.model, self._exposure)

    def assumptions(self) -> list[str]:
        return list_assumptions(self.name, self._tube, self.life.model, self._exposure)

    def state(self) -> State:
        last = self._last_exposure
        return self.life.state() | {
            "carry": last and saved_state.encode_last_exposure(last),
            "sums": saved_state.encode_sums(self._sums),
            "opened_s": self._period_start_s,
        }

    def resume(self, state: State) -> list[str]:
        self.life.restore(state)
        last = state["carry"]
        self._last_exposure = None if last is None else saved_state.decode_last_exposure(last)
        self._sums = saved_state.decode_sums(state["sums"])
        self._period_start_s = saved_state.decode_number(state["opened_s"], "opened_s")
        return []
