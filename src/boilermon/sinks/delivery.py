"""Two ways to get lines to a sink: patiently from the outbox, or at once."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, Self

import structlog

from boilermon.config.site.sinks import Sink
from boilermon.core.errors import InputError
from boilermon.core.log_throttle import LogThrottle
from boilermon.core.records import Output
from boilermon.sinks.health import SensorFaults, alarm_points, tag_points
from boilermon.sinks.influxdb import InfluxDb, Unavailable
from boilermon.sinks.lines import line_protocol, point_lines

log = structlog.get_logger()

_LONGEST_PAUSE_S = 5.0
_DIRECT_PAUSES_S = (0.5, 2.0)


class Outbox(Protocol):
    def unsent(self, sink: str) -> tuple[int, str] | None: ...

    def mark_sent(self, sink: str, receipt: int) -> None: ...


class OutboxSender:
    """Drains one sink's outbox. An entry stays there until the server has answered for it."""

    def __init__(self, sink: Sink, outbox: Outbox) -> None:
        self.name = sink.name
        self.problem = ""  # why the last attempt failed
        self.lines_sent = self.failures = self.refusals = 0
        self._outbox = outbox
        self._server = InfluxDb(sink)
        self._work = asyncio.Event()
        self._reminders = LogThrottle()
        self._asked_pause_s = 0.0
        self._entry: tuple[int, str] | None = None  # not read anew for each try in an outage

    def wake(self) -> None:
        self._work.set()

    async def run(self) -> None:
        pause_s = 0.5
        while True:
            self._work.clear()
            if await self.drain():
                pause_s = 0.5
                await self._work.wait()
            else:
                await asyncio.sleep(max(pause_s, self._asked_pause_s))
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    async def drain(self) -> bool:
        """Send what is waiting. False if some of it must wait for another try."""
        try:
            while entry := self._entry or await asyncio.to_thread(self._outbox.unsent, self.name):
                self._entry = receipt, text = entry
                self._note(await self._server.write(text))
                self._entry = None
                await asyncio.to_thread(self._outbox.mark_sent, self.name, receipt)
                self.lines_sent += text.count("\n")
        except InputError:  # the store's trouble, which is told elsewhere
            return False
        except Unavailable as error:
            self._asked_pause_s = error.pause_s
            if not self.problem:
                log.warning("sink unavailable; results are kept", sink=self.name, why=str(error))
            self.problem = str(error)
            self.failures += 1
            return False
        return True

    async def close(self) -> None:
        await self._server.close()

    def _note(self, refusals: list[str]) -> None:
        if self.problem:
            log.info("sink is back", sink=self.name)
        self.problem, self._asked_pause_s = "", 0.0
        self.refusals += len(refusals)
        if refusals and self._reminders.is_due("refusals"):
            log.warning("sink refused some points", sink=self.name, why=refusals[0])


class DirectWriter:
    """Blocking writes to every sink. Raises InputError if one stays unreachable."""

    def __init__(self, sinks: Sequence[Sink], plant: str) -> None:
        self.refusals: list[str] = []  # the first few reasons for which points were refused
        self._plant = plant
        self._servers = [(sink, InfluxDb(sink)) for sink in sinks]
        self._runner = asyncio.Runner()
        self._faults = SensorFaults()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for _sink, server in self._servers:
            self._runner.run(server.close())
        self._runner.close()

    def write(self, output: Output) -> None:
        self._faults.note(output.events)
        self._send(line_protocol(self._plant, output))

    def write_standing(
        self, time_s: float, tags: Iterable[str], alarms: Iterable[Mapping[str, Any]]
    ) -> None:
        """The state of each tag and alarm after the last output."""
        qualities = {tag: self._faults.by_tag.get(tag, "good") for tag in tags}
        self._send(
            point_lines(self._plant, [*alarm_points(alarms), *tag_points(qualities)], time_s)
        )

    def _send(self, text: str) -> None:
        for sink, server in self._servers:
            try:
                refusals = self._runner.run(_insist(server, text))
            except Unavailable as error:
                raise InputError(
                    f"Cannot write to {sink.url}: {error}. Check the server and [[sinks]]; "
                    "writing the same results again does no harm."
                ) from None
            self.refusals = [*self.refusals, *(f"{sink.url}: {why}" for why in refusals)][:5]


async def _insist(server: InfluxDb, text: str) -> list[str]:
    for pause_s in _DIRECT_PAUSES_S:
        try:
            return await server.write(text)
        except Unavailable as error:
            await asyncio.sleep(max(pause_s, error.pause_s))
    return await server.write(text)
