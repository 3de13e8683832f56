"""Keeps an exception in one monitor from stopping the others."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from boilermon.core.messages import Message
from boilermon.core.records import BoilerState, Column, Event, Output, Quality, Series, rows_of
from boilermon.engine.saved_state import describe_part
from boilermon.monitors.base import Monitor, Signals, State
from boilermon.monitors.links import Links
from boilermon.physics.basics import Array

FAILURE_REASON = "the calculation failed"


class IsolatedMonitor:
    """A monitor that goes back to its state before a block if it raises on that block.

    The monitor then treats the block as a gap in the data, so a life ledger counts it as
    unobserved time. Its results for the block are published as withheld.
    """

    def __init__(self, factory: Callable[[], Monitor]) -> None:
        self._factory = factory
        self.monitor = factory()
        self.key = self.monitor.key
        self.error: Exception | None = None  # of the last block
        self.failed_until_s: float | None = None  # the last row of a failure that still lasts
        self._snapshot: State | None = None  # the state, if it was read after the last block
        self._layouts: list[Series] = []  # its series, without rows

    def state(self) -> State:
        # The daemon saves the state after every block, so the next block need not read it again.
        self._snapshot = self.monitor.state()
        return self._snapshot

    def step(self, signals: Signals, links: Links) -> Output:
        before = self.monitor.state() if self._snapshot is None else self._snapshot
        self._snapshot = self.error = None
        try:
            output = self.monitor.step(signals, links)
        except Exception as error:
            return self._recover(error, before, signals.time_s)
        self._layouts = self._layouts or [rows_of(series, np.arange(0)) for series in output.series]
        if self.failed_until_s is None:
            return output
        # Rows that the monitor held back from before the failure are too late to publish.
        series = [rows_of(s, s.time_s > self.failed_until_s) for s in output.series]
        self.failed_until_s = None
        notice = self._notice(float(signals.time_s[0]), None)
        return Output([s for s in series if len(s.time_s)], [*output.events, notice])

    def finish(self, last_time_s: float) -> Output:
        if self.failed_until_s is not None:
            return Output()
        try:
            return self.monitor.finish()
        except Exception as error:
            self.error = error
            return Output(events=[self._notice(last_time_s, error)])

    def _recover(self, error: Exception, state: State, time_s: Array) -> Output:
        self.monitor = self._factory()
        self.monitor.resume(state)
        self.error, self._snapshot = error, state
        is_new, self.failed_until_s = self.failed_until_s is None, float(time_s[-1])
        self._layouts = self._layouts or self._sample_series()
        series = [_withhold(series, time_s) for series in self._layouts]
        return Output(series, [self._notice(float(time_s[0]), error)] if is_new else [])

    def _sample_series(self) -> list[Series]:
        """Find the monitor's columns by giving a new one a row without data."""
        monitor, unknown = self._factory(), np.full(1, np.nan)
        signals = Signals(np.zeros(1), defaultdict(lambda: unknown), unknown)
        try:
            return monitor.step(signals, Links.unknown(1)).series or monitor.finish().series
        except Exception:
            return []

    def _notice(self, time_s: float, error: Exception | None) -> Event:
        asset, part = describe_part(self.key)
        if error is None:
            message = Message("The calculation of {part} works again.", part=part)
            return Event(time_s, "notice", asset, "monitor_failed", "cleared", message)
        message = Message(
            "The calculation of {part} failed: {error}. Its results, and those that need them, "
            "are withheld; the other calculations continue. Report this as a fault in boilermon.",
            part=part,
            error=f"{type(error).__name__}: {error}"[:300],
        )
        return Event(time_s, "notice", asset, "monitor_failed", "raised", message)


def _withhold(layout: Series, time_s: Array) -> Series:
    """Return a series with the same fields as ``layout`` and no values."""
    fields: dict[str, Column] = {
        name: np.full(len(time_s), _withheld_text(name), dtype=object)
        if values.dtype == object
        else np.full(len(time_s), np.nan)
        for name, values in layout.fields.items()
    }
    return replace(layout, time_s=time_s, fields=fields)


def _withheld_text(field_name: str) -> str:
    texts = {
        "quality": Quality.WITHHELD.value,
        "reason": FAILURE_REASON,
        "state": BoilerState.UNKNOWN.value,
        "flags": "unobserved",
    }
    return texts.get(field_name.rpartition("_")[2], "")
