"""Delivers lines to sinks: from the store's outbox with retries, or directly."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, Self

import structlog

from boilermon.config.site.sinks import Sink
from boilermon.core.display import Display
from boilermon.core.errors import InputError
from boilermon.core.log_throttle import LogThrottle
from boilermon.core.records import Output
from boilermon.sinks.health import SensorFaults, alarm_points, tag_points
from boilermon.sinks.writers import SinkUnavailable, SinkWriter, create_writer

log = structlog.get_logger()

_MIN_RETRY_S, _MAX_RETRY_S = 0.5, 5.0
_DIRECT_RETRIES_S = (0.5, 2.0)
_MAX_REFUSALS_KEPT = 5


class Outbox(Protocol):
    """The store's queue of lines for each sink."""

    def unsent(self, sink: str) -> tuple[int, str] | None:
        """Return a receipt and the oldest unsent lines, or None if the queue is empty."""

    def mark_sent(self, sink: str, receipt: int) -> None:
        """Remove the lines that came with this receipt."""


class OutboxSender:
    """Sends one sink's outbox. An entry stays in the outbox until the server has answered."""

    def __init__(self, sink: Sink, outbox: Outbox) -> None:
        self.name = sink.name
        self.problem = ""  # why the last attempt failed
        self.lines_sent = self.failures = self.refusals = 0
        self._outbox = outbox
        self._writer = create_writer(sink)
        self._has_work = asyncio.Event()
        self._log_throttle = LogThrottle()
        self._retry_after_s = 0.0  # as requested by the server
        self._entry: tuple[int, str] | None = None  # kept, so that a retry need not read the store

    def wake(self) -> None:
        """Signal that the outbox has new lines."""
        self._has_work.set()

    async def run(self) -> None:
        """Send new lines until cancelled, with a growing pause after each failure."""
        pause_s = _MIN_RETRY_S
        while True:
            self._has_work.clear()
            if await self.drain():
                pause_s = _MIN_RETRY_S
                await self._has_work.wait()
            else:
                await asyncio.sleep(max(pause_s, self._retry_after_s))
                pause_s = min(2 * pause_s, _MAX_RETRY_S)

    async def drain(self) -> bool:
        """Send all queued lines. Return False if some must wait for another attempt."""
        try:
            while entry := self._entry or await asyncio.to_thread(self._outbox.unsent, self.name):
                self._entry = receipt, text = entry
                self._record_success(await self._writer.write(text))
                self._entry = None
                await asyncio.to_thread(self._outbox.mark_sent, self.name, receipt)
                self.lines_sent += text.count("\n")
        except InputError:  # a store error, which the engine runner reports
            return False
        except SinkUnavailable as error:
            self._retry_after_s = error.pause_s
            if not self.problem:
                log.warning("sink unavailable; results are queued", sink=self.name, why=str(error))
            self.problem = str(error)
            self.failures += 1
            return False
        return True

    async def close(self) -> None:
        """Close the connection to the sink."""
        await self._writer.close()

    def _record_success(self, refusals: list[str]) -> None:
        if self.problem:
            log.info("sink available again", sink=self.name)
        self.problem, self._retry_after_s = "", 0.0
        self.refusals += len(refusals)
        if refusals and self._log_throttle.is_due("refusals"):
            log.warning("sink refused some points", sink=self.name, why=refusals[0])


class DirectWriter:
    """Writes to every sink and waits for it. Raises InputError if a sink stays unreachable."""

    def __init__(self, sinks: Sequence[Sink], plant: str, display: Display | None = None) -> None:
        """``display`` gives the units, time zone and labels of event messages."""
        self.refusals: list[str] = []  # the first few reasons for which points were refused
        self._plant, self._display = plant, display
        self._writers = [create_writer(sink) for sink in sinks]
        self._runner = asyncio.Runner()
        self._faults = SensorFaults()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for writer in self._writers:
            self._runner.run(writer.close())
        self._runner.close()

    def write(self, output: Output) -> None:
        """Write results and events."""
        self._faults.apply_events(output.events)
        for writer in self._writers:
            self._send(writer, writer.encode_output(self._plant, output, self._display))

    def write_status(
        self, time_s: float, tags: Iterable[str], alarms: Iterable[Mapping[str, Any]]
    ) -> None:
        """Write the state of each tag and alarm after the last output."""
        qualities = {tag: self._faults.by_tag.get(tag, "good") for tag in tags}
        points = [*alarm_points(alarms), *tag_points(qualities)]
        for writer in self._writers:
            self._send(writer, writer.encode_points(self._plant, points, time_s, self._display))

    def _send(self, writer: SinkWriter[Any], text: str) -> None:
        url = writer.sink.url
        try:
            refusals = self._runner.run(_write_with_retries(writer, text))
        except SinkUnavailable as error:
            raise InputError(
                f"Cannot write to {url}: {error}. Check the server and [[sinks]], then run the "
                "command again; writing the same results twice is harmless."
            ) from None
        self.refusals += (f"{url}: {reason}" for reason in refusals)
        del self.refusals[_MAX_REFUSALS_KEPT:]


async def _write_with_retries(writer: SinkWriter[Any], text: str) -> list[str]:
    for pause_s in _DIRECT_RETRIES_S:
        try:
            return await writer.write(text)
        except SinkUnavailable as error:
            await asyncio.sleep(max(pause_s, error.pause_s))
    return await writer.write(text)
