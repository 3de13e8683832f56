"""Runs the engine and commits what it gives. Blocking: the daemon calls it in a thread."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import structlog

from boilermon.config import Config
from boilermon.core.log_throttle import LogThrottle
from boilermon.core.records import Block, Event, Output, iso_time
from boilermon.engine import Engine
from boilermon.sinks import line_protocol
from boilermon.sinks.health import SensorFaults
from boilermon.store import Store, StoreError, clock_jumps
from boilermon.store.database import as_json

log = structlog.get_logger()

_MAX_UNSAVED_SERIES = 5_000
_MAX_UNSAVED_EVENTS = 20_000
_PAUSE_PER_FAILED_SECOND = 20


class EngineRunner:
    engine: Engine
    _waiting: Mapping[str, Any] | None  # the last checkpoint of the samples that await a row

    def __init__(self, config: Config, store: Store) -> None:
        self.engine_problem = self.store_problem = ""
        self.is_advising = True
        self.dispatcher_state: Callable[[], Mapping[str, Any] | None] = lambda: None
        self._config, self._store = config, store
        self._files = self._file_versions()
        self._unsaved = Output()
        self._leap: clock_jumps.ClockJump | None = None  # one that is not saved yet
        self._lost_from_s: float | None = None  # the first result that memory could not hold
        self._retry_at = 0.0
        self._reminders = LogThrottle()
        self._load()
        self.rewind()

    @property
    def must_rewind(self) -> bool:
        """Whether the ledger ends in our future because a clock was wrong."""
        return self._false_leap() is not None

    def rewind(self) -> None:
        if leap := self._false_leap():
            self._store.rewind(leap, time.time())
            self._unsaved = Output()
            self._load()
            self._keep(Output(events=[clock_jumps.notice(leap, time.time())]))

    def book(
        self,
        block: Block,
        alignment_state: Mapping[str, Any] | None = None,
        events: Sequence[Event] = (),
    ) -> Output:
        """Commit a block's results together with the daemon's state and events of that moment.

        The engine isolates a monitor that fails. If the engine itself fails, the block is left
        out, and so counts as unobserved time.
        """
        before_s = self.engine.last_time_s or clock_jumps.NO_ROWS_S
        self._waiting = alignment_state or self._waiting
        try:
            output = self.engine.step(block)
            self._state = as_json(self.engine.state())
        except Exception as error:
            self.engine_problem = f"the calculation failed: {error!r}"
            if self._reminders.is_due("engine"):
                log.exception("the calculation failed", first_row=iso_time(block.time_s[0]))
            self.engine = self._new_engine()  # the old one may be half way through
            self._keep(Output(events=list(events)))
            return Output()
        self.engine_problem = ""
        for key, failure in self.engine.failures.items():
            self.engine_problem = f"the calculation of {key} failed: {failure!r}"
            if self._reminders.is_due(key):
                log.error("a monitor failed; the others continue", monitor=key, exc_info=failure)
        if not self._leap:
            is_leap = np.diff(block.time_s, prepend=before_s) > clock_jumps.LEAP_S
            if is_leap.any():
                self._leap = clock_jumps.ClockJump(before_s, float(block.time_s[is_leap][0]))
        if not self.is_advising:
            output.events = [event for event in output.events if event.state != "recommended"]
        self._keep(Output(output.series, [*events, *output.events]))
        return output

    def record(self, events: list[Event]) -> str:
        """Commit the daemon's own events, and the states as they now are. Returns any problem."""
        self._state = as_json(self.engine.state())
        self._keep(Output(events=events))
        return self.store_problem

    def save(self, alignment_state: Mapping[str, Any] | None = None) -> None:
        """If the disk is full, monitoring goes on and the next save carries this one's results."""
        self._waiting = alignment_state or self._waiting
        started = time.monotonic()
        try:
            if self.store_problem:
                self._store.try_writing()
            output = Output(self._unsaved.series, [*self._unsaved.events, *self._loss_notice()])
            states = (self._waiting, self.dispatcher_state())
            self._store.commit(self._state, output, self._outbox(output), *states, self._leap)
        except StoreError as error:
            if self.store_problem:  # a large backlog that does not fit must not take all our time
                took_s = time.monotonic() - started
                self._retry_at = started + (took_s > 0.1) * _PAUSE_PER_FAILED_SECOND * took_s
            self.store_problem = str(error)
            if self._reminders.is_due("store"):
                log.error("results cannot be saved; monitoring goes on", why=str(error))
        else:
            self.store_problem, self._unsaved = "", Output()
            self._leap = self._lost_from_s = None

    def run_deferred_task(self) -> None:
        for chore in self.engine.deferred_tasks()[:1]:
            # One that fails will fail again in the step that needs it, which reports it.
            with suppress(Exception), np.errstate(all="ignore"):
                chore()

    def reload_changed_files(self) -> None:
        """A new baseline or inspection takes effect from the next row."""
        versions = self._file_versions()
        changed = [path for path, version in versions.items() if version != self._files[path]]
        if not changed:
            return
        self._files = versions
        try:
            self.engine = self._new_engine()
        except Exception as error:
            log.error("a changed file cannot be used; carrying on as before", why=str(error))
        else:
            log.info("reloaded", files=changed)

    def _load(self) -> None:
        self._state = as_json(self._store.engine_state() or {})  # text, which no step can alter
        self._waiting = self._store.alignment_state()
        self.faults = SensorFaults(self._store.sensor_events())
        self.engine = self._new_engine()

    def _false_leap(self) -> clock_jumps.ClockJump | None:
        return next((leap for leap in self._store.leaps if leap.is_disproved(time.time())), None)

    def _keep(self, output: Output) -> None:
        for event in output.events:
            about = {"asset": event.asset, "name": event.name, "state": event.state}
            log.info(event.kind, time=iso_time(event.time_s), **about, message=event.message)
        self.faults.note(output.events)
        self._unsaved.extend(output)
        if time.monotonic() >= self._retry_at:
            self.save()
        if self.store_problem:
            self._store.hold(self._outbox(output))
            self._bound_unsaved()

    def _outbox(self, output: Output) -> dict[str, str]:
        sinks = self._config.sinks
        lines = line_protocol(self._config.plant.name, output) if sinks else ""
        return {sink.name: lines for sink in sinks}

    def _bound_unsaved(self) -> None:
        for series in self._unsaved.series[:-_MAX_UNSAVED_SERIES]:
            if self._lost_from_s is None and len(series.time_s):
                self._lost_from_s = float(series.time_s[0])
        del self._unsaved.series[:-_MAX_UNSAVED_SERIES]
        del self._unsaved.events[:-_MAX_UNSAVED_EVENTS]

    def _loss_notice(self) -> list[Event]:
        if self._lost_from_s is None:
            return []
        kept_s = (float(s.time_s[0]) for s in self._unsaved.series if len(s.time_s))
        until_s = next(kept_s, self._lost_from_s)
        message = (
            f"The store could not be written, so it lacks the results from "
            f"{iso_time(self._lost_from_s)} to {iso_time(until_s)}. The life ledger has them."
        )
        return [Event(until_s, "notice", "boiler", "results_not_saved", "raised", message)]

    def _new_engine(self) -> Engine:
        return Engine(self._config, json.loads(self._state))

    def _file_versions(self) -> dict[str, tuple[int, ...]]:
        versions: dict[str, tuple[int, ...]] = {}
        for path in self._config.data_files:
            try:
                status = path.stat()
                versions[str(path)] = (status.st_mtime_ns, status.st_size, status.st_ino)
            except OSError:
                versions[str(path)] = ()
        return versions
