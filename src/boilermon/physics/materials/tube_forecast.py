"""Remaining life, by running a copy of the ledger forward on a duty.

(1 − D) t_r is only an upper bound, because metal temperature and stress go on rising.
"""

from typing import Literal, NamedTuple

import numpy as np

from boilermon.physics.materials.tube_life import Duty, TubeDamage, TubeModel

HORIZON_H = 500_000.0

Limit = Literal["creep", "wall", "horizon"]


class Forecast(NamedTuple):
    """Operating hours left, and the limit that ends them on the mean curve."""

    life_h: float
    low_h: float  # with creep on the minimum curve
    limit: Limit


def forecast(model: TubeModel, ledger: TubeDamage, duty: Duty) -> Forecast:
    """The duty is repeated until damage reaches 1 or the wall has lost what it may."""
    # A thermocouple tells today's temperature; tomorrow's thicker oxide will add to it.
    steam_k = model.wall(ledger, duty.condition).steam_k - ledger.bias_k
    condition = duty.condition._replace(t_k=float(steam_k), measured=0.0)
    hourly = Duty(condition, duty.hours).scaled(1 / duty.hours.operating)

    def excess(state: TubeDamage) -> tuple[float, float, float]:
        lost_m = state.inner_loss_m + state.outer_loss_m
        over_m = lost_m - model.allowable_loss_m(state, condition)
        return state.damage - 1, over_m, state.damage_minimum_curve - 1

    start_h, start, before = 0.0, ledger, excess(ledger)
    reached_h = [0.0 if over >= 0 else HORIZON_H for over in before]
    for end_h, end in model.march(ledger, hourly, HORIZON_H):
        after = excess(end)
        for i in (i for i in range(3) if before[i] < 0 <= after[i] and reached_h[i] == HORIZON_H):
            # One more point near the crossing makes up for the length of the step.
            near_h = (end_h - start_h) * before[i] / (before[i] - after[i])
            near = excess(model.stepped(start, hourly.scaled(near_h)))[i]
            times_h = [start_h, start_h + near_h, end_h]
            reached_h[i] = float(np.interp(0.0, [before[i], near, after[i]], times_h))
        if min(reached_h[:2]) < HORIZON_H:
            break
        start_h, start, before = end_h, end, after
    creep_h, wall_h, _ = reached_h
    life_h = min(creep_h, wall_h)
    limit: Limit = "horizon" if life_h == HORIZON_H else "creep" if creep_h <= wall_h else "wall"
    return Forecast(life_h, min(reached_h), limit)
