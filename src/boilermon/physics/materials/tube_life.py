"""One tube's ageing: oxide heats the metal, corrosion thins it, and both speed up creep.

Temperature is never averaged before a law is applied, because the peaks do most of the damage.
A stretch of service is instead kept as a ``Duty``: one typical condition, and for each
mechanism the hours at that condition that would have done the same.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import Array, Value
from boilermon.physics.heat_transfer.tube_wall import (
    Radii,
    TubeCondition,
    Wall,
    WallLimit,
    solve_heated_wall,
)
from boilermon.physics.materials.corrosion import CorrosionLaw
from boilermon.physics.materials.kinetics import Kinetics
from boilermon.physics.materials.oxide import AGEING, OxideLaw
from boilermon.physics.materials.steels import Steel

FIRST_STEP_H = 250.0
_STEP_GROWTH = 1.35
_LONGEST_STEP_H = 40_000.0
_THINNING_PER_STEP = 0.04  # of the wall
_LAST_OF_WALL = 0.01  # keeps the sums finite once the tube has worn through
_PROOF_SAFETY_FACTOR = 1.5
# A law with a threshold gives next to no rate just above it, and so endless equivalent hours.
_MOST_CORROSION_HOURS_PER_HOUR = 10.0


class TubeDamage(NamedTuple):
    """All that a tube has been through. The defaults are a new tube. Saved by field name."""

    operating_h: float = 0.0
    unobserved_h: float = 0.0
    extrapolated_h: float = 0.0
    damage: float = 0.0
    damage_minimum_curve: float = 0.0
    extrapolated_damage: float = 0.0
    oxide_m: float = 0.0
    ageing_m: float = 0.0
    inner_loss_m: float = 0.0
    outer_loss_m: float = 0.0
    # The corrosion law's own depths: never stripped, since the last stripping, and before it.
    undisturbed_m: float = 0.0
    fresh_m: float = 0.0
    stripped_m: float = 0.0
    # What inspections have taught.
    bias_k: float = 0.0
    service_bias_k: float = 0.0  # on the stated service before monitoring only
    loss_gain: float = 1.0
    loss_rate_m_h: float = 0.0


class Hours(NamedTuple):
    """The amounts in a duty. The first five are equivalent hours, in the order of ``paces``."""

    oxide: float = 0.0
    ageing: float = 0.0
    corrosion: float = 0.0
    creep: float = 0.0
    creep_minimum_curve: float = 0.0
    creep_extrapolated: float = 0.0  # the part of `creep` beyond the curve's data
    operating: float = 0.0
    unobserved: float = 0.0
    extrapolated: float = 0.0
    strips: float = 0.0  # a count: removals of the fireside scale


class Duty(NamedTuple):
    condition: TubeCondition
    hours: Hours

    @classmethod
    def steady(cls, condition: TubeCondition, hours: float) -> "Duty":
        return cls(condition, Hours(hours, hours, hours, hours, hours, operating=hours))

    def scaled(self, factor: float) -> "Duty":
        return Duty(self.condition, Hours._make([factor * amount for amount in self.hours]))


@dataclass(frozen=True, slots=True)
class TubeModel:
    steel: Steel
    outside_diameter_m: float
    wall_m: float
    oxide: OxideLaw | None = None
    corrosion: CorrosionLaw | None = None
    metal_w_mk: float | None = None  # default: the steel's, at temperature
    oxide_w_mk: float = 0.592  # Lim 2013
    metal_per_oxide: float = 0.5  # the oxide has twice the metal's volume; recalled
    stripped_share: float = 0.0
    strip_interval_h: float | None = None  # where no signal tells of cleaning
    limit: WallLimit = WallLimit()  # noqa: RUF009 (it is frozen)

    @property
    def bore_diameter_m(self) -> float:
        return self.outside_diameter_m - 2 * self.wall_m

    def radii(self, ledger: TubeDamage) -> Radii:
        inner_m = self.bore_diameter_m / 2 + min(ledger.inner_loss_m, self.wall_m)
        wall_m = max(self.wall_left_m(ledger), _LAST_OF_WALL * self.wall_m)
        return Radii(max(inner_m - ledger.oxide_m, inner_m / 2), inner_m, inner_m + wall_m)

    def wall_left_m(self, ledger: TubeDamage) -> float:
        return max(self.wall_m - ledger.inner_loss_m - ledger.outer_loss_m, 0.0)

    def wall(self, ledger: TubeDamage, condition: TubeCondition) -> Wall:
        t_k, conductivity = condition.t_k, self.steel.properties.conductivity_w_mk
        metal_w_mk = self.metal_w_mk or (
            conductivity.at(t_k) if isinstance(t_k, float) else conductivity(t_k)[()]
        )
        if ledger.bias_k:
            condition = condition._replace(t_k=condition.t_k + ledger.bias_k)
        return solve_heated_wall(condition, self.radii(ledger), metal_w_mk, self.oxide_w_mk)

    def allowable_loss_m(self, ledger: TubeDamage, condition: TubeCondition) -> float:
        """Creep has its own sum, so by default the wall need only keep the tube from yielding."""
        proof_pa = self.steel.properties.proof_strength_pa.at(float(condition.t_k))
        return self.limit.allowable_loss_m(
            self.wall_m,
            self.bore_diameter_m,
            float(condition.pressure_pa),
            ledger.operating_h,
            proof_pa / _PROOF_SAFETY_FACTOR,
        )

    def predicted_loss_m(self, ledger: TubeDamage) -> float:
        """By the corrosion law alone. After equal intervals this is Tallermo's eq. 4."""
        disturbed_m = max(ledger.stripped_m + ledger.fresh_m, ledger.undisturbed_m)
        return ledger.undisturbed_m + self.stripped_share * (disturbed_m - ledger.undisturbed_m)

    def paces(self, ledger: TubeDamage, wall: Wall, gas_k: Value) -> list[Value]:
        """Per hour, as the tube now stands: oxide, ageing, corrosion, and creep on both curves."""
        oxide, ageing, corrosion = self._kinetics(wall, gas_k)
        return [
            oxide.rate_m_h(ledger.oxide_m) if oxide else 0.0,
            ageing.rate_m_h(ledger.ageing_m),
            self._corrosion_pace(ledger, corrosion) if corrosion else 0.0,
            *self.creep_paces(wall),
        ]

    def creep_paces(self, wall: Wall) -> tuple[Value, Value]:
        if self.steel.creep is None:
            return 0.0, 0.0
        mean_h, minimum_h = self.steel.creep.rupture_times_h(wall.hoop_pa, wall.mid_wall_k)
        return 1 / mean_h, 1 / minimum_h

    def duty(self, ledger: TubeDamage, condition: TubeCondition, totals: Array) -> Duty:
        """From sums in the order of ``Hours``, with pace × time in place of equivalent hours."""
        paces = self._duty_paces(ledger, condition)
        hours = Hours(*np.divide(totals, paces, out=np.zeros(len(paces)), where=paces > 0).tolist())
        most = _MOST_CORROSION_HOURS_PER_HOUR * hours.operating
        return Duty(condition, hours._replace(corrosion=min(hours.corrosion, most)))

    def merged(self, ledger: TubeDamage, first: Duty, second: Duty) -> Duty:
        """One duty for two, at a condition weighted by the creep that each does."""
        totals = [self._duty_paces(ledger, d.condition) * d.hours for d in (first, second)]
        weights = [condition_weight(t[_CREEP], t[_AGEING]) for t in totals]
        share = float(weights[1] / sum(weights)) if sum(weights) else 0.0
        pairs = zip(first.condition, second.condition, strict=True)
        condition = TubeCondition(*(a + share * (b - a) for a, b in pairs))
        return self.duty(ledger, condition, totals[0] + totals[1])

    def advanced(self, ledger: TubeDamage, duty: Duty) -> TubeDamage:
        total_h = duty.hours.operating
        if total_h <= FIRST_STEP_H:
            return self.stepped(ledger, duty)
        hourly = duty.scaled(1 / total_h)
        return list(self.march(ledger, hourly, total_h))[-1][1]

    def march(
        self, ledger: TubeDamage, hourly: Duty, total_h: float
    ) -> Iterator[tuple[float, TubeDamage]]:
        """Hours gone and the ledger then, in steps that lengthen as growth slows down."""
        gone_h, step_h = 0.0, FIRST_STEP_H
        while gone_h < total_h:
            step_h = min(step_h, total_h - gone_h, _LONGEST_STEP_H)
            before_m = self.wall_left_m(ledger)
            ledger = self.stepped(ledger, hourly.scaled(step_h))
            gone_h = total_h if step_h == total_h - gone_h else gone_h + step_h
            yield gone_h, ledger
            thinning = (before_m - self.wall_left_m(ledger)) / max(before_m, self.wall_m / 5)
            step_h *= _STEP_GROWTH / max(1.0, _STEP_GROWTH * thinning / _THINNING_PER_STEP)

    def stepped(self, ledger: TubeDamage, duty: Duty) -> TubeDamage:
        """One step of the midpoint rule: rates are those of the tube half-way through."""
        condition, hours = duty
        halfway = self._worn(ledger, self.wall(ledger, condition), duty.scaled(0.5))
        wall = self.wall(halfway, condition)
        mean, minimum = map(float, self.creep_paces(wall))
        return self._worn(ledger, wall, duty)._replace(
            operating_h=ledger.operating_h + hours.operating,
            unobserved_h=ledger.unobserved_h + hours.unobserved,
            extrapolated_h=ledger.extrapolated_h + hours.extrapolated,
            damage=ledger.damage + mean * hours.creep,
            damage_minimum_curve=ledger.damage_minimum_curve + minimum * hours.creep_minimum_curve,
            extrapolated_damage=ledger.extrapolated_damage + mean * hours.creep_extrapolated,
        )

    def _worn(self, ledger: TubeDamage, wall: Wall, duty: Duty) -> TubeDamage:
        hours = duty.hours
        oxide, ageing, corrosion = self._kinetics(wall, duty.condition.gas_k)
        oxide_m = oxide.grown_m(ledger.oxide_m, hours.oxide) if oxide else ledger.oxide_m
        corroded = self._corroded(ledger, corrosion, hours) if corrosion else ledger
        lost_m = self.predicted_loss_m(corroded) - self.predicted_loss_m(ledger)
        lost_m = ledger.loss_gain * lost_m + ledger.loss_rate_m_h * hours.operating
        return corroded._replace(
            oxide_m=oxide_m,
            ageing_m=ageing.grown_m(ledger.ageing_m, hours.ageing),
            inner_loss_m=ledger.inner_loss_m + self.metal_per_oxide * (oxide_m - ledger.oxide_m),
            outer_loss_m=ledger.outer_loss_m + lost_m,
        )

    def _corroded(self, ledger: TubeDamage, law: Kinetics, hours: Hours) -> TubeDamage:
        undisturbed_m = law.grown_m(ledger.undisturbed_m, hours.corrosion)
        timed = hours.operating / self.strip_interval_h if self.strip_interval_h else 0.0
        if strips := hours.strips or timed:
            stripped_m = ledger.stripped_m + strips * law.grown_m(0.0, hours.corrosion / strips)
            return ledger._replace(undisturbed_m=undisturbed_m, stripped_m=stripped_m)
        fresh_m = law.grown_m(ledger.fresh_m, hours.corrosion)
        return ledger._replace(undisturbed_m=undisturbed_m, fresh_m=fresh_m)

    def _kinetics(
        self, wall: Wall, gas_k: Value
    ) -> tuple[Kinetics | None, Kinetics, Kinetics | None]:
        fireside = self.corrosion
        return (
            self.oxide.kinetics(wall.oxide_k, wall.inner_k) if self.oxide else None,
            AGEING.kinetics(wall.mid_wall_k, wall.mid_wall_k),
            fireside.kinetics(wall.outer_k, wall.mid_wall_k, gas_k) if fireside else None,
        )

    def _corrosion_pace(self, ledger: TubeDamage, law: Kinetics) -> Value:
        calm = law.rate_m_h(ledger.undisturbed_m)
        if not self.stripped_share:
            return calm
        if self.strip_interval_h:
            disturbed = np.exp(law.ln_k) * self.strip_interval_h ** (law.n - 1)
        else:
            disturbed = law.rate_m_h(ledger.fresh_m)
        pace: Value = calm + self.stripped_share * (disturbed - calm)
        return pace

    def _duty_paces(self, ledger: TubeDamage, condition: TubeCondition) -> Array:
        paces = self.paces(ledger, self.wall(ledger, condition), condition.gas_k)
        return np.array([*paces, paces[_CREEP], 1.0, 1.0, 1.0, 1.0], dtype=float)


_AGEING, _CREEP = Hours._fields.index("ageing"), Hours._fields.index("creep")


def condition_weight(damage: Value, ageing_m: Value) -> Value:
    """A condition counts by its creep damage, or by its heat alone where there is little stress."""
    return damage + 0.1 * ageing_m


def strip_scale(ledger: TubeDamage) -> TubeDamage:
    """After one cleaning of the fire side."""
    return ledger._replace(stripped_m=ledger.stripped_m + ledger.fresh_m, fresh_m=0.0)
