"""How far apart rows usually are, and which steps between them are gaps."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from boilermon.monitors.filters import StatefulFilter, shift_rows
from boilermon.physics.basics import Array

_STEPS = 5
_GAP_STEPS = 3.5
_ALWAYS_A_GAP_S = 1800.0


@dataclass(frozen=True, slots=True)
class Steps:
    since_last_s: Array  # infinite for the very first row
    usual_s: Array  # 0 until there has been a step
    longest_s: Array  # any longer is a gap


class Pace(StatefulFilter):
    saved_attributes = {"last_time_s": "last_time_s", "last_steps_s": "last_steps_s"}

    def __init__(self, shortest_step_s: float) -> None:
        """Faster rows make no difference to what counts as a gap."""
        self._shortest_step_s = shortest_step_s
        self.last_time_s = np.array(np.nan)
        self.last_steps_s = np.full(_STEPS - 1, np.nan)

    def step(self, time_s: Array) -> Steps:
        steps_s = time_s - shift_rows(time_s, self.last_time_s)
        recent_s = np.concatenate([self.last_steps_s, steps_s])
        ranked_s = np.sort(sliding_window_view(recent_s, _STEPS), axis=1)  # NaN sorts last
        middle = (np.count_nonzero(ranked_s > 0, axis=1) - 1) // 2
        usual_s = np.nan_to_num(ranked_s[np.arange(len(time_s)), middle])
        self.last_time_s, self.last_steps_s = np.array(time_s[-1]), recent_s[1 - _STEPS :]
        longest_s = _GAP_STEPS * np.maximum(usual_s, self._shortest_step_s)
        steps_s = np.where(np.isnan(steps_s), np.inf, steps_s)
        return Steps(steps_s, usual_s, np.minimum(longest_s, _ALWAYS_A_GAP_S))
