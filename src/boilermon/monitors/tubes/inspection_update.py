"""Runs a tube's history again, with its surveys and repairs each at its own date."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from boilermon.config.assets.tube_journal import Entry
from boilermon.monitors.tubes.history import Span
from boilermon.physics.materials.oxide import ageing_m
from boilermon.physics.materials.tube_life import TubeDamage, TubeModel

_FEWEST_HOURS = 1000.0  # to learn a rate or a temperature from
_LARGEST_BIAS_K = 60.0
_LARGEST_GAIN = 100.0  # beyond it the corrosion law predicts nothing worth scaling
_CATASTROPHIC_M_H = 200e-9
_CHECK = "check the reading, and the tube's 'service' in the config"


def last_replacement_s(entries: Sequence[Entry]) -> float:
    return max((e.time_s for e in entries if e.kind == "replacement"), default=-math.inf)


@dataclass(slots=True)
class HistoryRecalculation:
    model: TubeModel
    service: Span | None
    spans: Sequence[Span]
    entries: Sequence[Entry]  # by date
    gauge_error_m: float
    has_thermocouple: bool
    remarks: dict[int, list[str]] = field(default_factory=dict)  # by entry number

    def ledger(self) -> TubeDamage:
        """The tube at the end of the history."""
        ledger, since_s = TubeDamage(), last_replacement_s(self.entries)
        entries = [entry for entry in self.entries if entry.time_s > since_s]
        for count, entry in enumerate(entries, start=1):
            ledger = self._through(ledger, since_s, entry.time_s)
            if entry.kind == "survey":
                ledger = self._surveyed(ledger, entries[:count])
            ledger, since_s = self._after(ledger, entry), entry.time_s
        return self._through(ledger, since_s, math.inf)

    def _through(self, ledger: TubeDamage, start_s: float, end_s: float) -> TubeDamage:
        if self.service and (duty := self.service.within(start_s, end_s)):
            tuned = duty.condition._replace(t_k=duty.condition.t_k + ledger.service_bias_k)
            ledger = self.model.advanced(ledger, duty._replace(condition=tuned))
        for span in self.spans:
            if duty := span.within(start_s, end_s):
                ledger = self.model.advanced(ledger, duty)
        return ledger

    def _after(self, ledger: TubeDamage, entry: Entry) -> TubeDamage:
        """What a cleaning or a reading sets outright. Metal under the oxide stays lost."""
        if entry.kind == "chemical_cleaning":
            return ledger._replace(oxide_m=0.0)
        if entry.hardness_hv and (line := self.model.steel.hardness_line):
            ledger = ledger._replace(ageing_m=ageing_m(line, entry.hardness_hv))
        if entry.wall_mm is None:
            return ledger
        return ledger._replace(outer_loss_m=max(self._outer_loss_m(ledger, entry.wall_mm), 0.0))

    def _outer_loss_m(self, ledger: TubeDamage, wall_mm: float) -> float:
        return self.model.wall_m - wall_mm / 1e3 - ledger.inner_loss_m

    def _afresh(self, taught: TubeDamage, entries: Sequence[Entry]) -> list[TubeDamage]:
        """The tube just before each entry, had it run from new with what has been taught."""
        ledger = TubeDamage(
            bias_k=taught.bias_k,
            service_bias_k=taught.service_bias_k,
            loss_gain=taught.loss_gain,
            loss_rate_m_h=taught.loss_rate_m_h,
        )
        since_s, found = last_replacement_s(self.entries), []
        for entry in entries:
            found.append(self._through(ledger, since_s, entry.time_s))
            ledger, since_s = self._after(found[-1], entry), entry.time_s
        return found

    def _surveyed(self, before: TubeDamage, entries: Sequence[Entry]) -> TubeDamage:
        """Learn from the last entry, and work out the damage again with what it taught."""
        survey, taught = entries[-1], before
        remarks = self.remarks[survey.number] = []
        if survey.oxide_mm:
            taught = self._with_bias(taught, entries, survey.oxide_mm / 1e3, remarks)
        if survey.wall_mm:
            taught = self._with_loss_rate(taught, entries, remarks)
        ledger = self._afresh(taught, entries)[-1]
        if ledger.damage < before.damage and not survey.confirmed:
            if ledger.damage < 0.99 * before.damage:
                remarks.append(f"damage would fall to {ledger.damage:.3g} if it were confirmed")
            ledger = ledger._replace(
                damage=before.damage,
                damage_minimum_curve=before.damage_minimum_curve,
                extrapolated_damage=before.extrapolated_damage,
            )
        oxide_m = before.oxide_m if survey.oxide_mm is None else survey.oxide_mm / 1e3
        # A thin scale may have spalled, and the metal that made it is gone all the same.
        grown_m = oxide_m - before.oxide_m if survey.confirmed else max(oxide_m - before.oxide_m, 0)
        inner_loss_m = max(before.inner_loss_m + self.model.metal_per_oxide * grown_m, 0.0)
        return ledger._replace(oxide_m=oxide_m, inner_loss_m=inner_loss_m)

    def _with_bias(
        self, ledger: TubeDamage, entries: Sequence[Entry], oxide_m: float, remarks: list[str]
    ) -> TubeDamage:
        """The shift of all wall temperatures that would have grown the measured oxide."""
        from scipy.optimize import brentq  # slow to import, and rarely needed

        if self.model.oxide is None:
            return ledger
        # Where a guess at the years before monitoring grew most of it, trust the thermocouple.
        born_s = last_replacement_s(self.entries)
        stated = self.service.within(born_s, entries[-1].time_s) if self.service else None
        is_mostly_stated = stated is not None and stated.hours.operating > ledger.operating_h / 2
        key = "service_bias_k" if self.has_thermocouple and is_mostly_stated else "bias_k"

        def excess_m(bias_k: float) -> float:
            return self._afresh(ledger._replace(**{key: bias_k}), entries)[-1].oxide_m - oxide_m

        reach_k = _LARGEST_BIAS_K
        if ledger.operating_h < _FEWEST_HOURS or not excess_m(-reach_k) < 0 < excess_m(reach_k):
            remarks.append(
                f"{ledger.operating_h:,.0f} operating hours cannot explain the oxide: {_CHECK}"
            )
            return ledger
        bias_k = float(brentq(excess_m, -reach_k, reach_k, xtol=1e-3))
        what = "the metal" if key == "bias_k" else "the service before monitoring"
        remarks.append(f"the oxide puts {what} at {bias_k:+.1f} K")
        if bias_k < getattr(ledger, key) and not entries[-1].confirmed:
            remarks[-1] += ", which waits for confirmation because scale may have spalled"
            return ledger
        return ledger._replace(**{key: bias_k})

    def _with_loss_rate(
        self, ledger: TubeDamage, entries: Sequence[Entry], remarks: list[str]
    ) -> TubeDamage:
        """Scales the predicted loss through the readings: Tallermo's parallel line.

        The slope between surveys comes first, since a new wall is rarely its nominal size.
        """
        hours, predicted_m, lost_m = np.array(
            [
                (
                    then.operating_h,
                    self.model.predicted_loss_m(then),
                    self._outer_loss_m(then, wall),
                )
                for then, entry in zip(self._afresh(ledger, entries), entries, strict=True)
                if (wall := entry.wall_mm)
            ]
        ).T
        over_h, expected_m, found_m = hours[-1], predicted_m[-1], lost_m[-1]
        if (between_h := np.ptp(hours)) >= _FEWEST_HOURS:
            trend_m = np.polyfit(hours, lost_m, 1)[0] * between_h
            if trend_m > self.gauge_error_m:
                over_h, expected_m, found_m = between_h, np.ptp(predicted_m), trend_m
        if found_m <= self.gauge_error_m:
            remarks.append("the loss is within the gauge's error, so the rate stands")
            return ledger
        if over_h < _FEWEST_HOURS:
            remarks.append(f"{over_h:,.0f} operating hours cannot explain the loss: {_CHECK}")
            return ledger
        rate_m_h = float(found_m / over_h)
        remarks.append(
            f"fireside loss {1e9 * rate_m_h:.0f} nm/h over {over_h:,.0f} operating hours"
        )
        if rate_m_h > _CATASTROPHIC_M_H:
            remarks[-1] += f", which is extreme: {_CHECK}"
        if found_m > _LARGEST_GAIN * expected_m:
            return ledger._replace(loss_gain=1.0, loss_rate_m_h=rate_m_h)
        return ledger._replace(loss_gain=float(found_m / expected_m), loss_rate_m_h=0.0)
