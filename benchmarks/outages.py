"""A long InfluxDB outage and a full disk, in simulated time, through the daemon's own parts.

    python -m benchmarks.outages influxdb
    python -m benchmarks.outages disk DIR

The second fills DIR to the brim, so give it a small file system of its own:
    mount -t tmpfs -o size=200m tmpfs DIR
"""

import argparse
import asyncio
import hashlib
import logging
import os
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import structlog

from benchmarks.speed.measuring import memory_mb
from benchmarks.speed.plants import START_S, op380
from benchmarks.tables import header, row
from boilermon import Block, Output
from boilermon.config import Config
from boilermon.daemon.engine_runner import EngineRunner
from boilermon.sinks import OutboxSender
from boilermon.store import Store, StoreReader, checks
from tests.servers import Influx
from tests.support import op380_with

STEP_S = 10.0
ROWS_A_DAY = 8640
_LARGEST_DISK_BYTES = 2e9
# Low enough for the recorded day to cross it, so that there are alarms to count.
_ALARM = '[alarms.tube_limit]\nsh3_tube1 = "553 °C"'


def sink_section(influx: Influx) -> str:
    return f'[[sinks]]\nkind = "influxdb"\nurl = "{influx.url}"\ndatabase = "outage"\n'


class Tally:
    """A count of the calculated values, in constant memory."""

    def __init__(self) -> None:
        self.rows = self.alarms = 0
        self.values: Counter[tuple[str, str]] = Counter()  # known ones, by measurement and field

    def add(self, block: Block, output: Output) -> None:
        self.rows += len(block)
        self.alarms += sum(e.kind == "alarm" and e.state == "raised" for e in output.events)
        self.values["event", "message"] += len(output.events)
        for series in output.series:
            for name, values in series.fields.items():
                if values.dtype != object:
                    self.values[series.kind, name] += int(np.isfinite(values).sum())

    def missing_from(self, influx: Influx) -> int:
        found = {
            kind: influx.rows("outage", f'SELECT count(*) FROM "{kind}"') or [{}]
            for kind in {kind for kind, _ in self.values}
        }
        return sum(
            abs(count - (found[kind][0].get(f"count_{name}") or 0))
            for (kind, name), count in self.values.items()
        )


async def influxdb_outage(config: Config, influx: Influx, blocks: Iterator[Block]) -> dict:
    """The server is down for all of the blocks, and then returns."""
    tally, daily_mb = Tally(), {}
    await asyncio.to_thread(influx.stop)
    with Store(config.run.state_dir, config.plant.name, config.run.retention) as store:
        runner, sender = EngineRunner(config, store), OutboxSender(config.sinks[0], store)
        for block in blocks:
            tally.add(block, runner.process_block(block))
            assert not await sender.drain() and not runner.store_problem
            day = (tally.rows - 1) // ROWS_A_DAY
            daily_mb[day] = max(daily_mb.get(day, 0), round(memory_mb(os.getpid())))
        backlog_mb = store.backlog_bytes[sender.name] / 1e6
        await asyncio.to_thread(influx.start)
        started = time.monotonic()
        assert await sender.drain()
        await sender.close()
    return {
        "rows": tally.rows,
        "alarms raised": tally.alarms,
        "backlog, MB": backlog_mb,
        "store, MB": store.path.stat().st_size / 1e6,
        "most memory on each day, MB": list(daily_mb.values()),
        "memory after delivery, MB": memory_mb(os.getpid()),
        "lines delivered": sender.lines_sent,
        "seconds to deliver them": time.monotonic() - started,
        "values worked out": tally.values.total(),
        "values missing from InfluxDB": tally.missing_from(influx),
    }


async def full_disk(config: Config, influx: Influx, hours: float) -> dict:
    """Row by row: an hour with room, so many with none, and room again."""
    folder, plant, tally, during = config.run.state_dir, config.plant.name, Tally(), Tally()
    full_rows, sizes_mb = round(hours * 360), []
    with Store(folder, plant, config.run.retention) as store:
        runner, sender = EngineRunner(config, store), OutboxSender(config.sinks[0], store)
        for number, block in enumerate(recorded_rows(360 + full_rows + 60, 1)):
            if number == 360:
                committed_s = runner.engine.last_time_s
                committed = _digest(folder, plant, committed_s)
                _fill(folder / "ballast")
            elif number == 360 + full_rows:
                (folder / "ballast").unlink()
            tally.add(block, output := runner.process_block(block))
            await sender.drain()
            if runner.store_problem:
                problem = runner.store_problem.split(": ")[-1]
                during.add(block, output)
                sizes_mb.append(memory_mb(os.getpid()))
        await sender.close()
        # The one event that is the runner's own, and so in no output.
        tally.values["event", "message"] += sum(
            event.name == "results_not_saved" for event in store.events()
        )
        kept_rows = len(store.results(kinds=["boiler"])[0].time_s)
    contents = checks.check(store.path, plant, is_thorough=True)
    return {
        "what SQLite said": problem,
        "rows worked out while it said so": during.rows,
        "alarms raised meanwhile": during.alarms,
        "memory after a quarter of them, MB": sizes_mb[len(sizes_mb) // 4],
        "most memory from then on, MB": max(sizes_mb[len(sizes_mb) // 4 :]),
        "earlier results unchanged": _digest(folder, plant, committed_s) == committed,
        "ledger ends at the last row": contents.ledger_end_s == block.time_s[-1],
        "rows that the store lacks": tally.rows - kept_rows,
        "values worked out": tally.values.total(),
        "values missing from InfluxDB": tally.missing_from(influx),
    }


def recorded_rows(count: int, size: int) -> Iterator[Block]:
    """The shipped day, over and over, interpolated to the step."""
    (day,) = op380().days
    day_s, steps_s = 60.0 * np.arange(len(day)), STEP_S * np.arange(ROWS_A_DAY)
    tags = {column.name: np.interp(steps_s, day_s, column.to_numpy()) for column in day}
    for first in range(0, count, size):
        rows = np.arange(first, min(first + size, count))
        yield Block(START_S + STEP_S * rows, {t: x[rows % ROWS_A_DAY] for t, x in tags.items()})


def _fill(path: Path) -> None:
    with path.open("wb", buffering=0) as file, suppress(OSError):
        while True:
            file.write(bytes(4096))


def _digest(folder: Path, plant: str, end_s: float) -> bytes:
    digest = hashlib.sha256()
    with StoreReader(folder, plant) as reader:
        for output in reader.outputs(end_s=end_s):
            for series in output.series:
                digest.update(repr([column.tolist() for column in series.fields.values()]).encode())
    return digest.digest()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fault", choices=["influxdb", "disk"])
    parser.add_argument("folder", nargs="?", type=Path, help="a small file system, for `disk`")
    parser.add_argument("--days", type=float, default=7.0, help="of the InfluxDB outage")
    parser.add_argument("--rows", type=int, default=60, help="in each commit during it")
    parser.add_argument("--hours", type=float, default=6.0, help="for which the disk is full")
    given = parser.parse_args()
    is_disk = given.fault == "disk"
    if is_disk and not (
        given.folder and shutil.disk_usage(given.folder).total < _LARGEST_DISK_BYTES
    ):
        parser.error("name a folder on a file system of its own, of under 2 GB")
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    with tempfile.TemporaryDirectory() as scratch, Influx(Path(scratch)) as influx:
        state_dir = (given.folder or Path(scratch)).resolve() / "state"
        site = f"run.state_dir = '{state_dir}'\n{sink_section(influx)}{_ALARM}"
        config = op380_with(Path(scratch), site)
        blocks = recorded_rows(round(given.days * ROWS_A_DAY), given.rows)
        figures = asyncio.run(
            full_disk(config, influx, given.hours)
            if is_disk
            else influxdb_outage(config, influx, blocks)
        )
    header("Figure", "Value")
    for name, value in figures.items():
        row(name, f"{value:,.1f}" if isinstance(value, float) else value)


if __name__ == "__main__":
    main()
