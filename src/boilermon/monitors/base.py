"""What a monitor is given, and what it must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from boilermon.config.inputs import Input
from boilermon.core.records import Capability, Output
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
    # How far a tag stands from where it was, since a jump that no other tag shared.
    steps: Mapping[str, Array] = field(default_factory=dict)

    def read(self, source: Input | None) -> Array:
        """The input's value on every row; all NaN if it is not configured."""
        if source is None:
            return np.full(len(self.time_s), np.nan)
        total = source.constant + source.barometers * self.barometer_pa
        for tag, weight in source.weights:
            total = total + weight * self.tags[tag]
        return total

    def read_gauge(self, pressure: Input | None) -> Array:
        return self.read(pressure) - self.barometer_pa


class Stateful(ABC):
    """A part of the engine that carries on after a restart."""

    key: str  # names its saved state, as "kind:asset"; never changes once released

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None:
        """Carry on from a saved state, which an older config may have made."""


class Monitor(Stateful):
    """One step of the engine.

    Its results must not depend on how the rows are cut into blocks, nor on a ``state`` and
    ``restore`` between two blocks. It takes time from the rows, never from a clock.
    """

    delay_s: float = 0.0  # how long a row's results may be held back for later rows

    @abstractmethod
    def step(self, signals: Signals, upstream: Output) -> Output:
        """Advance by a block of one row or more. ``upstream`` is what earlier monitors gave."""

    def finish(self) -> Output:
        """Best results for the rows still held back, leaving the state as it is."""
        return Output()

    def deferred_tasks(self) -> list[DeferredTask]:
        """Slow work that a later step would do. Doing it sooner changes no result or state."""
        return []

    @abstractmethod
    def capabilities(self) -> list[Capability]: ...

    def assumptions(self) -> list[str]:
        """Sentences for the report, on what is assumed and not measured."""
        return []
