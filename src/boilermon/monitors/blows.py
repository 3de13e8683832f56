"""Records each sootblow that the plant reports, whoever started it."""

from collections.abc import Mapping

import numpy as np

from boilermon.config.plant.boiler import Blower
from boilermon.core.messages import Message
from boilermon.core.records import Capability, Event, Output
from boilermon.monitors.base import Monitor, Signals
from boilermon.monitors.filters import FilterGroup, Latch
from boilermon.monitors.links import Links


class BlowLog(FilterGroup, Monitor):
    """Gives a `blow` event when a group's running tag comes on."""

    key = "blows"

    saved_attributes = {"running": "_running"}

    def __init__(self, blowers: Mapping[str, Blower]) -> None:
        self._blowers, self._layout = blowers, list(blowers)
        self._running = Latch(len(blowers), 0.0, 0.0)

    def step(self, signals: Signals, links: Links) -> Output:
        running = np.column_stack(
            [signals.read(blower.running) for blower in self._blowers.values()]
        )
        is_running, has_changed = self._running.step(signals.time_s, running > 0.5, running <= 0.5)
        output = Output()
        for row, column in np.argwhere(is_running & has_changed):
            name, time_s = self._layout[column], float(signals.time_s[row])
            surface = self._blowers[name].cleans or name
            message = Message("Blower group {group:group} started.", group=name)
            output.events.append(Event(time_s, "blow", surface, name, "observed", message))
        return output

    def capabilities(self) -> list[Capability]:
        unseen = (f"blowers.{name}.running" for name, b in self._blowers.items() if not b.running)
        return [Capability("record of sootblows", tuple(unseen))]
