"""One boiler's parts: moves rows from one to the next, and stops them in order."""

import asyncio
import time
from contextlib import suppress

import structlog

from boilermon.config import Config
from boilermon.core.records import Block, Event, Output
from boilermon.daemon.acquisition import Acquisition, cancel
from boilermon.daemon.alarms import AlarmController
from boilermon.daemon.commands import process_commands
from boilermon.daemon.engine_runner import EngineRunner
from boilermon.daemon.health import HealthLog
from boilermon.daemon.triggers import TriggerController
from boilermon.sinks import OutboxSender
from boilermon.sources.alignment.aligner import MAX_BLOCK_ROWS
from boilermon.store import Store, StoreError
from boilermon.store.commands import CommandQueue
from boilermon.web import Status, sootblowing

log = structlog.get_logger()

_POLL_S = 0.2
_FLUSH_S = 5.0
_RELOAD_S = 2.0
_CHORE_S = 2.0  # so far apart, because every unit of a fleet has its chores at midnight
_BLOCK_S = 1.0  # a backlog is cut into blocks that take about this long
_FEWEST_ROWS = 50  # a smaller block would be no quicker


class Unit:
    """Everything that runs for one boiler."""

    def __init__(self, config: Config, store: Store) -> None:
        self._config = config
        self._bookkeeper = EngineRunner(config, store)
        engine = self._bookkeeper.engine
        self._intake = intake = Acquisition(config, store, engine.last_time_s)
        self._couriers = [OutboxSender(sink, store) for sink in config.sinks]
        self.status = Status(config, store, intake.sources, intake.aligner, self._couriers)
        if engine.last_time_s is not None:
            self.status.last_row_s = engine.last_time_s
            self.status.keep(store.results(engine.last_time_s - engine.delay_s - config.run.step))
        self._is_stopping = self._has_backlog = self._is_advice_old = False
        self._block_rows = MAX_BLOCK_ROWS // 4
        self._reloaded_at = self._chore_at = 0.0
        self._alarms = AlarmController(config, lambda: self._bookkeeper.engine.alarms)
        self.status.alarms = self._alarms.view
        self._handlers = dict(self._alarms.handlers)
        self._desk = None
        if config.blowers:
            self._desk = desk = TriggerController(config, store.dispatcher_state(), self._record)
            desk.last_row_s = engine.last_time_s
            self._bookkeeper.dispatcher_state = desk.dispatcher.state
            self.status.dispatching = desk.summary
            self._handlers |= desk.handlers
            self._handlers["blow status"] = lambda _: (sootblowing(self.status), [])
        self._health = HealthLog(self.status, self._bookkeeper)
        self._mailbox = CommandQueue(config.run.state_dir)
        self.status.submit = self._mailbox.submit

    async def run(self, stop: asyncio.Event) -> None:
        self._intake.start()
        sending = [asyncio.create_task(courier.run()) for courier in self._couriers]
        if self._desk and self._desk.signaller:
            sending.append(asyncio.create_task(self._desk.signaller.link.run()))
        if self._config.alarms.mqtt_source:
            sending.append(asyncio.create_task(self._alarms.publish()))
        try:
            while not stop.is_set():
                await self._advance()
                for task in (*self._intake.tasks, *sending):
                    if task.done():  # a defect; ending is better than looking healthy
                        task.result()
            log.info("stopping")
            self._is_stopping = True
            # Rows whose samples are all in still need their settling time.
            settled_at = time.monotonic() + min(2 * self._config.run.settle + 2 * _POLL_S, _FLUSH_S)
            while time.monotonic() < settled_at:
                await self._advance()
        finally:
            self._mailbox.close()
            await asyncio.gather(self._intake.stop(), cancel(sending))
            await self._flush()

    async def _advance(self) -> None:
        await asyncio.sleep(0 if self._has_backlog else _POLL_S)
        if self._bookkeeper.must_rewind:
            await self._rewind()
        await self._take_rows()
        status = self.status
        problems = {source.name: status.source_problem(source) for source in status.sources}
        if events := self._alarms.turn(problems, time.time()):
            await self._record(events)
        await process_commands(self._mailbox, self._handlers, self._record)
        if self._desk:
            if self._is_stopping:
                self._desk.release()
            await self._desk.turn(self._fault())
            self._bookkeeper.is_advising = self._desk.dispatcher.mode != "off"
        status.engine_problem = self._bookkeeper.engine_problem
        status.store_problem = self._bookkeeper.store_problem
        status.cycled_at = time.monotonic()
        if await self._health.turn():
            self._wake_couriers()
        self._intake.warn_of_clocks()

    async def _take_rows(self) -> None:
        intake, was_backfilling = self._intake, self._intake.aligner.is_backfilling
        block = intake.aligner.poll(self._block_rows)
        self._has_backlog = block is not None and len(block) == self._block_rows
        if block:
            self._is_advice_old = intake.aligner.is_backfilling or (
                was_backfilling and self._has_backlog
            )
            await self._book(block)
        elif intake.inbox.is_due:
            await asyncio.to_thread(self._bookkeeper.save, intake.checkpoint())
        else:
            if time.monotonic() - self._reloaded_at > _RELOAD_S:
                await asyncio.to_thread(self._reload)
            elif time.monotonic() > self._chore_at and self._bookkeeper.engine.deferred_tasks():
                self._chore_at = time.monotonic() + _CHORE_S
                await asyncio.to_thread(self._bookkeeper.run_deferred_task)
            return
        if not self._bookkeeper.store_problem:
            intake.inbox.release()

    async def _book(self, block: Block) -> None:
        checkpoint, events = self._intake.checkpoint(), self._intake.aligner.take_events()

        def book() -> Output:
            self._reload()
            return self._bookkeeper.book(block, checkpoint, events)

        started = time.monotonic()
        if not self._has_backlog:
            self.status.booking_since = started
        booking = asyncio.create_task(asyncio.to_thread(book))
        await self._keep_beating(booking)
        output, busy_s = await booking, time.monotonic() - started
        self.status.booked(block, output, busy_s)
        if self._has_backlog:
            fitting = round(len(block) * _BLOCK_S / max(busy_s, 1e-3))
            self._block_rows = min(max(fitting, _FEWEST_ROWS), MAX_BLOCK_ROWS)
        self._wake_couriers()
        if self._desk:
            self._desk.advise(output)

    async def _keep_beating(self, booking: asyncio.Task[Output]) -> None:
        """Heartbeats and pulses go on through a slow calculation, but not through a hung one."""
        desk, triggers = self._desk, self._config.triggers
        if not (desk and desk.signaller and triggers):
            return
        hung_at = time.monotonic() + min(self._config.run.step, triggers.timeout / 3)
        while not (await asyncio.wait([booking], timeout=_POLL_S))[0]:
            if time.monotonic() > hung_at:
                return
            await desk.signaller.beat(has_control=desk.dispatcher.memory.has_control)

    def _reload(self) -> None:
        self._reloaded_at = time.monotonic()
        self._bookkeeper.reload_changed_files()

    async def _rewind(self) -> None:
        """The sources start afresh too: all that they know of time is wrong."""
        await self._intake.stop()
        await asyncio.to_thread(self._bookkeeper.rewind)
        self.status.last_row_s = self._bookkeeper.engine.last_time_s
        self._intake.aligner.begin(self.status.last_row_s)
        self._intake.start()

    def _fault(self) -> str:
        """Why the last results are no ground for a request, however new they are."""
        is_past = self._is_advice_old or self._intake.aligner.is_backfilling
        faults = (
            "boilermon is stopping" if self._is_stopping else "",
            self._bookkeeper.engine_problem,
            self._bookkeeper.store_problem,
            *(f"source {name} is away" for name in self._intake.missed_sources()),
            "an outage is being filled from history" if is_past else "",
        )
        return next(filter(None, faults), "")

    async def _record(self, events: list[Event]) -> str:
        problem = await asyncio.to_thread(self._bookkeeper.record, events)
        self._wake_couriers()
        return problem

    def _wake_couriers(self) -> None:
        for courier in self._couriers:
            courier.wake()

    async def _flush(self) -> None:
        await asyncio.to_thread(self._bookkeeper.save, self._intake.checkpoint())
        if not self._bookkeeper.store_problem:
            self._intake.inbox.release()
        with suppress(TimeoutError):  # what is not sent now is sent after the restart
            async with asyncio.timeout(_FLUSH_S):
                await asyncio.gather(*(courier.drain() for courier in self._couriers))
        for courier in self._couriers:
            await courier.close()
        if self._bookkeeper.store_problem:
            raise StoreError(f"{self._bookkeeper.store_problem} The last results are not saved.")
