"""Runs the engine and commits its results. The calls block, so the daemon uses a thread."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import structlog

from boilermon.config import Config
from boilermon.core.log_throttle import LogThrottle
from boilermon.core.messages import Message
from boilermon.core.records import Block, Event, Output, iso_time
from boilermon.engine import Engine
from boilermon.engine.saved_state import describe_part
from boilermon.sinks import encode_output
from boilermon.sinks.health import SensorFaults
from boilermon.store import Store, StoreError, clock_jumps
from boilermon.store.database import as_json

log = structlog.get_logger()

_MAX_UNSAVED_SERIES = 5_000
_MAX_UNSAVED_EVENTS = 20_000
_SLOW_SAVE_S = 0.1
_BACKOFF_FACTOR = 20  # after a slow save has failed, wait this many times as long as it took


class EngineRunner:
    """The engine of one unit, with the results that are not yet in its store."""

    engine: Engine
    _alignment_state: Mapping[str, Any] | None  # the samples that are not yet in a row

    def __init__(self, config: Config, store: Store) -> None:
        self.engine_problem = self.store_problem = ""
        self.monitor_problem = ""  # some monitors failed, and the others gave results
        self.is_advising = True
        self.dispatcher_state: Callable[[], Mapping[str, Any] | None] = lambda: None
        self._config, self._store = config, store
        self._file_versions = self._read_file_versions()
        self._unsaved = Output()
        self._unsaved_jump: clock_jumps.ClockJump | None = None
        self._lost_from_s: float | None = None  # the first result that memory could not hold
        self._retry_at = 0.0
        self._log_throttle = LogThrottle()
        self._load()
        self.rewind()

    @property
    def must_rewind(self) -> bool:
        """Whether the saved state ends in the future, because a clock was wrong."""
        return self._find_invalid_jump() is not None

    def rewind(self) -> None:
        """Return to the state before an invalid clock jump, if there is one."""
        if jump := self._find_invalid_jump():
            self._store.rewind(jump, time.time())
            self._unsaved = Output()
            self._load()
            self._add_and_save(Output(events=[clock_jumps.rewind_notice(jump, time.time())]))

    def process_block(
        self,
        block: Block,
        alignment_state: Mapping[str, Any] | None = None,
        events: Sequence[Event] = (),
    ) -> Output:
        """Run the engine on a block, and commit the results with the daemon's state and events.

        The engine isolates a monitor that fails. If the engine itself fails, the block is left
        out, and so counts as unobserved time.
        """
        before_s = self.engine.last_time_s or clock_jumps.NO_ROWS_S
        self._alignment_state = alignment_state or self._alignment_state
        try:
            output = self.engine.step(block)
            self._engine_state = as_json(self.engine.state())
        except Exception as error:
            self.engine_problem = f"the calculation failed: {error!r}"
            if self._log_throttle.is_due("engine"):
                log.exception("the calculation failed", first_row=iso_time(block.time_s[0]))
            self.engine = self._create_engine()  # the old one may be half updated
            self._add_and_save(Output(events=list(events)))
            return Output()
        self.engine_problem = self.monitor_problem = ""
        for key, failure in self.engine.failures.items():
            self.monitor_problem = f"the calculation of {describe_part(key)[1]} failed: {failure!r}"
            if self._log_throttle.is_due(key):
                log.error("a monitor failed; the others continue", monitor=key, exc_info=failure)
        if not self._unsaved_jump:
            is_jump = np.diff(block.time_s, prepend=before_s) > clock_jumps.MIN_JUMP_S
            if is_jump.any():
                after_s = float(block.time_s[is_jump][0])
                self._unsaved_jump = clock_jumps.ClockJump(before_s, after_s)
        if not self.is_advising:
            output.events = [event for event in output.events if event.state != "recommended"]
        self._add_and_save(Output(output.series, [*events, *output.events]))
        return output

    def record(self, events: list[Event]) -> str:
        """Commit the daemon's own events with the present state. Returns any store problem."""
        self._engine_state = as_json(self.engine.state())
        self._add_and_save(Output(events=events))
        return self.store_problem

    def save(self, alignment_state: Mapping[str, Any] | None = None) -> None:
        """Commit everything unsaved. If that fails, the results are kept for the next save."""
        self._alignment_state = alignment_state or self._alignment_state
        started = time.monotonic()
        try:
            if self.store_problem:
                self._store.try_writing()
            output = Output(self._unsaved.series, [*self._unsaved.events, *self._loss_notice()])
            states = (self._alignment_state, self.dispatcher_state())
            self._store.commit(
                self._engine_state,
                output,
                encode_output(self._config, output),
                *states,
                self._unsaved_jump,
            )
        except StoreError as error:
            if self.store_problem:  # retrying a large backlog must not starve the monitoring
                took_s = time.monotonic() - started
                self._retry_at = started + (took_s > _SLOW_SAVE_S) * _BACKOFF_FACTOR * took_s
            self.store_problem = str(error)
            if self._log_throttle.is_due("store"):
                log.error("results cannot be saved; monitoring continues", why=str(error))
        else:
            self.store_problem, self._unsaved = "", Output()
            self._unsaved_jump = self._lost_from_s = None

    def run_deferred_task(self) -> None:
        """Do one of the engine's slow tasks ahead of the step that needs it."""
        for task in self.engine.deferred_tasks()[:1]:
            # A task that fails will fail again in the step that needs it, which reports it.
            with suppress(Exception), np.errstate(all="ignore"):
                task()

    def reload_changed_files(self) -> None:
        """Rebuild the engine if a baseline or journal file has changed, from the next row on."""
        versions = self._read_file_versions()
        changed = [
            path for path, version in versions.items() if version != self._file_versions[path]
        ]
        if not changed:
            return
        self._file_versions = versions
        try:
            self.engine = self._create_engine()
        except Exception as error:
            log.error("a changed file cannot be used; the old one stays in use", why=str(error))
        else:
            log.info("reloaded", files=changed)

    def _load(self) -> None:
        # Kept as JSON text, so that a step that fails cannot have altered it.
        self._engine_state = as_json(self._store.engine_state() or {})
        self._alignment_state = self._store.alignment_state()
        self.faults = SensorFaults(self._store.sensor_events())
        self.engine = self._create_engine()

    def _find_invalid_jump(self) -> clock_jumps.ClockJump | None:
        return next(
            (jump for jump in self._store.clock_jumps if jump.is_invalid(time.time())), None
        )

    def _add_and_save(self, output: Output) -> None:
        for event in output.events:
            about = {"asset": event.asset, "name": event.name, "state": event.state}
            log.info(event.kind, time=iso_time(event.time_s), **about, message=event.message)
        self.faults.apply_events(output.events)
        self._unsaved.extend(output)
        if time.monotonic() >= self._retry_at:
            self.save()
        if self.store_problem:
            self._store.queue_in_memory(encode_output(self._config, output))
            self._limit_unsaved()

    def _limit_unsaved(self) -> None:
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
        message = Message(
            "The store could not be written, so the results from {from_s:time} to {until_s:time} "
            "are missing. The life counters include that period.",
            from_s=self._lost_from_s,
            until_s=until_s,
        )
        return [Event(until_s, "notice", "boiler", "results_not_saved", "raised", message)]

    def _create_engine(self) -> Engine:
        return Engine(self._config, json.loads(self._engine_state))

    def _read_file_versions(self) -> dict[str, tuple[int, ...]]:
        versions: dict[str, tuple[int, ...]] = {}
        for path in self._config.data_files:
            try:
                status = path.stat()
                versions[str(path)] = (status.st_mtime_ns, status.st_size, status.st_ino)
            except OSError:
                versions[str(path)] = ()
        return versions
