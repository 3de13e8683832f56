"""Runs the daemon's process: its units, its HTTP listener and its signal handlers."""

import asyncio
import signal
import time
from collections.abc import AsyncIterator, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress

import structlog
from structlog.contextvars import bound_contextvars

from boilermon.config import Config
from boilermon.config.site.http import Http
from boilermon.core.errors import InputError
from boilermon.core.records import iso_time
from boilermon.daemon.logs import configure_logging
from boilermon.daemon.unit import LiveUnit
from boilermon.daemon.watchdog import notify_systemd
from boilermon.store import Store
from boilermon.web import Fleet, FleetMember, Guest, serve_http

log = structlog.get_logger()

_FIRST_RETRY_S, _MAX_RETRY_S = 2.0, 60.0
_THREADS_PER_UNIT = 4

OnListening = Callable[[str], None]


async def run_daemon(
    config: Config,
    stop: asyncio.Event,
    on_listening: OnListening | None = None,
    guest: Guest | None = None,
) -> None:
    """Monitor a plant until ``stop`` is set. ``on_listening`` is given the console's URL.

    Raises InputError if it cannot start. An unreachable server does not prevent the start.
    """
    fleet = _build_fleet({"The config": config})
    with bound_contextvars(unit=config.plant.name):
        async with (
            _open_unit(fleet.members[config.plant.name]) as unit,
            serve_http(fleet, config.http, guest) as url,
            notify_systemd(stop, fleet.is_responsive),
        ):
            _log_start(unit, url)
            if on_listening:
                on_listening(url)
            await unit.run(stop)
        log.info("stopped")


async def run_fleet(
    configs: Mapping[str, Config], stop: asyncio.Event, on_listening: OnListening | None = None
) -> None:
    """Monitor several plants, given by config file name. A unit that fails is retried alone."""
    fleet, http = _build_fleet(configs), _choose_listener(configs)
    # Enough threads that units with a hung disk cannot take them all. They start on demand.
    threads = ThreadPoolExecutor(_THREADS_PER_UNIT * len(configs))
    asyncio.get_running_loop().set_default_executor(threads)
    async with serve_http(fleet, http) as url, notify_systemd(stop, fleet.is_responsive):
        if on_listening:
            on_listening(url)
        await asyncio.gather(*(_run_with_retries(m, url, stop) for m in fleet.members.values()))
    log.info("stopped")
    if failed := [f"{m.name}: {m.problem}" for m in fleet.members.values() if m.problem]:
        log.warning("some units had failed", problems=failed)


def _build_fleet(configs: Mapping[str, Config]) -> Fleet:
    if not structlog.is_configured():
        configure_logging()
    owners: dict[tuple[str, str], str] = {}
    for file, config in configs.items():
        if not config.sources:
            raise InputError(
                f"{file} has no [[sources]], so there is nothing to read. Write a site file that "
                "includes it; config/site.example.toml shows how."
            )
        unique = {
            "plant.name": config.plant.name,
            "run.state_dir": str(config.run.state_dir.resolve()),
        }
        for key, value in unique.items():
            if (owner := owners.setdefault((key, value), file)) != file:
                raise InputError(
                    f"{file}: {key}: {value!r} is also that of {owner}. Give each unit its own."
                )
    return Fleet(configs.values())


def _choose_listener(configs: Mapping[str, Config]) -> Http:
    """Return the first [http] section that sets a listener key. Display units stay per unit."""
    configured = {
        file: (config.http, keys)
        for file, config in configs.items()
        if (keys := config.http.model_dump(exclude={"display_units"}, exclude_unset=True))
    }
    http, used = next(iter(configured.values()), (Http(), {}))
    if ignored := [file for file, (_, keys) in configured.items() if keys != used]:
        log.warning(
            "a fleet has one HTTP listener, so the other [http] sections are ignored",
            used=next(iter(configured)),
            ignored=ignored,
        )
    return http


@asynccontextmanager
async def _open_unit(member: FleetMember) -> AsyncIterator[LiveUnit]:
    config, run = member.config, member.config.run
    store = await asyncio.to_thread(Store, run.state_dir, config.plant.name, run.retention)
    try:
        unit = await asyncio.to_thread(LiveUnit, config, store)
        member.status, member.problem = unit.status, ""
        yield unit
    finally:
        member.status = None
        await asyncio.to_thread(store.close)


async def _run_with_retries(member: FleetMember, url: str, stop: asyncio.Event) -> None:
    pause_s = _FIRST_RETRY_S
    with bound_contextvars(unit=member.name):
        while not stop.is_set():
            started = time.monotonic()
            try:
                async with _open_unit(member) as unit:
                    _log_start(unit, url + member.path)
                    await unit.run(stop)
            except Exception as error:
                is_defect = not isinstance(error, InputError)
                problem = f"it crashed: {error!r}" if is_defect else str(error)
                if problem != member.problem:
                    log.error("the unit failed; retrying", why=problem, exc_info=is_defect)
                member.problem, member.failures = problem, member.failures + 1
            if time.monotonic() - started > _MAX_RETRY_S:
                pause_s = _FIRST_RETRY_S
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), pause_s)
            pause_s = min(2 * pause_s, _MAX_RETRY_S)


def _log_start(unit: LiveUnit, url: str) -> None:
    plant, last_s = unit.status.config.plant.name, unit.status.last_row_s
    log.info("started", plant=plant, url=url, after=last_s and iso_time(last_s))


def stop_on_signals() -> asyncio.Event:
    """Return an event that SIGTERM and SIGINT set. Call it inside the running loop."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def on_signal(*_: object) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(stop.set)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, on_signal)
    return stop
