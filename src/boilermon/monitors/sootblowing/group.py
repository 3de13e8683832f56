"""One blower group: gathers rows into fixed periods of data time, and judges after each."""

import math
from dataclasses import asdict

import numpy as np

from boilermon.config import Config
from boilermon.core.formatting import format_duration, format_percent
from boilermon.core.records import Column, Event
from boilermon.monitors.base import State, StateMismatchError
from boilermon.monitors.sootblowing.fouling_estimator import (
    LONGEST_BLIND_S,
    PERIOD_S,
    Experience,
    Look,
)
from boilermon.monitors.sootblowing.policy import UNJUDGED, Policy, Verdict
from boilermon.monitors.sootblowing.prices import worn_tubes
from boilermon.physics.basics import Array, floor_divide

_FORMAT = 1
_CLEANLINESS, _RUN_TIMES, _FIXED_COLUMNS = 0, slice(4, 6), 6  # among the columns of a Look
_FIGURES = ("fouling_per_h", "recovery", "cost_gj", "last_steam_kg", "last_gain")


class Group:
    def __init__(self, config: Config, name: str) -> None:
        section, blower = config.sootblowing, config.blowers[name]
        self.name, self.surface, self.running = name, blower.cleans or name, blower.running
        self.rules, self.tubes = section.of(name), worn_tubes(config, name)
        self._section, self._steam_kg_s = section, blower.steam_flow
        joules_per_coin = 1e9 / (section.fuel_price_per_gj or math.inf)
        steam_w = blower.steam_flow * section.steam_heat
        self._policy = Policy(self.surface, self.rules, steam_w, joules_per_coin)
        self._known = Experience()
        self._verdict = Verdict(
            False, math.nan, f"The first {format_duration(PERIOD_S)} are being gathered."
        )
        self._figures = [math.nan] * len(_FIGURES)
        self._period = math.nan
        self._sums = np.zeros(
            2 * (_FIXED_COLUMNS + len(self.rules.limits))
        )  # of values, then of known rows

    def step(
        self, time_s: Array, rows: Array, blown_s: Array
    ) -> tuple[dict[str, Column], list[Event]]:
        """``rows`` has the columns of a Look, less its time. Returns the verdict on each row."""
        periods = floor_divide(time_s, PERIOD_S)
        passed = np.diff(periods, prepend=self._period)
        closing = np.flatnonzero(passed > 0)
        is_known = np.isfinite(rows)
        table = np.vstack([self._sums, np.hstack([np.where(is_known, rows, 0.0), is_known])])
        sums = np.add.reduceat(table, np.append(0, closing + 1), axis=0)
        self._period, self._sums = float(periods[-1]), sums[-1]
        totals, counts = np.hsplit(sums[:-1], 2)
        means = totals / counts
        means[:, _RUN_TIMES] = totals[:, _RUN_TIMES]
        means[passed[closing] * PERIOD_S > LONGEST_BLIND_S, _CLEANLINESS] = np.nan  # stale by now

        events: list[Event] = []
        verdicts, figures = [self._verdict], [self._figures]
        for now_s, last_s, mean in zip(
            time_s[closing].tolist(), blown_s[closing].tolist(), means.tolist(), strict=True
        ):
            look = Look._make([now_s, *mean[:_FIXED_COLUMNS], mean[_FIXED_COLUMNS:]])
            events += self._close(look, last_s)
            verdicts.append(self._verdict)
            figures.append(self._figures)
        latest = np.searchsorted(closing, np.arange(len(time_s)), side="right")
        wanted, due_s, reasons = zip(*verdicts, strict=True)
        fields = {
            "wanted": np.array(wanted)[latest],
            "due_s": np.array(due_s)[latest],
            "reason": np.array(reasons, dtype=object)[latest],
        }
        return fields | dict(zip(_FIGURES, np.array(figures)[latest].T, strict=True)), events

    def _close(self, look: Look, blown_s: float) -> list[Event]:
        known, settling_s, events = self._known, self._section.settling, []
        was_ineffective, last_score = known.is_ineffective, self._figures[-2:]
        if score := known.learn(look, settling_s, self.rules.smallest_fall, self._steam_kg_s):
            last_score = [score.steam_kg, score.gain]
            events.append(
                Event(look.time_s, "blow", self.surface, self.name, "scored", score.message)
            )
        if known.is_ineffective != was_ineffective:
            events.append(self._notice(look))
        if self._section.mode == "off":
            self._verdict = Verdict(False, math.nan, "Sootblowing advice is switched off.")
        elif known.is_settling(look.time_s, settling_s):
            reason = f"The readings settle for {format_duration(settling_s)} after a blow."
            self._verdict = UNJUDGED._replace(reason=reason)
        else:
            self._verdict = self._policy.judge(look, known, blown_s, self._verdict.is_wanted)
        cost_gj = self._policy.cost_j(known) / 1e9 or math.nan
        self._figures = [3600 * known.rate_per_s, known.recovery, cost_gj, *last_score]
        return events

    def _notice(self, look: Look) -> Event:
        state, message = "cleared", f"Blower group {self.name} cleans again."
        if self._known.is_ineffective:
            state = "raised"
            message = (
                f"Blower group {self.name} gained nothing in {self._known.misses} blows, with "
                f"{self.surface} at {format_percent(look.cleanliness)} of clean. Check its "
                "steam supply "
                "and lances, or look for a hard deposit."
            )
        return Event(look.time_s, "notice", self.surface, "blower_ineffective", state, message)

    def state(self) -> State:
        return {
            "format": _FORMAT,
            "surface": self.surface,
            "known": asdict(self._known),
            "verdict": list(self._verdict),
            "figures": self._figures,
            "period": self._period,
            "sums": self._sums.tolist(),
        }

    def resume(self, state: State) -> list[str]:
        """Continue from a saved state, and return what had to be reset."""
        if state["format"] != _FORMAT:
            raise StateMismatchError(f"blower group {self.name} has format {state['format']}")
        if state["surface"] != self.surface:
            return [f"group {self.name} now cleans another surface, and learns its fouling anew"]
        self._known, self._figures = Experience(**state["known"]), state["figures"]
        if len(state["sums"]) != len(self._sums):
            return [f"the limits of group {self.name} have changed, so its open period restarts"]
        self._verdict = Verdict(*state["verdict"])
        self._period, self._sums = state["period"], np.array(state["sums"])
        return []
