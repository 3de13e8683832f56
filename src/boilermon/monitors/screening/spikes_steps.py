"""Follows a tag that jumps while the rest of the plant does not.

It is withheld at first. If it soon jumps back, that was a spike; if it stays, it is a step,
and its size is passed on so that the heat balance can judge whether the new level is true.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.monitors.filters import StatefulFilter, forward_fill
from boilermon.monitors.screening.flatline_noise import FlatlineNoiseFlags
from boilermon.physics.basics import Array, Mask

_JUMP_SIGMAS, _JUMP_ACCURACIES = 4.0, 2.0  # of the usual kink, and of the instrument
_STANDS_OUT = 2.5  # times the next largest jump of any other tag
_SPIKE_S = 200.0
STEP_S = 86400.0  # after which a new level is taken to be the true one


@dataclass(frozen=True, slots=True)
class SpikeStepFlags:
    pending: Mask  # spike or step: too early to say
    spike: Mask  # the row on which a spike ended
    step: Array  # how far the tag stands from where it was; 0 for most


class SpikeStepDetector(StatefulFilter):
    saved_attributes = {"last_size": "last_size", "last_since_s": "last_since_s"}

    def __init__(self, channels: int) -> None:
        self.last_size = np.zeros(channels)
        self.last_since_s = np.full(channels, -np.inf)

    def step(
        self,
        time_s: Array,
        conduct: FlatlineNoiseFlags,
        accuracy: Array,
        may_count: Mask,
        forget: Mask,
    ) -> SpikeStepFlags:
        """``forget`` marks the values at which a standing jump loses its meaning."""
        limit = np.maximum(_JUMP_SIGMAS * conduct.usual_kink, _JUMP_ACCURACIES * accuracy)
        score = np.fmax(np.minimum(np.abs(conduct.change), np.abs(conduct.kink)) / limit, 0.0)
        is_lone, jumping = score > 1, np.flatnonzero((score > 1).any(axis=1))
        is_upset = is_lone.sum(axis=1) >= 3
        if len(jumping):
            runner_up = np.sort(np.pad(score[jumping], ((0, 0), (2, 0))), axis=1)[:, -2:-1]
            is_lone[jumping] &= (score[jumping] > _STANDS_OUT * runner_up) & may_count[jumping]
        spike = np.zeros_like(is_lone)
        if not (is_lone.any() or self.last_size.any()):
            return SpikeStepFlags(spike, spike, np.zeros_like(score))

        tags = np.flatnonzero(is_lone.any(axis=0) | (self.last_size != 0))
        size, since_s = np.empty((2, len(time_s), len(tags)))
        for place, tag in enumerate(tags):
            change = conduct.change[:, tag]
            is_sharp = np.abs(change) > 0.4 * limit[:, tag]
            rows = np.flatnonzero(is_sharp | is_upset | forget[:, tag])
            now, began_s = self.last_size[tag], self.last_since_s[tag]
            marks = np.full((len(time_s), 2), np.nan)
            for row in rows:
                age_s = time_s[row] - began_s
                if forget[row, tag] or age_s > STEP_S or (is_upset[row] and age_s <= _SPIKE_S):
                    now = 0.0
                if now and abs(now + change[row]) < 0.6 * abs(now):
                    now, spike[row, tag] = 0.0, age_s <= _SPIKE_S
                elif now and age_s <= _SPIKE_S and 0.5 < change[row] / now < 2:
                    now = 0.0  # it keeps going, as a valve or a ramp does and a fault does not
                elif is_lone[row, tag]:
                    now, began_s = now + change[row], time_s[row]
                marks[row] = now, began_s
            before = np.array([self.last_size[tag], self.last_since_s[tag]])
            size[:, place], since_s[:, place] = forward_fill(marks, ~np.isnan(marks), before).T

        age_s = time_s[:, np.newaxis] - since_s
        size = np.where(age_s > STEP_S, 0.0, size)
        self.last_size[tags] = size[-1]
        self.last_since_s[tags] = np.where(size[-1] != 0, since_s[-1], -np.inf)
        pending, step = np.zeros_like(is_lone), np.zeros_like(score)
        pending[:, tags] = (size != 0) & (age_s < _SPIKE_S)
        step[:, tags] = np.where(pending[:, tags], 0.0, size)
        return SpikeStepFlags(pending, spike, step)
