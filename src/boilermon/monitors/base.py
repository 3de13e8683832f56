"""What a monitor is given, and what it must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from boilermon.config.inputs import Input
from boilermon.core.records import Capability, Output
from boilermon.monitors.links import Links
from boilermon.physics.basics import Array

# Plain data that survives json.dumps and json.loads unchanged; NaN is allowed.
State = dict[str, Any]
DeferredTask = Callable[[], object]


@dataclass(frozen=True, slots=True)
class Signals:
    """Screened tags of one block in SI, pressures absolute; NaN where missing or bad."""

    time_s: Array
    tags: Mapping[str, Array]
    barometer_pa: Array
    # By tag, the size of a step that no other tag shared; 0 where there is none.
    steps: Mapping[str, Array] = field(default_factory=dict)

    def read(self, source: Input | None) -> Array:
        """Return an input's value on every row; all NaN if it is not configured."""
        if source is None:
            return np.full(len(self.time_s), np.nan)
        total = source.constant + source.barometers * self.barometer_pa
        for tag, weight in source.weights:
            total = total + weight * self.tags[tag]
        return total

    def read_gauge(self, pressure: Input | None) -> Array:
        return self.read(pressure) - self.barometer_pa


class StateMismatchError(Exception):
    """A saved state lacks an entry, or has one of the wrong size."""


class Stateful(ABC):
    """A part of the engine that continues after a restart."""

    key: str  # the id of its saved state, as "kind" or "kind:asset"; never changes once released

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def resume(self, state: State) -> list[str]:
        """Continue from a saved state, which an older config may have produced.

        Returns a phrase for each piece of state that no longer fits and was reset; the engine
        reports them. Raises if accumulated damage cannot be restored, as that must not be reset.
        """


class Monitor(Stateful):
    """One step of the engine.

    Its results must not depend on how the rows are cut into blocks, nor on a ``state`` and
    ``resume`` between two blocks. It takes time from the rows, never from a clock.
    """

    delay_s: float = 0.0  # how long a row's results may be held back for later rows

    @abstractmethod
    def step(self, signals: Signals, links: Links) -> Output:
        """Advance by a block of one row or more, and add to ``links`` what later monitors need."""

    def finish(self) -> Output:
        """Return the best results for the rows still held back, without changing the state."""
        return Output()

    def deferred_tasks(self) -> list[DeferredTask]:
        """Return slow work that a later step would do. Doing it sooner changes no result."""
        return []

    @abstractmethod
    def capabilities(self) -> list[Capability]:
        """List what the monitor computes, and the config keys that its other results need."""

    def assumptions(self) -> list[str]:
        """List what the results assume and do not measure, as sentences for the report."""
        return []
