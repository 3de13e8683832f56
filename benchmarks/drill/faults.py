"""Kills the daemon at random moments, and meanwhile takes its servers and links away."""

import asyncio
import random
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.drill.site import Site

_PATIENCE_S = 300.0
_CHANCE_S = 45.0
LOSSY_RESTART = "OPC UA server killed, its history with a hole"
_BASIC_FAULTS = (LOSSY_RESTART, "broker restarted", "InfluxDB restarted", "OPC UA link cut")
SHORT_FAULTS = (" + ".join(_BASIC_FAULTS),)  # all at once
ALL_FAULTS = (
    *_BASIC_FAULTS,
    "OPC UA server killed, its history whole",
    *("MQTT link cut", "InfluxDB link cut"),
    *("OPC UA link silent", "MQTT link silent", "InfluxDB link silent"),
)


@dataclass(frozen=True)
class Plan:
    kills: int
    seed: int
    faults: tuple[str, ...]
    is_real_time: bool
    max_life_s: float  # of the daemon, once it has started
    max_outage_s: float


@dataclass
class Log:
    kills: int = 0
    faults: Counter[str] = field(default_factory=Counter)
    recoveries_s: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    end_s: float = 0.0  # the time of the row with which the faults ended


async def disturb(folder: Path, plan: Plan, stack: AsyncExitStack) -> tuple[Site, Log]:
    """Returns once the daemon has caught up and stopped. The servers end with ``stack``."""
    site = Site(folder, is_real_time=plan.is_real_time)
    await site.open(stack)
    await _until(lambda: site.answers("readyz"))
    stack.callback(asyncio.create_task(site.plant.play(site.broker.port)).cancel)
    drill = _Drill(site, plan)
    await drill.caught_up()
    async with asyncio.TaskGroup() as group:
        group.create_task(drill.kill())
        group.create_task(drill.sabotage())
    drill.log.end_s = site.plant.time_of(site.plant.count)
    await drill.caught_up()
    site.daemon.terminate()
    if code := await asyncio.to_thread(site.daemon.wait, _PATIENCE_S):
        raise RuntimeError(f"The daemon stopped with exit code {code}.")
    return site, drill.log


class _Drill:
    def __init__(self, site: Site, plan: Plan) -> None:
        self.log, self._site, self._plan = Log(), site, plan
        self._truce = asyncio.Lock()  # no kill while a recovery is being timed

    async def kill(self) -> None:
        """One kill in five comes while the daemon is still starting."""
        site, dice = self._site, random.Random(self._plan.seed)
        for _ in range(self._plan.kills):
            if dice.random() < 0.2:
                await asyncio.sleep(dice.uniform(0, 2))
            else:
                await _until(lambda: site.answers("healthz"))
                await asyncio.sleep(dice.triangular(0, self._plan.max_life_s, 0))
            async with self._truce:
                site.kill_daemon()
                self.log.kills += 1
                await asyncio.sleep(dice.uniform(0, 0.5))
                site.start_daemon()

    async def sabotage(self) -> None:
        """Each fault in turn, round after round. Every other round is timed."""
        plan, dice, is_timed = self._plan, random.Random(-self._plan.seed - 1), True
        while not self.log.faults or self.log.kills < plan.kills:
            for fault in dice.sample(plan.faults, len(plan.faults)):
                async with AsyncExitStack() as stack:
                    async with AsyncExitStack() as outage:
                        for part in fault.split(" + "):
                            await outage.enter_async_context(self._broken(part))
                        await asyncio.sleep(dice.uniform(1, plan.max_outage_s))
                        if is_timed:
                            await stack.enter_async_context(self._truce)
                            await _until(lambda: self._site.answers("healthz"))
                    returned_at = time.monotonic()
                    await self.caught_up(has_truce=is_timed)
                    if is_timed:
                        self.log.recoveries_s[fault].append(time.monotonic() - returned_at)
                self.log.faults[fault] += 1
                if self.log.kills == plan.kills and len(self.log.faults) == len(plan.faults):
                    return
            is_timed = not is_timed

    async def caught_up(self, *, has_truce: bool = False) -> None:
        """Wait until InfluxDB has the results of a row that has yet to be played."""
        await _until(lambda: self._site.plant.count > 0)
        next_s = self._site.plant.time_of(self._site.plant.count)
        with suppress(TimeoutError):
            return await _until(lambda: self._site.has_delivered(next_s), _CHANCE_S)
        # On a busy machine the daemon may never live long enough.
        async with nullcontext() if has_truce else self._truce:
            await _until(lambda: self._site.has_delivered(next_s))

    @asynccontextmanager
    async def _broken(self, fault: str) -> AsyncIterator[None]:
        site = self._site
        if " link " in fault:
            name, _, how = fault.partition(" link ")
            link = site.links[name]
            link.fault = how
            link.cut() if how == "cut" else link.silence()
            yield
            link.fault = ""
        elif fault.startswith("OPC UA"):
            await site.plant.kill_server()
            await site.plant.prepare_server()
            yield
            await site.plant.open_server(has_lost_data=fault == LOSSY_RESTART)
        else:
            server = site.broker if fault.startswith("broker") else site.influx
            await asyncio.to_thread(server.stop)
            yield
            await asyncio.to_thread(server.start)


async def _until(condition: Callable[[], bool], patience_s: float = _PATIENCE_S) -> None:
    async with asyncio.timeout(patience_s):
        while not await asyncio.to_thread(condition):  # noqa: ASYNC110 (it is another process)
            await asyncio.sleep(0.2)
