"""Books each row of a tube's service, and moves its slow state on at fixed times."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from boilermon.config import Config
from boilermon.config.assets.tube_journal import Journal
from boilermon.core.fields import tube
from boilermon.core.records import Capability, Event, Output
from boilermon.monitors.base import DeferredTask, Monitor, Signals, State
from boilermon.monitors.links import Links, TubeResults
from boilermon.monitors.tubes import period, results
from boilermon.monitors.tubes.exposure import Exposure
from boilermon.monitors.tubes.history import Span
from boilermon.monitors.tubes.life_state import TubeLifeState
from boilermon.monitors.tubes.period import AMOUNTS, CONDITION, GAP, WEIGHT, Carry, Points
from boilermon.physics.basics import DAY_S, Array, floor_divide
from boilermon.physics.heat_transfer.tube_wall import TubeCondition, Wall
from boilermon.physics.materials.tube_life import Hours, condition_weight, strip_scale

PERIOD_S = 3 * 3600.0
# A routine forecast is shown this late, so that the daemon can make it between rows.
FORECAST_NOTICE_S = 600.0


class TubeMonitor(Monitor):
    def __init__(self, config: Config, name: str, journal: Journal) -> None:
        self.key = f"tube:{name}"
        self.name, self._tube = name, config.tubes[name]
        self._max_hold_s = config.tube_life.max_hold
        self._exposure = Exposure(config, name)
        self.account = TubeLifeState(config, name, journal)
        self._carry: Carry | None = None
        self._sums = np.zeros(period.SUM_COUNT)
        self._opened_s = 0.0

    def step(self, signals: Signals, links: Links) -> Output:
        if self._carry is None:
            self.account.started_s = self._opened_s = float(signals.time_s[0])
        rows = self._exposure.read(signals, links.balance)
        points = period.points(signals.time_s, rows, self._carry, self._max_hold_s)
        self._carry = points.carry

        count, ends = len(points.time_s), self._period_ends(points)
        columns: dict[str, Array] = defaultdict(lambda: np.empty(count))
        events = []
        for number, (first, last) in enumerate(pairwise([0, *ends, count - 1])):
            # The row that ends a period is written twice; the second time with the new state.
            for key, totals in self._book(points, first, last).items():
                columns[key][first : last + 1] = totals
            due_s = self.account.forecast_due_s
            if due_s is not None and due_s <= points.time_s[last]:
                self.account.look_ahead()
                shown = slice(max(first, np.searchsorted(points.time_s, due_s)), last + 1)
                for key, value in results.forecast_values(self.account).items():
                    columns[key][shown] = value
            if number < len(ends):
                events += self._close(
                    float(points.time_s[last]), bool(points.blow_starts[last - 1])
                )
        booked = {key: values[1:] for key, values in columns.items()}
        values = results.fields(self._tube, self.account.model, self._exposure, rows, booked)
        links.tubes[self.name] = TubeResults(
            values[tube.T_METAL], values[tube.T_OUTER], values[tube.MINIMUM_WALL]
        )
        return Output([tube.FIELDS.publish(self.name, signals.time_s, values)], events)

    def deferred_tasks(self) -> list[DeferredTask]:
        account = self.account
        is_wanted = account.forecast_due_s is not None and not account.is_prepared
        return [account.next_forecast] if is_wanted else []

    def bring_up_to(self, time_s: float) -> list[Event]:
        """For a copy that is given no rows: apply the journal up to a time, and look ahead."""
        if self._carry is None:
            self.account.started_s = time_s
        events = self._close(self._carry.time_s, blown=False) if self._carry else []
        if self.account.is_behind(time_s):
            events += self.account.catch_up(time_s)
        self.account.look_ahead()
        return events

    def _period_ends(self, points: Points) -> list[int]:
        """Points that pass a fixed boundary, a blow or an entry, and the first sight of duty."""
        ends = (np.diff(floor_divide(points.time_s, PERIOD_S)) > 0) | points.blow_starts
        ends[0] |= self.account.is_behind(points.time_s[1])
        if dates_s := [entry.time_s for entry in self.account.entries]:
            ends |= np.diff(np.searchsorted(dates_s, points.time_s, side="right")) > 0
        if self.account.recent is None:
            ends[np.flatnonzero(points.seen_h * ~points.off[:-1])[:1]] = True
        return (np.flatnonzero(ends) + 1).tolist()

    def _book(self, points: Points, first: int, last: int) -> dict[str, Array | float]:
        """Add the intervals between two points to the sums, and give the values at each point."""
        model, ledger = self.account.model, self.account.ledger
        values, between = points.condition[:, first : last + 1], slice(first, last)
        condition = TubeCondition(*values)
        wall = model.wall(ledger, condition)
        oxide, ageing, corrosion, creep, minimum = model.paces(ledger, wall, condition.gas_k)
        curves = model.steel.creep
        beyond = ~curves.mean.covers(wall.hoop_pa, wall.mid_wall_k) if curves else False
        on = np.asarray(~points.off[first : last + 1], dtype=float)

        hourly = np.zeros((period.SUM_COUNT, last - first + 1))
        amounts = (
            oxide,
            ageing,
            corrosion * on,
            creep,
            minimum,
            creep * beyond,
            on,
            0,
            on * beyond,
        )
        for row, amount in enumerate(amounts):  # in the order of Hours
            hourly[row] = amount
        hourly[WEIGHT] = condition_weight(creep, ageing)
        hourly[CONDITION] = hourly[WEIGHT] * values
        added = hourly[:, :-1] * points.seen_h[between]
        added[Hours._fields.index("unobserved")] = points.idle_gap_h[between]
        added[Hours._fields.index("strips")] = points.blow_starts[between]
        added[GAP] = points.gap_h[between]
        # One by one, so that no cut between blocks shows in the last digit.
        sums = np.cumsum(np.column_stack([self._sums, added]), axis=1)
        self._sums = sums[:, -1]
        return self._totals(sums) | results.slow_values(self.account, wall, corrosion * on, beyond)

    def _totals(self, sums: Array) -> dict[str, Array | float]:
        """The ledger's running totals with the open period, and its gaps at the usual duty."""
        ledger, seen, gap_h = self.account.ledger, Hours._make(sums[AMOUNTS]), sums[GAP]
        totals: list[Array | float] = [
            ledger.damage + seen.creep,
            ledger.damage_minimum_curve + seen.creep_minimum_curve,
            ledger.extrapolated_damage + seen.creep_extrapolated,
            ledger.extrapolated_h + seen.extrapolated,
        ]
        if gap_h.any():
            hourly = [np.nan] * 4  # until there is a duty to book them at, a gap's are unknown
            if usual := self.account.unobserved(1.0):
                wall: Wall = self.account.model.wall(ledger, usual.condition)
                (mean, minimum), hours = self.account.model.creep_paces(wall), usual.hours
                hourly = [
                    float(mean * hours.creep),
                    float(minimum * hours.creep_minimum_curve),
                    float(mean * hours.creep_extrapolated),
                    hours.extrapolated,
                ]
            pairs = zip(totals, hourly, strict=True)
            totals = [total + np.where(gap_h > 0, gap_h * each, 0.0) for total, each in pairs]
        names = ("damage", "damage_minimum_curve", "extrapolated_damage", "extrapolated_h")
        return dict(zip(names, totals, strict=True)) | {
            "operating_h": ledger.operating_h + seen.operating + gap_h,
            "unobserved_h": ledger.unobserved_h + seen.unobserved + gap_h,
        }

    def _close(self, time_s: float, blown: bool) -> list[Event]:
        """End the open period: age the tube, apply the journal, and look ahead once a day."""
        account, model, sums = self.account, self.account.model, self._sums
        shown, was_young = self._totals(sums), account.is_young
        self._sums, duties = np.zeros(period.SUM_COUNT), []
        if sums[WEIGHT]:
            condition = TubeCondition(*(sums[CONDITION] / sums[WEIGHT]).tolist())
            duties.append(seen := model.duty(account.ledger, condition, sums[AMOUNTS]))
            account.observe(seen)
            # Blows strip the scale one by one as they are seen, not spread over the period.
            unblown = seen._replace(hours=seen.hours._replace(strips=0.0))
            account.ledger = model.advanced(account.ledger, unblown)
        else:
            self._sums[AMOUNTS] = sums[AMOUNTS]
        if sums[GAP] and (gap := account.unobserved(float(sums[GAP]))):
            duties.append(gap)
            account.ledger = model.advanced(account.ledger, gap)
        else:
            self._sums[GAP] = sums[GAP]
        ledger = strip_scale(account.ledger) if blown else account.ledger
        # The midpoint rule may find a trifle less than has been shown already.
        damages = ("damage", "damage_minimum_curve", "extrapolated_damage")
        floors = {key: max(getattr(ledger, key), float(shown[key])) for key in damages}
        account.ledger = ledger._replace(**floors)
        if duties:
            duty = model.merged(ledger, *duties) if len(duties) > 1 else duties[0]
            account.remember(Span(self._opened_s, time_s, duty))

        is_behind = account.is_behind(time_s)
        events = account.catch_up(time_s) if is_behind else []
        is_due = was_young or time_s // DAY_S > self._opened_s // DAY_S
        if is_behind or (is_due and account.forecast is None):
            account.look_ahead()
        elif is_due and account.forecast_due_s is None:
            account.forecast_due_s = time_s + FORECAST_NOTICE_S
        self._opened_s = time_s
        return events

    def capabilities(self) -> list[Capability]:
        return results.capabilities(self.name, self._tube, self.account.model, self._exposure)

    def assumptions(self) -> list[str]:
        return results.assumptions(self.name, self._tube, self.account.model, self._exposure)

    def state(self) -> State:
        carry = self._carry and self._carry._asdict()
        period_state = {"carry": carry, "sums": self._sums.tolist(), "opened_s": self._opened_s}
        return self.account.state() | period_state

    def resume(self, state: State) -> list[str]:
        self.account.restore(state)
        self._carry = state["carry"] and Carry(**state["carry"])
        self._sums, self._opened_s = np.array(state["sums"]), state["opened_s"]
        return []
