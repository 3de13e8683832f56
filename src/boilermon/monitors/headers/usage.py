"""The life that a part has used, in the manner of EN 12952-4. It outlasts changes of config."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from boilermon.monitors.base import State
from boilermon.monitors.headers.part import Part
from boilermon.monitors.headers.sample_interval import Steps
from boilermon.physics.basics import Array, Mask
from boilermon.physics.materials.creep import CREEP_THRESHOLD_K
from boilermon.physics.materials.fatigue import FatigueCurve, cycle_temperature_k
from boilermon.physics.materials.rainflow import Cycle, Rainflow

_GATE_PA = 40e6  # well above the noise at a hole, and well below any range that does damage
_FORECAST_NEEDS_H = 24.0
MAX_LIFE_H = 1e6
_MATTERS_1_H = 1e-7  # 1 % in 100,000 h
_TOTALS = ("creep", "observed_h", "unobserved_h", "extrapolated_h")


@dataclass(frozen=True, slots=True)
class Usage:
    """After each row. Shares of life, with what was used before monitoring."""

    fatigue_by_hole: Array  # closed cycles and residue together, since monitoring began
    fatigue: Array
    residue: Array
    creep: Array
    unobserved_h: Array
    extrapolated_h: Array
    remaining_h: Array


class _HoleFatigue:
    def __init__(self, curve: FatigueCurve, booked: float, residue: list[list[float]]) -> None:
        self._curve, self.booked = curve, booked
        self.rainflow = Rainflow(_GATE_PA, [(stress, hot_k) for stress, hot_k in residue])

    def step(self, stress_pa: Array, metal_k: Array) -> Array:
        """Two rows: the usage of the closed cycles, and that of the residue as half cycles."""
        points = self.rainflow.residue
        halves = [self._usage(pair) / 2 for pair in pairwise(points)]
        rows, usages = [0], [(self.booked, sum(halves))]
        for row, closed in self.rainflow.count(stress_pa, metal_k):
            self.booked += sum(map(self._usage, closed))
            if len(points) > 1:  # only the last swing is ever new
                halves[len(points) - 2 :] = [self._usage((points[-2], points[-1])) / 2]
            rows.append(row)
            usages.append((self.booked, sum(halves)))
        return np.repeat(usages, np.diff([*rows, len(stress_pa)]), axis=0).T

    def _usage(self, cycle: Cycle) -> float:
        (one_pa, one_k), (other_pa, other_k) = cycle
        range_pa, mean_pa = abs(one_pa - other_pa), (one_pa + other_pa) / 2
        return 1 / self._curve.allowed_cycles(
            range_pa, mean_pa, cycle_temperature_k(one_k, other_k)
        )


class HeaderUsage:
    def __init__(self, part: Part) -> None:
        self._part = part
        self._holes = [_HoleFatigue(part.fatigue_curve, 0.0, []) for _ in part.hole_angles]
        self._totals = np.zeros(len(_TOTALS))

    def state(self) -> State:
        holes = [
            {
                "angle": angle,
                "booked": hole.booked,
                "residue": list(map(list, hole.rainflow.residue)),
            }
            for angle, hole in zip(self._part.hole_angles, self._holes, strict=True)
        ]
        return {"holes": holes, **dict(zip(_TOTALS, self._totals.tolist(), strict=True))}

    def restore(self, state: State) -> None:
        """If the holes have moved, each takes on the history of the worst of the old ones."""
        self._totals = np.array([state[name] for name in _TOTALS])
        saved, curve = state["holes"], self._part.fatigue_curve
        if tuple(hole["angle"] for hole in saved) != self._part.hole_angles:

            def harm(hole: State) -> tuple[float, float]:
                return hole["booked"], np.ptp([stress for stress, _ in hole["residue"]] or [0])

            saved = [max(saved, key=harm)] * len(self._holes)
        self._holes = [_HoleFatigue(curve, hole["booked"], hole["residue"]) for hole in saved]

    def step(
        self, steps: Steps, hole_pa: Array, bore_k: Array, hottest_k: Array, gauge_pa: Array
    ) -> Usage:
        """Each row answers for the time since the row before, unless that was a gap."""
        header = self._part.header
        # The other two principal stresses at the edge are −p, so this is their difference.
        difference_pa = hole_pa + gauge_pa[:, None]
        booked, residue = np.stack(
            [hole.step(difference_pa[:, n], bore_k[:, n]) for n, hole in enumerate(self._holes)],
            axis=2,
        )
        hours = np.nan_to_num(steps.since_last_s, posinf=0.0) / 3600
        is_observed = np.isfinite(difference_pa[:, 0]) & (steps.since_last_s <= steps.longest_s)
        creep_1_h, is_beyond = self._creep(hottest_k, gauge_pa)
        rates = [
            np.where(is_observed, creep_1_h, 0.0),
            is_observed,
            ~is_observed,
            is_observed & is_beyond,
        ]
        totals = self._totals + np.cumsum(np.column_stack(rates) * hours[:, None], axis=0)
        self._totals = totals[-1]
        creep, observed_h, unobserved_h, extrapolated_h = totals.T

        fatigue, with_residue = booked.max(axis=1), (booked + residue).max(axis=1)
        # Unobserved hours are charged at the mean rate, which is also taken to go on.
        rate_1_h = (fatigue + creep) / observed_h
        before = header.fatigue.used_before + header.creep.used_before
        left = np.maximum(1 - before - with_residue - creep - rate_1_h * unobserved_h, 0.0)
        remaining_h = np.where(left > 0, np.minimum(left / rate_1_h, MAX_LIFE_H), 0.0)
        is_known = observed_h >= _FORECAST_NEEDS_H - 1e-6
        if self._part.steel.creep is None:
            is_known &= extrapolated_h == 0
            creep = np.where(extrapolated_h > 0, np.nan, creep)
        return Usage(
            booked + residue,
            fatigue + header.fatigue.used_before,
            with_residue - fatigue,
            creep + header.creep.used_before,
            unobserved_h,
            extrapolated_h,
            np.where(is_known, remaining_h, np.nan),
        )

    def _creep(self, hottest_k: Array, gauge_pa: Array) -> tuple[Array, Mask]:
        """Life used per hour, and whether that is beyond what is known of the steel."""
        part, settings = self._part, self._part.header.creep
        metal_k = hottest_k + settings.temperature_allowance
        if part.steel.creep is None:
            return np.zeros(len(metal_k)), metal_k > CREEP_THRESHOLD_K
        wall_m = settings.least_wall or part.header.wall
        membrane = (part.header.outer_diameter - wall_m) / (2 * wall_m)
        stress_pa = gauge_pa * membrane / (settings.ligament_efficiency * settings.strength_share)
        curve = part.steel.creep.mean
        rate_1_h = 1 / curve.rupture_time_h(stress_pa, metal_k)
        return rate_1_h, ~curve.covers(stress_pa, metal_k) & (rate_1_h > _MATTERS_1_H)
