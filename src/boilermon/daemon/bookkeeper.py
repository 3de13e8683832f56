"""Runs the engine and commits what it gives. Blocking: the daemon calls it in a thread."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

import structlog

from boilermon.config import Config
from boilermon.daemon.logs import Reminders
from boilermon.engine import Engine
from boilermon.records import Block, Event, Output, iso_time
from boilermon.sinks import line_protocol
from boilermon.store import Store, StoreError

log = structlog.get_logger()

_MAX_UNSAVED_SERIES = 5_000


class Bookkeeper:
    def __init__(self, config: Config, store: Store) -> None:
        self.engine_problem = self.store_problem = ""
        self.is_advising = True
        self.dispatcher_state: Callable[[], Mapping[str, Any] | None] = lambda: None
        self._config, self._store = config, store
        self._files = self._file_versions()
        self._state = store.engine_state()
        self.engine = self._new_engine()
        self._unsaved = Output()
        self._reminders = Reminders()

    def book(self, block: Block) -> Output:
        """If the engine fails, the block is left out, and so counts as unobserved time."""
        try:
            output = self.engine.step(block)
            self._state = deepcopy(self.engine.state())
        except Exception as error:
            self.engine_problem = f"the calculation failed: {error!r}"
            if self._reminders.is_due("engine"):
                log.exception("the calculation failed", first_row=iso_time(block.time_s[0]))
            self.engine = self._new_engine()  # the old one may be half way through
            return Output()
        self.engine_problem = ""
        if not self.is_advising:
            output.events = [event for event in output.events if event.state != "recommended"]
        self._keep(output)
        return output

    def record(self, events: list[Event]) -> str:
        """Commit the daemon's own events, and the states as they now are. Returns any problem."""
        self._state = deepcopy(self.engine.state())
        self._keep(Output(events=events))
        return self.store_problem

    def save(self, alignment_state: Mapping[str, Any] | None = None) -> None:
        """If the disk is full, monitoring goes on and the next save carries this one's results."""
        sinks = self._config.sinks
        lines = line_protocol(self._config.plant.name, self._unsaved) if sinks else ""
        outbox = {sink.name: lines for sink in sinks}
        try:
            self._store.commit(
                self._state or {}, self._unsaved, outbox, alignment_state, self.dispatcher_state()
            )
        except StoreError as error:
            self.store_problem = str(error)
            del self._unsaved.series[:-_MAX_UNSAVED_SERIES]
            if self._reminders.is_due("store"):
                log.error("results cannot be saved; monitoring goes on", why=str(error))
        else:
            self.store_problem, self._unsaved = "", Output()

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

    def _keep(self, output: Output) -> None:
        for event in output.events:
            about = {"asset": event.asset, "name": event.name, "state": event.state}
            log.info(event.kind, time=iso_time(event.time_s), **about, message=event.message)
        self._unsaved.extend(output)
        self.save()

    def _new_engine(self) -> Engine:
        return Engine(self._config, deepcopy(self._state))

    def _file_versions(self) -> dict[str, tuple[int, ...]]:
        versions: dict[str, tuple[int, ...]] = {}
        for path in self._config.data_files:
            try:
                status = path.stat()
                versions[str(path)] = (status.st_mtime_ns, status.st_size, status.st_ino)
            except OSError:
                versions[str(path)] = ()
        return versions
