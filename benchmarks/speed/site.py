"""A real daemon in its own process, between an OPC UA server and a sink that discards its lines."""

import asyncio
import logging
import subprocess
import sys
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import numpy as np
import tomli_w
from aiohttp import web

from benchmarks.speed.measuring import BOILERMON
from benchmarks.speed.plants import Plant
from boilermon import Block
from boilermon.demo.dcs import NAMESPACE, Dcs, serve_dcs
from tests.servers import free_port

_PATIENCE_S = 600


@dataclass
class Site:
    dcs: Dcs
    pid: int
    units: int
    session: aiohttp.ClientSession

    async def page(self, path: str) -> str:
        async with self.session.get(f"/{path}", raise_for_status=True) as response:
            return await response.text()

    async def metric(self, name: str) -> list[float]:
        """One value for each unit that has one."""
        lines = (await self.page("metrics")).splitlines()
        return [float(line.split()[-1]) for line in lines if line.startswith(f"boilermon_{name}{{")]

    async def committed_until_s(self) -> float:
        """The time up to which every unit has results."""
        times_s = await self.metric("last_row_timestamp_seconds")
        return min(times_s) if len(times_s) == self.units else 0.0

    async def wait_for_commit(self, time_s: float) -> None:
        async with asyncio.timeout(_PATIENCE_S):
            while 0 < await self.committed_until_s() < time_s:  # noqa: ASYNC110
                await asyncio.sleep(0.1)


def site_file(folder: Path, plant: Plant, name: str, sink_url: str, **sections: object) -> Path:
    site = {
        "include": [str(plant.config_file)],
        "plant": {"name": name},
        "run": {"state_dir": name, "step": f"{plant.step_s:g} s"},
        "sinks": [{"kind": "influxdb", "url": sink_url, "database": "boilermon"}],
    }
    (path := folder / f"{name}.toml").write_text(tomli_w.dumps(site | sections), encoding="utf-8")
    return path


@asynccontextmanager
async def running_site(
    cache: Path, plant: Plant, units: int, *, is_real_time: bool = False
) -> AsyncIterator[Site]:
    """Every unit has its own session and store. All subscribe to the same tags."""
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    first = next(plant.blocks(1))[:1]
    first_s = np.array([time.time()]) if is_real_time else first.time_s - plant.step_s
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(dir=cache)))
        dcs = await stack.enter_async_context(serve_dcs(Block(first_s, first.tags)))
        sink_url = await stack.enter_async_context(_sink())
        source = {"kind": "opcua", "endpoint": dcs.endpoint, "namespace": NAMESPACE}
        listen = f"127.0.0.1:{free_port()}"
        sections = {"sources": [source | {"security": "none"}], "http": {"listen": listen}}
        files = [site_file(folder, plant, f"unit{n}", sink_url, **sections) for n in range(units)]
        log = stack.enter_context((folder / "log").open("w"))
        daemon = await asyncio.create_subprocess_exec(
            *BOILERMON, "run", *files, stdout=subprocess.DEVNULL, stderr=log
        )
        try:
            session = await stack.enter_async_context(aiohttp.ClientSession(f"http://{listen}"))
            site, connected = Site(dcs, daemon.pid, units, session), 0.0
            async with asyncio.timeout(_PATIENCE_S):
                while connected < units:
                    if daemon.returncode is not None:
                        sys.exit((folder / "log").read_text())
                    await asyncio.sleep(0.5)
                    with suppress(aiohttp.ClientError):
                        connected = np.count_nonzero(await site.metric("source_samples_total"))
            yield site
        finally:
            if daemon.returncode is None:
                daemon.kill()
                await daemon.wait()


@asynccontextmanager
async def _sink() -> AsyncIterator[str]:
    async def discard(request: web.BaseRequest) -> web.Response:
        await request.release()
        return web.Response(status=204)

    runner, port = web.ServerRunner(web.Server(discard, access_log=None)), free_port()
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    try:
        yield f"http://127.0.0.1:{port}"
    finally:
        await runner.cleanup()
