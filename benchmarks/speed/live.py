"""What the daemon costs: a step, a month, busy pages, and a fleet."""

import asyncio
import itertools
import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import structlog

from benchmarks.speed import plants
from benchmarks.speed.measuring import command_cost, cpu_s, memory_mb, timed, verdict
from benchmarks.speed.site import Site, running_site, site_file
from benchmarks.tables import header, row
from boilermon import Block, load_config
from boilermon.daemon.acquisition import cancel_tasks
from boilermon.daemon.engine_runner import EngineRunner
from boilermon.store import Store

_CYCLE_S = 10.0
_ROWS_AT_ONCE = 20
_SETTLING_CYCLES = 3
_PAGES = ("", "sootblowing", "headers", "tubes")


def step(cache: Path, steps: int = 1000) -> None:
    """Engine, line protocol and commit for one row, after a day of history."""
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    titles = ("CPU, ms", "Wall, ms", "Longest, ms", "At midnight, ms", "CPU, % of 10 s")
    header("One live step", *titles, "Under 1 %")
    for plant in (plants.op380(), plants.large(cache)):
        with TemporaryDirectory(dir=cache) as folder:
            config = load_config(site_file(Path(folder), plant, "unit", "http://127.0.0.1"))
            with Store(config.run.state_dir, config.plant.name) as store:
                runner, costs = EngineRunner(config, store), []
                history, today = plant.blocks(2)
                runner.engine.step(history)
                for n in range(min(steps, len(today))):
                    with timed() as cost:
                        runner.process_block(today[n : n + 1])
                    costs.append((1e3 * cost.cpu_s, 1e3 * cost.wall_s))
                    runner.run_deferred_task()
                assert not (runner.engine_problem or runner.store_problem)
        cpu_ms, wall_ms = np.array(costs).T
        share = cpu_ms.mean() / (10 * _CYCLE_S)
        figures = (cpu_ms.mean(), wall_ms.mean(), wall_ms.max(), wall_ms[0])  # row 0 begins a day
        row(plant.name, *(f"{x:.1f}" for x in figures), f"{share:.2f}", verdict(share < 1))
    cost = command_cost("--help")
    print(f"\n`boilermon --help`: {cost.cpu_s:.2f} s of CPU, {cost.peak_mb:.0f} MB.")


def month(cache: Path, days: float = 30) -> None:
    """The real daemon, fed over OPC UA as fast as it takes the rows, with its pages in use."""

    async def watch() -> None:
        plant = plants.op380()
        async with running_site(cache, plant, units=1) as site:
            header("OP-380 daemon, day", "Rows", "CPU, s", "Resident, MB", "Peak, MB")
            for day, block in enumerate(plant.blocks(days), start=1):
                for first in range(0, len(block), _ROWS_AT_ONCE):
                    await site.dcs.write_rows(rows := block[first : first + _ROWS_AT_ONCE])
                    await site.wait_for_commit(rows.time_s[0] - 2 * _ROWS_AT_ONCE * plant.step_s)
                await site.page("")
                if day in (1, 2, np.ceil(days)) or day % 5 == 0:
                    (committed,) = await site.metric("rows_total")
                    figures = (cpu_s(site.pid), memory_mb(site.pid), memory_mb(site.pid, "VmHWM"))
                    row(day, f"{committed:,.0f}", *(f"{figure:.1f}" for figure in figures))

    asyncio.run(watch())


def pages(cache: Path, cycles: int = 9) -> None:
    """Measure the latency from a row's timestamp to its commit, while pages load."""
    plant = plants.large(cache)
    header("Clients loading pages", "Pages a second", "Median delay, s", "Longest, s")

    async def measure() -> None:
        async with running_site(cache, plant, units=1, is_real_time=True) as site:
            day, loaded = next(plant.blocks(1)), []

            async def browse() -> None:
                for page in itertools.cycle(_PAGES):
                    loaded.append(len(await site.page(page)))

            await _play(site, day[:_SETTLING_CYCLES])
            for turn, clients in enumerate((0, 32)):
                loaded.clear()
                browsing = [asyncio.create_task(browse()) for _ in range(clients)]
                with timed() as cost:
                    rows = day[_SETTLING_CYCLES + turn * cycles :][:cycles]
                    delays_s = [await _delay_s(site, rows[n : n + 1]) for n in range(cycles)]
                await cancel_tasks(browsing)
                figures = (np.median(delays_s), max(delays_s))
                row(clients, f"{len(loaded) / cost.wall_s:.0f}", *(f"{x:.2f}" for x in figures))

    asyncio.run(measure())


def fleet(cache: Path, units: str = "1,16,32,48,64,96,128,192", cycles: int = 9) -> None:
    """More and more units in one daemon, in real time, until it falls behind."""
    plant = plants.large(cache)
    titles = (
        "Daemon, % of a core",
        "Server, % of a core",
        "Resident, MB",
        "Oldest result, s",
        "Held",
    )
    header(f"Units of {plant.days[0].width} tags, on {len(os.sched_getaffinity(0))} cores", *titles)

    async def holds(count: int) -> bool:
        async with running_site(cache, plant, count, is_real_time=True) as site:
            day = next(plant.blocks(1))
            await _play(site, day[:_SETTLING_CYCLES])
            before_s, rows_before = cpu_s(site.pid), sum(await site.metric("rows_total"))
            with timed() as cost:
                ages_s = await _play(site, day[_SETTLING_CYCLES:][:cycles])
            rows = sum(await site.metric("rows_total")) - rows_before
            is_held = max(ages_s) < 1.5 * _CYCLE_S and rows >= count * (cycles - 1)
            shares = np.array([cpu_s(site.pid) - before_s, cost.cpu_s]) / cost.wall_s
            figures = (*(100 * shares), memory_mb(site.pid), max(ages_s))
            row(count, *(f"{figure:.1f}" for figure in figures), "yes" if is_held else "no")
            return is_held

    for count in map(int, units.split(",")):
        if not asyncio.run(holds(count)):
            break


async def _play(site: Site, block: Block) -> list[float]:
    """A row each cycle. Returns the age of the last unit's newest result, late in each cycle."""
    ages_s = []
    for n in range(len(block)):
        now_s = await _show_on_time(site, block[n : n + 1])
        await asyncio.sleep(max(now_s + 0.8 * _CYCLE_S - time.time(), 0))
        ages_s.append(time.time() - await site.committed_until_s())
    return ages_s


async def _delay_s(site: Site, one_row: Block) -> float:
    now_s = await _show_on_time(site, one_row)
    while await site.committed_until_s() < now_s:  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    return time.time() - now_s


async def _show_on_time(site: Site, one_row: Block) -> float:
    await asyncio.sleep(-time.time() % _CYCLE_S)
    now_s = _CYCLE_S * round(time.time() / _CYCLE_S)
    await site.dcs.write_rows(Block(np.array([now_s]), one_row.tags))
    return now_s
