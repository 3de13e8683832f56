"""The remaining life of a tube, by integrating its ageing forward in time."""

from typing import Literal, NamedTuple

import numpy as np

from boilermon.physics.materials.tube_life import Duty, TubeDamage, TubeModel

HORIZON_H = 500_000.0

Limit = Literal["creep", "wall", "horizon"]


class LifeForecast(NamedTuple):
    """The remaining life of a tube.

    Attributes
    ----------
    life_h : Operating hours left, with creep on the mean curve [h].
    low_h : The same with creep on the minimum curve [h].
    limit : The limit that ends ``life_h``: creep, wall thickness, or the forecast's horizon.
    """

    life_h: float
    low_h: float
    limit: Limit


def forecast_life(model: TubeModel, state: TubeDamage, duty: Duty) -> LifeForecast:
    """Forecast the remaining life by repeating a duty until the tube reaches a limit.

        life = the first time at which D = Σ Δt / t_r = 1, or wall loss = allowable loss

    The simpler (1 − D) t_r is only an upper bound, because metal temperature and stress keep
    rising.

    Range: up to 500,000 h, which is returned if no limit is reached. The life is 0 if a limit has
    already been passed. The laws are extrapolated if the tube leaves their ranges.

    Parameters
    ----------
    model : The tube.
    state : Its accumulated damage.
    duty : The future service, which must have some operating hours.

    Examples
    --------
    >>> from boilermon.physics.heat_transfer.tube_wall import TubeCondition
    >>> from boilermon.physics.materials.corrosion import ConstantCorrosion
    >>> from boilermon.physics.materials.steels import STEELS
    >>> tube = TubeModel(STEELS["T22"], 0.045, 0.0075, corrosion=ConstantCorrosion(100e-9))
    >>> cool = Duty.steady(TubeCondition(573.15, 1.0, 0.0), 24.0)  # no pressure, so no creep
    >>> life = forecast_life(tube, TubeDamage(), cool)
    >>> round(life.life_h), life.limit  # (7.5 mm / 1.3 − 0.1 mm) / 100 nm/h
    (56692, 'wall')

    References
    ----------
    Robinson's rule, as in Lim (2013), eq. 2.4, and the wall limit of Tallermo (2006), eq. 2.
    """
    # Hold the steam temperature, not the measured metal temperature: thicker oxide will raise it.
    steam_k = model.wall(state, duty.condition).steam_k - state.bias_k
    condition = duty.condition._replace(temperature_k=float(steam_k), measured=0.0)
    hourly = Duty(condition, duty.hours).scale(1 / duty.hours.operating)

    def excess(tube: TubeDamage) -> tuple[float, float, float]:
        """Return the excess over each limit: mean creep, wall loss and minimum creep."""
        lost_m = tube.inner_loss_m + tube.outer_loss_m
        over_m = lost_m - model.allowable_loss_m(tube, condition)
        return tube.damage - 1, over_m, tube.damage_minimum_curve - 1

    start_h, start, before = 0.0, state, excess(state)
    reached_h = [0.0 if over >= 0 else HORIZON_H for over in before]
    for end_h, end in model.march(state, hourly, HORIZON_H):
        after = excess(end)
        for i in (i for i in range(3) if before[i] < 0 <= after[i] and reached_h[i] == HORIZON_H):
            # One more point near the crossing corrects for the length of the step.
            near_h = (end_h - start_h) * before[i] / (before[i] - after[i])
            near = excess(model.step(start, hourly.scale(near_h)))[i]
            times_h = [start_h, start_h + near_h, end_h]
            reached_h[i] = float(np.interp(0.0, [before[i], near, after[i]], times_h))
        if min(reached_h[:2]) < HORIZON_H:
            break
        start_h, start, before = end_h, end, after
    creep_h, wall_h, _ = reached_h
    life_h = min(creep_h, wall_h)
    limit: Limit = "horizon" if life_h == HORIZON_H else "creep" if creep_h <= wall_h else "wall"
    return LifeForecast(life_h, min(reached_h), limit)
