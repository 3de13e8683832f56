"""Recalculates a tube's history, applying each survey and repair at its own date."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from boilermon.config.assets.tube_journal import JournalEntry
from boilermon.core.messages import Message
from boilermon.monitors.tubes.history import DutySpan
from boilermon.physics.materials.oxide import ageing_m
from boilermon.physics.materials.tube_life import Duty, TubeDamage, TubeModel

_MIN_CALIBRATION_H = 1000.0  # of operation, to fit a corrosion rate or a temperature correction
_MAX_CORRECTION_K = 60.0
_MAX_LOSS_GAIN = 100.0  # beyond it the corrosion law is replaced by a constant rate
_CATASTROPHIC_M_H = 200e-9
_CHECK_READING = "Check the reading, and the tube's 'service' in the config."


def last_replacement_s(entries: Sequence[JournalEntry]) -> float:
    return max((e.time_s for e in entries if e.kind == "replacement"), default=-math.inf)


def correct_service(duty: Duty, totals: TubeDamage) -> Duty:
    """Return the service before monitoring at the temperature that an oxide survey has found."""
    condition = duty.condition._replace(
        temperature_k=duty.condition.temperature_k + totals.service_bias_k
    )
    return duty._replace(condition=condition)


@dataclass(slots=True)
class HistoryRecalculation:
    """One pass over a tube's history, which calibrates the model against each survey."""

    model: TubeModel
    service: DutySpan | None  # before monitoring
    spans: Sequence[DutySpan]
    entries: Sequence[JournalEntry]  # by date
    gauge_error_m: float
    has_thermocouple: bool
    findings: dict[int, list[str]] = field(default_factory=dict)  # sentences, by entry number

    def run(self) -> TubeDamage:
        """Return the totals at the end of the history, and fill in ``findings``."""
        totals, since_s = TubeDamage(), last_replacement_s(self.entries)
        entries = [entry for entry in self.entries if entry.time_s > since_s]
        for count, entry in enumerate(entries, start=1):
            totals = self._advance(totals, since_s, entry.time_s)
            if entry.kind == "survey":
                totals = self._calibrate(totals, entries[:count])
            totals, since_s = self._apply_entry(totals, entry), entry.time_s
        return self._advance(totals, since_s, math.inf)

    def _advance(self, totals: TubeDamage, start_s: float, end_s: float) -> TubeDamage:
        if self.service and (duty := self.service.duty_between(start_s, end_s)):
            totals = self.model.advance(totals, correct_service(duty, totals))
        for span in self.spans:
            if duty := span.duty_between(start_s, end_s):
                totals = self.model.advance(totals, duty)
        return totals

    def _apply_entry(self, totals: TubeDamage, entry: JournalEntry) -> TubeDamage:
        """Set what a cleaning or a reading gives directly. Cleaning does not restore metal."""
        if entry.kind == "chemical_cleaning":
            return totals._replace(oxide_m=0.0)
        if entry.hardness_hv and (line := self.model.steel.hardness_line):
            totals = totals._replace(ageing_m=ageing_m(line, entry.hardness_hv))
        if entry.wall_mm is None:
            return totals
        return totals._replace(outer_loss_m=max(self._outer_loss_m(totals, entry.wall_mm), 0.0))

    def _outer_loss_m(self, totals: TubeDamage, wall_mm: float) -> float:
        return self.model.wall_m - wall_mm / 1e3 - totals.inner_loss_m

    def _run_from_new(
        self, calibrated: TubeDamage, entries: Sequence[JournalEntry]
    ) -> list[TubeDamage]:
        """Return the totals just before each entry, for a new tube with this calibration."""
        totals = TubeDamage(
            bias_k=calibrated.bias_k,
            service_bias_k=calibrated.service_bias_k,
            loss_gain=calibrated.loss_gain,
            loss_rate_m_h=calibrated.loss_rate_m_h,
        )
        since_s, before_each = last_replacement_s(self.entries), []
        for entry in entries:
            before_each.append(self._advance(totals, since_s, entry.time_s))
            totals, since_s = self._apply_entry(before_each[-1], entry), entry.time_s
        return before_each

    def _calibrate(self, before: TubeDamage, entries: Sequence[JournalEntry]) -> TubeDamage:
        """Calibrate against the last entry, a survey, and recalculate the damage up to it."""
        survey, calibrated = entries[-1], before
        findings = self.findings[survey.number] = []
        if survey.oxide_mm:
            calibrated = self._fit_temperature(calibrated, entries, survey.oxide_mm / 1e3, findings)
        if survey.wall_mm:
            calibrated = self._fit_loss_rate(calibrated, entries, findings)
        totals = self._run_from_new(calibrated, entries)[-1]
        if totals.damage < before.damage and not survey.confirmed:
            if totals.damage < 0.99 * before.damage:
                findings.append(
                    Message(
                        "If the survey is confirmed, the creep damage at its date falls to "
                        "{damage_if_confirmed:fraction.3g}.",
                        damage_if_confirmed=totals.damage,
                    )
                )
            totals = totals._replace(
                damage=before.damage,
                damage_minimum_curve=before.damage_minimum_curve,
                extrapolated_damage=before.extrapolated_damage,
            )
        oxide_m = before.oxide_m if survey.oxide_mm is None else survey.oxide_mm / 1e3
        # A thin scale may have spalled, in which case the metal that formed it is still lost.
        grown_m = oxide_m - before.oxide_m if survey.confirmed else max(oxide_m - before.oxide_m, 0)
        inner_loss_m = max(before.inner_loss_m + self.model.metal_per_oxide * grown_m, 0.0)
        return totals._replace(oxide_m=oxide_m, inner_loss_m=inner_loss_m)

    def _fit_temperature(
        self,
        totals: TubeDamage,
        entries: Sequence[JournalEntry],
        measured_m: float,
        findings: list[str],
    ) -> TubeDamage:
        """Fit the temperature correction that would have grown the measured oxide."""
        from scipy.optimize import brentq  # slow to import, and rarely needed

        if self.model.oxide is None:
            return totals
        # If most hours are the stated service, correct that estimate and not the thermocouple.
        survey, new_s = entries[-1], last_replacement_s(self.entries)
        stated = self.service.duty_between(new_s, survey.time_s) if self.service else None
        is_mostly_stated = stated is not None and stated.hours.operating > totals.operating_h / 2
        corrects_service = self.has_thermocouple and is_mostly_stated

        def with_correction(correction_k: float) -> TubeDamage:
            if corrects_service:
                return totals._replace(service_bias_k=correction_k)
            return totals._replace(bias_k=correction_k)

        def excess_m(correction_k: float) -> float:
            at_survey = self._run_from_new(with_correction(correction_k), entries)[-1]
            return at_survey.oxide_m - measured_m

        max_k = _MAX_CORRECTION_K
        if totals.operating_h < _MIN_CALIBRATION_H or not excess_m(-max_k) < 0 < excess_m(max_k):
            findings.append(
                Message(
                    "{oxide_growth_h:hours} of operation cannot explain the oxide thickness, so "
                    "the metal temperature is not corrected. " + _CHECK_READING,
                    oxide_growth_h=totals.operating_h,
                )
            )
            return totals
        correction_k = float(brentq(excess_m, -max_k, max_k, xtol=1e-3))
        findings.append(
            Message(
                "The oxide thickness gives a correction of "
                "{correction_k:+temperature_difference.1} "
                "to the metal temperature{scope}.",
                correction_k=correction_k,
                scope=" before monitoring began" if corrects_service else "",
            )
        )
        previous_k = totals.service_bias_k if corrects_service else totals.bias_k
        if correction_k < previous_k and not survey.confirmed:
            findings.append(
                "It is not applied until the survey is confirmed, because scale may have spalled."
            )
            return totals
        return with_correction(correction_k)

    def _fit_loss_rate(
        self, totals: TubeDamage, entries: Sequence[JournalEntry], findings: list[str]
    ) -> TubeDamage:
        """Scale the predicted fireside loss to the wall readings: Tallermo's parallel line.

        The slope between surveys is preferred, because a new wall is rarely its nominal size.
        """
        hours, predicted_m, lost_m = np.array(
            [
                (
                    then.operating_h,
                    self.model.predicted_loss_m(then),
                    self._outer_loss_m(then, wall),
                )
                for then, entry in zip(self._run_from_new(totals, entries), entries, strict=True)
                if (wall := entry.wall_mm)
            ]
        ).T
        period_h, expected_m, measured_m = hours[-1], predicted_m[-1], lost_m[-1]
        if (between_h := np.ptp(hours)) >= _MIN_CALIBRATION_H:
            trend_m = np.polyfit(hours, lost_m, 1)[0] * between_h
            if trend_m > self.gauge_error_m:
                period_h, expected_m, measured_m = between_h, np.ptp(predicted_m), trend_m
        if measured_m <= self.gauge_error_m:
            findings.append(
                "The wall loss is within the gauge error, so the corrosion rate is unchanged."
            )
            return totals
        if period_h < _MIN_CALIBRATION_H:
            findings.append(
                Message(
                    "{wall_loss_h:hours} of operation cannot explain the wall loss, so the "
                    "corrosion rate is unchanged. " + _CHECK_READING,
                    wall_loss_h=period_h,
                )
            )
            return totals
        rate_m_h = float(measured_m / period_h)
        findings.append(
            Message(
                "Fireside wall loss averaged {wall_loss_m_h:corrosion_rate} over "
                "{wall_loss_h:hours} of operation.",
                wall_loss_m_h=rate_m_h,
                wall_loss_h=period_h,
            )
        )
        if rate_m_h > _CATASTROPHIC_M_H:
            findings.append(f"That rate is extreme. {_CHECK_READING}")
        if measured_m > _MAX_LOSS_GAIN * expected_m:
            return totals._replace(loss_gain=1.0, loss_rate_m_h=rate_m_h)
        return totals._replace(loss_gain=float(measured_m / expected_m), loss_rate_m_h=0.0)
