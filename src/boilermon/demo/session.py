"""Runs the demo: connects the simulator, its OPC UA server and the daemon."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import structlog
import tomli_w

from boilermon.config import Config, load_config
from boilermon.daemon import run_daemon
from boilermon.demo import PRESSURE_PARTS_FILE, plant_config, story
from boilermon.demo.dcs import NAMESPACE, Dcs, serve_dcs
from boilermon.demo.operator import run_operator
from boilermon.demo.unit import ControlledUnit
from boilermon.simulator import Simulator
from boilermon.web import Guest

log = structlog.get_logger()

_STEP_S = 10.0
_TICK_S = 0.5
_HEARTBEAT_TIMEOUT_S = 30.0
_BASELINE, _SITE = "baseline.toml", "site.toml"


async def run_demo(
    port: int, speed: float, seed: int, stop: asyncio.Event, on_ready: Callable[[str], None]
) -> None:
    """Run until ``stop`` is set. ``on_ready`` gets a sign-in link once the daemon is ready."""
    with TemporaryDirectory(prefix="boilermon-demo-") as name:
        folder = Path(name)
        log.info("calibrating on a simulated clean run")
        await asyncio.to_thread(story.calibrate, folder / _BASELINE, seed)
        if stop.is_set():
            return
        log.info("simulating the first hours")
        config = _write_site(folder, port)
        simulator = Simulator(
            config, story.SCENARIO, seed=seed, instrument_seed=seed, sample_s=_STEP_S
        )
        unit = ControlledUnit(config, simulator, story.TIMERS, _HEARTBEAT_TIMEOUT_S)
        last_row = await asyncio.to_thread(story.store_history, config, unit)
        if stop.is_set():
            return
        async with serve_dcs(last_row) as dcs:
            log.info("serving the plant", endpoint=dcs.endpoint, namespace=NAMESPACE)
            log.info("try", command=f"boilermon blow status {folder / _SITE}")
            guest = Guest("visitor")
            url: asyncio.Future[str] = asyncio.get_running_loop().create_future()

            async def operate() -> None:
                await _wait_until_ready(await url)
                on_ready(f"{url.result()}{guest.key}/")
                await asyncio.gather(
                    _run_plant(unit, dcs, speed, stop),
                    run_operator(url.result(), config.run.state_dir, simulator),
                )

            plant = asyncio.create_task(operate())
            plant.add_done_callback(lambda _: stop.set())
            try:
                await run_daemon(
                    _write_site(folder, port, dcs.endpoint), stop, url.set_result, guest
                )
            finally:
                plant.cancel()
                with suppress(asyncio.CancelledError):
                    await plant


def _write_site(folder: Path, port: int, endpoint: str | None = None) -> Config:
    """Write an ordinary site file, as a plant would, and load it."""
    source = {"kind": "opcua", "endpoint": endpoint, "namespace": NAMESPACE, "security": "none"}
    site = {
        "include": [str(PRESSURE_PARTS_FILE)],
        "boiler": {"baseline": _BASELINE},
        "sootblowing": story.SOOTBLOWING,
        "alarms": story.ALARMS,
        "run": {"step": f"{_STEP_S:g} s", "retention": "3 d"},
        "sources": [source] if endpoint else [],
        "http": {"listen": f"127.0.0.1:{port}"},
    }
    if endpoint:
        groups = {group: number for number, group in enumerate(plant_config().blowers, start=1)}
        site["sootblowing"] = {**story.SOOTBLOWING, "mode": "automatic"}
        site["triggers"] = {"groups": groups, "heartbeat": "1 s", "simulator": True}
    (folder / _SITE).write_text(tomli_w.dumps(site), encoding="utf-8")
    return load_config(folder / _SITE)


async def _wait_until_ready(url: str) -> None:
    """Wait for the daemon to subscribe, or the first rows would count as unobserved time."""
    async with aiohttp.ClientSession() as session:
        while True:
            async with session.get(f"{url}readyz") as response:
                if response.ok:
                    return
            await asyncio.sleep(_TICK_S)


async def _run_plant(unit: ControlledUnit, dcs: Dcs, speed: float, stop: asyncio.Event) -> None:
    """Run the plant at ``speed`` times real time. A slow machine lags, but skips no row."""
    while not stop.is_set():
        started = time.monotonic()
        await dcs.scan(unit.scan)
        await dcs.write_rows(unit.advance(speed * _TICK_S))
        await asyncio.sleep(max(started + _TICK_S - time.monotonic(), _TICK_S / 4))
