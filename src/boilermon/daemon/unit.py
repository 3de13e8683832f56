"""Runs one boiler: moves rows from the sources through the engine to the store and the sinks."""

import asyncio
import time
from contextlib import suppress

import structlog

from boilermon.config import Config
from boilermon.core.records import Block, Event, Output
from boilermon.daemon.acquisition import Acquisition, cancel_tasks
from boilermon.daemon.alarms import AlarmController
from boilermon.daemon.commands import process_commands
from boilermon.daemon.engine_runner import EngineRunner
from boilermon.daemon.health import HealthReporter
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
_DEFERRED_TASK_S = 2.0  # spreads the tasks of a fleet, which all fall due at midnight
_BLOCK_S = 1.0  # a backlog is split into blocks that take about this long
_MIN_BLOCK_ROWS = 50  # a smaller block would be no quicker


class LiveUnit:
    """Everything that runs for one boiler: acquisition, engine, alarms, triggers and sinks."""

    def __init__(self, config: Config, store: Store) -> None:
        self._config = config
        self._runner = EngineRunner(config, store)
        engine = self._runner.engine
        self._acquisition = acquisition = Acquisition(config, store, engine.last_time_s)
        self._senders = [OutboxSender(sink, store) for sink in config.sinks]
        self.status = Status(config, store, acquisition.sources, acquisition.aligner, self._senders)
        if engine.last_time_s is not None:
            self.status.last_row_s = engine.last_time_s
            since_s = engine.last_time_s - engine.delay_s - config.run.step
            self.status.update_latest(store.results(since_s))
        self._is_stopping = self._has_backlog = self._is_advice_from_history = False
        self._block_rows = MAX_BLOCK_ROWS // 4
        self._reloaded_at = self._deferred_task_at = 0.0
        self._alarms = AlarmController(config, lambda: self._runner.engine.alarms)
        self.status.alarms = self._alarms.view
        self._handlers = dict(self._alarms.handlers)
        self._blow_triggers = None
        if config.blowers:
            self._blow_triggers = controller = TriggerController(
                config, store.dispatcher_state(), self._record_events
            )
            controller.last_row_s = engine.last_time_s
            self._runner.dispatcher_state = controller.dispatcher.state
            self.status.dispatcher_summary = controller.summary
            self._handlers |= controller.handlers
            self._handlers["blow status"] = lambda _: (sootblowing(self.status), [])
        self._health = HealthReporter(self.status, self._runner)
        self._commands = CommandQueue(config.run.state_dir)
        self.status.submit = self._commands.submit

    async def run(self, stop: asyncio.Event) -> None:
        """Run until ``stop`` is set, then save the state and flush the sinks."""
        self._acquisition.start()
        output_tasks = [asyncio.create_task(sender.run()) for sender in self._senders]
        if self._blow_triggers and self._blow_triggers.signaller:
            output_tasks.append(asyncio.create_task(self._blow_triggers.signaller.link.run()))
        if self._config.alarms.mqtt_source:
            output_tasks.append(asyncio.create_task(self._alarms.publish()))
        try:
            while not stop.is_set():
                await self._run_cycle()
                for task in (*self._acquisition.tasks, *output_tasks):
                    if task.done():  # a bug: fail rather than appear healthy
                        task.result()
            log.info("stopping")
            self._is_stopping = True
            # Rows whose samples are all in still need their settling time.
            settled_at = time.monotonic() + min(2 * self._config.run.settle + 2 * _POLL_S, _FLUSH_S)
            while time.monotonic() < settled_at:
                await self._run_cycle()
        finally:
            self._commands.close()
            await asyncio.gather(self._acquisition.stop(), cancel_tasks(output_tasks))
            await self._flush()

    async def _run_cycle(self) -> None:
        await asyncio.sleep(0 if self._has_backlog else _POLL_S)
        if self._runner.must_rewind:
            await self._rewind()
        await self._process_rows()
        status = self.status
        problems = {source.name: status.source_problem(source) for source in status.sources}
        if events := self._alarms.scan(problems, time.time()):
            await self._record_events(events)
        await process_commands(self._commands, self._handlers, self._record_events)
        if self._blow_triggers:
            if self._is_stopping:
                self._blow_triggers.release()
            await self._blow_triggers.scan(self._inhibit_reason())
            self._runner.is_advising = self._blow_triggers.dispatcher.mode != "off"
        status.engine_problem = self._runner.engine_problem
        status.monitor_problem = self._runner.monitor_problem
        status.store_problem = self._runner.store_problem
        status.last_cycle_at = time.monotonic()
        if await self._health.queue_due_points():
            self._wake_senders()
        self._acquisition.log_clock_warnings()

    async def _process_rows(self) -> None:
        """Process the complete rows. If there are none, do one housekeeping task."""
        acquisition, was_backfilling = self._acquisition, self._acquisition.aligner.is_backfilling
        block = acquisition.aligner.poll(self._block_rows)
        self._has_backlog = block is not None and len(block) == self._block_rows
        if block:
            self._is_advice_from_history = acquisition.aligner.is_backfilling or (
                was_backfilling and self._has_backlog
            )
            await self._process_block(block)
        elif acquisition.inbox.is_due:
            await asyncio.to_thread(self._runner.save, acquisition.checkpoint())
        else:
            if time.monotonic() - self._reloaded_at > _RELOAD_S:
                await asyncio.to_thread(self._reload_files)
            elif time.monotonic() > self._deferred_task_at and self._runner.engine.deferred_tasks():
                self._deferred_task_at = time.monotonic() + _DEFERRED_TASK_S
                await asyncio.to_thread(self._runner.run_deferred_task)
            return
        if not self._runner.store_problem:
            acquisition.inbox.release()

    async def _process_block(self, block: Block) -> None:
        checkpoint, events = self._acquisition.checkpoint(), self._acquisition.aligner.take_events()

        def process() -> Output:
            self._reload_files()
            return self._runner.process_block(block, checkpoint, events)

        started = time.monotonic()
        if not self._has_backlog:
            self.status.calculating_since = started
        calculation = asyncio.create_task(asyncio.to_thread(process))
        await self._send_heartbeats(calculation)
        output, busy_s = await calculation, time.monotonic() - started
        self.status.record_block(block, output, busy_s)
        if self._has_backlog:
            rows_in_time = round(len(block) * _BLOCK_S / max(busy_s, 1e-3))
            self._block_rows = min(max(rows_in_time, _MIN_BLOCK_ROWS), MAX_BLOCK_ROWS)
        self._wake_senders()
        if self._blow_triggers:
            self._blow_triggers.update_advice(output)

    async def _send_heartbeats(self, calculation: asyncio.Task[Output]) -> None:
        """Keep heartbeats and pulses going during a slow calculation, but not a hung one."""
        controller, triggers = self._blow_triggers, self._config.triggers
        if not (controller and controller.signaller and triggers):
            return
        hung_at = time.monotonic() + min(self._config.run.step, triggers.timeout / 3)
        while not (await asyncio.wait([calculation], timeout=_POLL_S))[0]:
            if time.monotonic() > hung_at:
                return
            await controller.signaller.send_heartbeat(
                has_control=controller.dispatcher.persistent.has_control
            )

    def _reload_files(self) -> None:
        self._reloaded_at = time.monotonic()
        self._runner.reload_changed_files()

    async def _rewind(self) -> None:
        """Undo a clock jump, and restart the sources, whose timing state is wrong too."""
        await self._acquisition.stop()
        await asyncio.to_thread(self._runner.rewind)
        self.status.last_row_s = self._runner.engine.last_time_s
        self._acquisition.aligner.reset(self.status.last_row_s)
        self._acquisition.start()

    def _inhibit_reason(self) -> str:
        """Return why the latest results must not trigger a blow, or "" if they may."""
        is_backfilling = self._is_advice_from_history or self._acquisition.aligner.is_backfilling
        reasons = (
            "boilermon is stopping" if self._is_stopping else "",
            self._runner.engine_problem,
            self._runner.store_problem,
            *(f"source {name} is disconnected" for name in self._acquisition.blocking_sources()),
            "an outage is being filled from history" if is_backfilling else "",
        )
        return next(filter(None, reasons), "")

    async def _record_events(self, events: list[Event]) -> str:
        problem = await asyncio.to_thread(self._runner.record, events)
        self._wake_senders()
        return problem

    def _wake_senders(self) -> None:
        for sender in self._senders:
            sender.wake()

    async def _flush(self) -> None:
        await asyncio.to_thread(self._runner.save, self._acquisition.checkpoint())
        if not self._runner.store_problem:
            self._acquisition.inbox.release()
        with suppress(TimeoutError):  # unsent lines stay in the outbox for the next run
            async with asyncio.timeout(_FLUSH_S):
                await asyncio.gather(*(sender.drain() for sender in self._senders))
        for sender in self._senders:
            await sender.close()
        if self._runner.store_problem:
            raise StoreError(f"{self._runner.store_problem} The last results are not saved.")
