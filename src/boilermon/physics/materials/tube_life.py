"""The ageing of one tube: oxide heats the metal, corrosion thins it, and both speed up creep.

Temperature is never averaged before a law is applied, because the peaks do most of the damage. A
period of service is instead kept as a ``Duty``.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import Array, Value
from boilermon.physics.heat_transfer.tube_wall import (
    HeatedWall,
    TubeCondition,
    TubeRadii,
    WallLossLimit,
    solve_heated_wall,
)
from boilermon.physics.materials.corrosion import CorrosionLaw
from boilermon.physics.materials.kinetics import Kinetics
from boilermon.physics.materials.oxide import AGEING, OxideLaw
from boilermon.physics.materials.steels import Steel

FIRST_STEP_H = 250.0
_STEP_GROWTH = 1.35
_MAX_STEP_H = 40_000.0
_THINNING_PER_STEP = 0.04  # of the wall
_MIN_WALL_FRACTION = 0.01  # keeps the stress finite once the tube has worn through
_PROOF_SAFETY_FACTOR = 1.5
# Just above a law's threshold the rate is near zero, which would give unbounded equivalent hours.
_MAX_CORROSION_HOURS_PER_HOUR = 10.0


class TubeDamage(NamedTuple):
    """The accumulated damage of a tube. The defaults describe a new tube.

    Saved state holds these fields by name, so their names must not change.

    Attributes
    ----------
    operating_h : Operating time [h].
    unobserved_h : Time without usable data [h].
    extrapolated_h : Time outside the range of the creep data [h].
    damage, damage_minimum_curve : Creep life used, on the mean and on the minimum curve [-].
    extrapolated_damage : The part of ``damage`` from outside the range of the creep data [-].
    oxide_m : Thickness of the steam-side oxide [m].
    ageing_m : Thermal ageing, as a depth of ``oxide.AGEING`` [m].
    inner_loss_m, outer_loss_m : Metal lost on the steam side and on the fire side [m].
    undisturbed_m : Loss by the corrosion law if the scale had never been removed [m].
    fresh_m, stripped_m : Loss by that law on bare metal since, and before, the last removal [m].
    bias_k : Temperature offset found from inspections [K].
    service_bias_k : The same for the stated service before monitoring began [K].
    loss_gain : Measured over predicted fireside loss, from inspections [-].
    loss_rate_m_h : Fireside loss rate from inspections, where no law predicts one [m/h].
    """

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
    undisturbed_m: float = 0.0
    fresh_m: float = 0.0
    stripped_m: float = 0.0
    bias_k: float = 0.0
    service_bias_k: float = 0.0
    loss_gain: float = 1.0
    loss_rate_m_h: float = 0.0


class DutyHours(NamedTuple):
    """The amounts of service in a duty.

    Equivalent hours are the time at the duty's condition that does the same damage as the real
    service. Saved state holds these fields by position, so their order must not change.

    Attributes
    ----------
    oxide, ageing, corrosion, creep, creep_minimum_curve : Equivalent hours of each mechanism [h].
    creep_extrapolated : The part of ``creep`` from outside the range of the creep data [h].
    operating, unobserved, extrapolated : Real time, as in ``TubeDamage`` [h].
    scale_removals : Number of removals of the fireside scale [-].
    """

    oxide: float = 0.0
    ageing: float = 0.0
    corrosion: float = 0.0
    creep: float = 0.0
    creep_minimum_curve: float = 0.0
    creep_extrapolated: float = 0.0
    operating: float = 0.0
    unobserved: float = 0.0
    extrapolated: float = 0.0
    scale_removals: float = 0.0


class Duty(NamedTuple):
    """A period of service: one typical condition, and the equivalent hours spent at it."""

    condition: TubeCondition
    hours: DutyHours

    @classmethod
    def steady(cls, condition: TubeCondition, hours: float) -> "Duty":
        """Return the duty of a tube that runs at one condition for this time [h]."""
        return cls(condition, DutyHours(hours, hours, hours, hours, hours, operating=hours))

    def scale(self, factor: float) -> "Duty":
        """Return the same duty with every amount multiplied by a factor [-]."""
        return Duty(self.condition, DutyHours._make([factor * amount for amount in self.hours]))


@dataclass(frozen=True, slots=True)
class TubeModel:
    """The coupled oxidation, fireside corrosion and creep of one tube.

        creep damage:   dD/dt = 1 / t_r(hoop stress, mid-wall temperature)
        oxide:          X by the oxide law, and inner loss = metal_per_oxide X
        fireside loss:  L by the corrosion law and the removals of the scale

    Temperatures and stress come from ``solve_heated_wall``, with the present X and wall thickness.

    Range: that of each law, outside which it is extrapolated. A missing law or creep curve adds no
    damage, so the caller must report it as not covered. Erosion, fatigue, oxide spalling, welds and
    short-term overheating are not modelled.

    Attributes
    ----------
    steel : The tube's steel.
    outside_diameter_m, wall_m : Dimensions of the new tube [m].
    oxide, corrosion : The steam-side and the fireside law.
    metal_w_mk : Conductivity of the metal [W/(m K)]. By default it is the steel's, at the
        temperature of the ``TubeCondition``.
    oxide_w_mk : Conductivity of the oxide [W/(m K)]. The default is Lim's.
    metal_per_oxide : Metal consumed per thickness of oxide [-].
    stripped_fraction : Fraction ξ of the fireside scale that one cleaning removes [-].
    strip_interval_h : Time between cleanings [h], where no signal reports them.
    limit : The allowable loss of wall.

    References
    ----------
    Lim (2013), eqs. 2.4, 2.21 and 2.22; Tallermo (2006), eqs. 3 to 5; Asgaryan (2013), eq. 4-13,
    for an inner loss of half the oxide. The integration in time is our own.
    """

    steel: Steel
    outside_diameter_m: float
    wall_m: float
    oxide: OxideLaw | None = None
    corrosion: CorrosionLaw | None = None
    metal_w_mk: float | None = None
    oxide_w_mk: float = 0.592
    metal_per_oxide: float = 0.5
    stripped_fraction: float = 0.0
    strip_interval_h: float | None = None
    limit: WallLossLimit = WallLossLimit()  # noqa: RUF009 (it is frozen)

    @property
    def bore_diameter_m(self) -> float:
        """The bore diameter of the new tube [m]."""
        return self.outside_diameter_m - 2 * self.wall_m

    def radii(self, state: TubeDamage) -> TubeRadii:
        """Return the present radii [m], with at least 1 % of the wall and half the bore left."""
        inner_m = self.bore_diameter_m / 2 + min(state.inner_loss_m, self.wall_m)
        wall_m = max(self.wall_left_m(state), _MIN_WALL_FRACTION * self.wall_m)
        return TubeRadii(max(inner_m - state.oxide_m, inner_m / 2), inner_m, inner_m + wall_m)

    def wall_left_m(self, state: TubeDamage) -> float:
        """Return the thickness of the remaining sound metal [m]."""
        return max(self.wall_m - state.inner_loss_m - state.outer_loss_m, 0.0)

    def wall(self, state: TubeDamage, condition: TubeCondition) -> HeatedWall:
        """Return the wall's temperatures and stress, with the offset found from inspections."""
        t_k, conductivity = condition.temperature_k, self.steel.properties.conductivity_w_mk
        metal_w_mk = self.metal_w_mk or (
            conductivity.at(t_k) if isinstance(t_k, float) else conductivity(t_k)[()]
        )
        if state.bias_k:
            condition = condition._replace(temperature_k=condition.temperature_k + state.bias_k)
        return solve_heated_wall(condition, self.radii(state), metal_w_mk, self.oxide_w_mk)

    def allowable_loss_m(self, state: TubeDamage, condition: TubeCondition) -> float:
        """Return the allowable loss of wall thickness [m].

        Creep is summed separately, so by default the wall need only prevent yielding: the design
        stress is the proof strength divided by 1.5.
        """
        proof_pa = self.steel.properties.proof_strength_pa.at(float(condition.temperature_k))
        return self.limit.allowable_loss_m(
            self.wall_m,
            self.bore_diameter_m,
            float(condition.pressure_pa),
            state.operating_h,
            proof_pa / _PROOF_SAFETY_FACTOR,
        )

    def predicted_loss_m(self, state: TubeDamage) -> float:
        """Return the fireside loss by the corrosion law, uncorrected by inspections [m].

            L = (1 − ξ) undisturbed + ξ max(stripped + fresh, undisturbed)

        After equal intervals between cleanings, this is Tallermo's eq. 4.
        """
        disturbed_m = max(state.stripped_m + state.fresh_m, state.undisturbed_m)
        return state.undisturbed_m + self.stripped_fraction * (disturbed_m - state.undisturbed_m)

    def rates_per_h(self, state: TubeDamage, wall: HeatedWall, gas_k: Value) -> list[Value]:
        """Return the present rates of the five mechanisms, in the order of ``DutyHours``.

        They are oxide, ageing and corrosion [m/h], and creep on the mean and minimum curves [1/h].
        """
        oxide, ageing, corrosion = self._kinetics(wall, gas_k)
        return [
            oxide.rate_m_h(state.oxide_m) if oxide else 0.0,
            ageing.rate_m_h(state.ageing_m),
            self._corrosion_rate_m_h(state, corrosion) if corrosion else 0.0,
            *self.creep_rates_per_h(wall),
        ]

    def creep_rates_per_h(self, wall: HeatedWall) -> tuple[Value, Value]:
        """Return the creep damage rates 1 / t_r on the mean and on the minimum curve [1/h]."""
        if self.steel.creep is None:
            return 0.0, 0.0
        mean_h, minimum_h = self.steel.creep.rupture_times_h(wall.hoop_pa, wall.mid_wall_k)
        return 1 / mean_h, 1 / minimum_h

    def duty(self, state: TubeDamage, condition: TubeCondition, totals: Array) -> Duty:
        """Build the duty at this condition that does the given amounts of damage.

            equivalent hours = Σ rate Δt / rate(condition)

        Parameters
        ----------
        state : The tube's present damage.
        condition : The typical condition.
        totals : Sums in the order of ``DutyHours``, with Σ rate Δt in place of equivalent hours.
        """
        rates = self._duty_rates(state, condition)
        hours = DutyHours(
            *np.divide(totals, rates, out=np.zeros(len(rates)), where=rates > 0).tolist()
        )
        max_corrosion_h = _MAX_CORROSION_HOURS_PER_HOUR * hours.operating
        return Duty(condition, hours._replace(corrosion=min(hours.corrosion, max_corrosion_h)))

    def merge_duties(self, state: TubeDamage, first: Duty, second: Duty) -> Duty:
        """Combine two duties into one, at a condition weighted by the creep damage of each."""
        totals = [self._duty_rates(state, d.condition) * d.hours for d in (first, second)]
        weights = [condition_weight(t[_CREEP], t[_AGEING]) for t in totals]
        fraction = float(weights[1] / sum(weights)) if sum(weights) else 0.0
        pairs = zip(first.condition, second.condition, strict=True)
        condition = TubeCondition(*(a + fraction * (b - a) for a, b in pairs))
        return self.duty(state, condition, totals[0] + totals[1])

    def advance(self, state: TubeDamage, duty: Duty) -> TubeDamage:
        """Return the damage after a duty of any length.

        Examples
        --------
        >>> from boilermon.physics.materials.corrosion import ConstantCorrosion
        >>> from boilermon.physics.materials.steels import STEELS
        >>> tube = TubeModel(STEELS["T22"], 0.045, 0.0075, corrosion=ConstantCorrosion(50e-9))
        >>> duty = Duty.steady(TubeCondition(823.15, 1.0, 15e6), 20_000.0)
        >>> round(1e3 * tube.wall_left_m(tube.advance(TubeDamage(), duty)), 6)  # 7.5 − 1 mm
        6.5
        """
        total_h = duty.hours.operating
        if total_h <= FIRST_STEP_H:
            return self.step(state, duty)
        hourly = duty.scale(1 / total_h)
        return list(self.march(state, hourly, total_h))[-1][1]

    def march(
        self, state: TubeDamage, hourly: Duty, total_h: float
    ) -> Iterator[tuple[float, TubeDamage]]:
        """Repeat a one-hour duty for a total time [h], and yield the time and damage at each step.

        The steps lengthen as growth slows down, and shorten if the wall thins quickly.
        """
        elapsed_h, step_h = 0.0, FIRST_STEP_H
        while elapsed_h < total_h:
            step_h = min(step_h, total_h - elapsed_h, _MAX_STEP_H)
            before_m = self.wall_left_m(state)
            state = self.step(state, hourly.scale(step_h))
            elapsed_h = total_h if step_h == total_h - elapsed_h else elapsed_h + step_h
            yield elapsed_h, state
            thinning = (before_m - self.wall_left_m(state)) / max(before_m, self.wall_m / 5)
            step_h *= _STEP_GROWTH / max(1.0, _STEP_GROWTH * thinning / _THINNING_PER_STEP)

    def step(self, state: TubeDamage, duty: Duty) -> TubeDamage:
        """Return the damage after a short duty, by one step of the midpoint rule."""
        condition, hours = duty
        halfway = self._apply_wear(state, self.wall(state, condition), duty.scale(0.5))
        wall = self.wall(halfway, condition)
        mean, minimum = map(float, self.creep_rates_per_h(wall))
        return self._apply_wear(state, wall, duty)._replace(
            operating_h=state.operating_h + hours.operating,
            unobserved_h=state.unobserved_h + hours.unobserved,
            extrapolated_h=state.extrapolated_h + hours.extrapolated,
            damage=state.damage + mean * hours.creep,
            damage_minimum_curve=state.damage_minimum_curve + minimum * hours.creep_minimum_curve,
            extrapolated_damage=state.extrapolated_damage + mean * hours.creep_extrapolated,
        )

    def _apply_wear(self, state: TubeDamage, wall: HeatedWall, duty: Duty) -> TubeDamage:
        hours = duty.hours
        oxide, ageing, corrosion = self._kinetics(wall, duty.condition.gas_k)
        oxide_m = oxide.depth_after_m(state.oxide_m, hours.oxide) if oxide else state.oxide_m
        corroded = self._apply_corrosion(state, corrosion, hours) if corrosion else state
        lost_m = self.predicted_loss_m(corroded) - self.predicted_loss_m(state)
        lost_m = state.loss_gain * lost_m + state.loss_rate_m_h * hours.operating
        return corroded._replace(
            oxide_m=oxide_m,
            ageing_m=ageing.depth_after_m(state.ageing_m, hours.ageing),
            inner_loss_m=state.inner_loss_m + self.metal_per_oxide * (oxide_m - state.oxide_m),
            outer_loss_m=state.outer_loss_m + lost_m,
        )

    def _apply_corrosion(self, state: TubeDamage, law: Kinetics, hours: DutyHours) -> TubeDamage:
        undisturbed_m = law.depth_after_m(state.undisturbed_m, hours.corrosion)
        scheduled_removals = (
            hours.operating / self.strip_interval_h if self.strip_interval_h else 0.0
        )
        if removals := hours.scale_removals or scheduled_removals:
            stripped_m = state.stripped_m + removals * law.depth_after_m(
                0.0, hours.corrosion / removals
            )
            return state._replace(undisturbed_m=undisturbed_m, stripped_m=stripped_m)
        fresh_m = law.depth_after_m(state.fresh_m, hours.corrosion)
        return state._replace(undisturbed_m=undisturbed_m, fresh_m=fresh_m)

    def _kinetics(
        self, wall: HeatedWall, gas_k: Value
    ) -> tuple[Kinetics | None, Kinetics, Kinetics | None]:
        fireside = self.corrosion
        return (
            self.oxide.kinetics(wall.oxide_k, wall.inner_k) if self.oxide else None,
            AGEING.kinetics(wall.mid_wall_k, wall.mid_wall_k),
            fireside.kinetics(wall.outer_k, wall.mid_wall_k, gas_k) if fireside else None,
        )

    def _corrosion_rate_m_h(self, state: TubeDamage, law: Kinetics) -> Value:
        undisturbed = law.rate_m_h(state.undisturbed_m)
        if not self.stripped_fraction:
            return undisturbed
        if self.strip_interval_h:
            disturbed = np.exp(law.ln_k) * self.strip_interval_h ** (law.n - 1)
        else:
            disturbed = law.rate_m_h(state.fresh_m)
        rate_m_h: Value = undisturbed + self.stripped_fraction * (disturbed - undisturbed)
        return rate_m_h

    def _duty_rates(self, state: TubeDamage, condition: TubeCondition) -> Array:
        rates = self.rates_per_h(state, self.wall(state, condition), condition.gas_k)
        return np.array([*rates, rates[_CREEP], 1.0, 1.0, 1.0, 1.0], dtype=float)


_AGEING, _CREEP = DutyHours._fields.index("ageing"), DutyHours._fields.index("creep")


def condition_weight(damage: Value, ageing_m: Value) -> Value:
    """Return the weight of a condition in the average that becomes a duty's typical condition.

        weight = creep damage + 0.1 ageing [m]

    The second term takes over where there is too little stress for creep.

    Range: any amounts that are not negative. Only the ratios of weights matter.

    Parameters
    ----------
    damage : Creep damage done at the condition [-].
    ageing_m : Thermal ageing at the condition [m].

    References
    ----------
    Our own choice.
    """
    return damage + 0.1 * ageing_m


def strip_scale(state: TubeDamage) -> TubeDamage:
    """Return the state after one cleaning has removed the fireside scale."""
    return state._replace(stripped_m=state.stripped_m + state.fresh_m, fresh_m=0.0)
