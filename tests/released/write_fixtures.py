"""Writes what a release stores, and what it publishes, as the fixtures of one folder here.

Run it once, with the released code on the path (README.md). It uses that release's internals.
"""

import asyncio
import gzip
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import urllib.request
import zipfile
from contextlib import closing, suppress
from functools import partialmethod
from pathlib import Path

import numpy as np
import polars as pl
import tomli_w
from boilermon.records import Output

from boilermon import Block, Engine, load_config
from boilermon.daemon import run_daemon
from boilermon.demo import PLANT_FILE, PRESSURE_PARTS_FILE, story
from boilermon.demo.dcs import NAMESPACE, serving
from boilermon.demo.unit import ControlledUnit
from boilermon.replay import checkpoints, replay_history
from boilermon.replay.progress import Progress
from boilermon.replay.results import rows_of
from boilermon.simulator import Simulator
from boilermon.sources.files import History, read_history
from boilermon.store import Store
from boilermon.store.commands import ask
from tests.released.interface import describe_interface, describe_responses

STEP_S, HISTORY_H, LATER_H = 10.0, 30, 2
SITE = {
    "include": ["pressure_parts.toml"],
    "boiler": {"baseline": "baseline.toml"},
    "deposit": {"ash_softening": "1250 °C"},
    "tube_life": {"journal": "journal.toml"},
    "sootblowing": {**story.SOOTBLOWING, "mode": "advisory"},
    "alarms": {
        "rules": {
            "sh2_fouled": {"below": 0.97, "deadband": 0.01},
            "sh3_fouled": {"below": 0.99, "deadband": 0.005},
        }
    },
    "run": {"state_dir": "state", "step": "10 s"},
    "http": {"listen": "127.0.0.1:0", "users": "users.toml"},
}


def boilermon(*arguments, text=""):
    command = [sys.executable, "-m", "boilermon", *arguments]
    subprocess.run(command, input=text, text=True, check=True)


def write_toml(name, table):
    Path(name).write_text(tomli_w.dumps(table), "utf-8")


def join(pieces):
    tags = {tag: np.concatenate([piece.tags[tag] for piece in pieces]) for tag in pieces[0].tags}
    return Block(np.concatenate([piece.time_s for piece in pieces]), tags)


def with_faults(block, start_s):
    """A frozen tag, a step and a drifting meter, so that their detectors have something saved."""
    hours = np.maximum(block.time_s - start_s, 0) / 3600
    tags = dict(block.tags)
    tags["sh3_tube2_temp"] = np.where(hours > 1, 561.25, tags["sh3_tube2_temp"])
    tags["sh3_tube4_temp"] = tags["sh3_tube4_temp"] + 25 * (hours > 1.5)
    tags["main_steam_flow"] = tags["main_steam_flow"] * (1 - 0.08 * np.minimum(hours, 1))
    return Block(block.time_s, tags)


def write_site():
    for file in (PLANT_FILE, PRESSURE_PARTS_FILE):
        shutil.copy(file, file.name)
    write_toml("site.toml", SITE)
    story.calibrate(Path("baseline.toml"), 1)
    boilermon("user", "add", "site.toml", "shift_a", text="correct horse\n")


def write_history(config, unit):
    """Thirty hours with a trip, blows and a survey. Only the last results are kept."""
    block = join([unit.advance(360.0) for _ in range(10 * HISTORY_H)])
    faults_from_s = block.time_s[-1] - 2 * 3600
    day = str(np.datetime64(int(block.time_s[-1]), "s"))[:10]
    survey = ["--date", day, "--wall-mm", "5.6", "--oxide-mm", "0.28"]
    boilermon("inspection", "add", "site.toml", "survey", "sh3_tube3", *survey)
    boilermon("inspection", "add", "site.toml", "chemical_cleaning", "sh3_tube1", "--date", day)
    engine = Engine(config)
    output = engine.step(block := with_faults(block, faults_from_s))
    recent = [rows_of(series, slice(-3, None)) for series in output.series]
    with Store(config.run.state_dir, config.plant.name) as store:
        store.commit(engine.state(), Output(recent, output.events))
    return block[-1:], faults_from_s


async def run_live(unit, last_row, faults_from_s):
    """The daemon adds alignment, dispatcher and operator state, and a backlog for a dead sink."""
    async with serving(last_row) as dcs:
        source = {"endpoint": dcs.endpoint, "namespace": NAMESPACE, "security": "none"}
        groups = {group: n for n, group in enumerate(load_config("site.toml").blowers, start=1)}
        live = {
            "include": ["site.toml"],
            "sootblowing": {"mode": "automatic"},
            "triggers": {"groups": groups, "heartbeat": "1 s", "simulator": True},
            "sources": [{"kind": "opcua", **source}],
            "sinks": [{"kind": "influxdb", "url": closed_port_url(), "database": "boilermon"}],
        }
        write_toml("live.toml", live)
        config, stop, url = load_config("live.toml"), asyncio.Event(), asyncio.Future()
        daemon = asyncio.create_task(run_daemon(config, stop, url.set_result))
        await url
        await asyncio.sleep(5)
        for tick in range(40):
            await dcs.scan(unit.scan)
            await dcs.show(with_faults(unit.advance(STEP_S), faults_from_s))
            await asyncio.sleep(0.5)
            if tick == 20:
                for words in (
                    ["alarm", "acknowledge", "live.toml", "sh2_fouled"],
                    ["alarm", "shelve", "live.toml", "sh3_fouled", "--reason", "lance repair"],
                ):
                    await asyncio.to_thread(boilermon, *words)
        await asyncio.to_thread(ask, Path("state"), "blow mode", "shift_a", mode="confirmed")

        def get(route):
            with urllib.request.urlopen(url.result() + route) as answer:
                return answer.read().decode()

        responses = await asyncio.to_thread(describe_responses, get)
        stop.set()
        await daemon
    return responses


def closed_port_url():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"http://127.0.0.1:{probe.getsockname()[1]}"


def write_rows(block):
    time = pl.Series("time", block.time_s * 1000).cast(pl.Int64).cast(pl.Datetime("ms", "UTC"))
    text = pl.DataFrame({"time": time, **block.tags}).write_csv(datetime_format="%FT%TZ")
    Path("rows.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def interrupt_replay(name, *, with_state, is_parquet=False):
    """Stops in the fourth block of 30 rows. The checkpoint is a block behind the ledger."""
    step, blocks, due, calls = Progress.step, History.blocks, checkpoints.Checkpoints.is_due, []

    def step_or_stop(progress, block):
        calls.append(block)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return step(progress, block)

    Progress.step, History.blocks = step_or_stop, partialmethod(blocks, rows=30)
    checkpoints.Checkpoints.is_due = property(lambda _: len(calls) == 2)
    config = load_config("site.toml")
    units = {tag: config.tags[tag].unit for tag in config.used_tags}
    with suppress(KeyboardInterrupt):
        replay_history(
            config,
            read_history([Path("rows.csv.gz")], tags=units),
            Path(name, "out"),
            state_dir=Path(name, "state") if with_state else None,
            is_parquet=is_parquet,
            every_s=300.0,
        )
    Progress.step, History.blocks, checkpoints.Checkpoints.is_due = step, blocks, due


def pack(folder, target):
    with zipfile.ZipFile(target, "w", zipfile.ZIP_LZMA) as archive:
        for path in sorted(Path(folder).rglob("*")):
            if path.suffix == ".sqlite":
                with closing(sqlite3.connect(path)) as store:
                    store.execute("VACUUM")
            if path.is_file() and path.name != "lock":
                archive.write(path, path.relative_to(folder))


def main(target):
    write_site()
    config = load_config("site.toml")
    simulator = Simulator(config, story.STORY, seed=1, instrument_seed=1, sample_s=STEP_S)
    unit = ControlledUnit(config, simulator, story.TIMERS, 30.0)
    last_row, faults_from_s = write_history(config, unit)
    responses = asyncio.run(run_live(unit, last_row, faults_from_s))
    write_rows(with_faults(join([unit.advance(360.0) for _ in range(10 * LATER_H)]), faults_from_s))
    boilermon("store", "backup", "site.toml", "backup.zip")
    for name in ("stored", "booked", "continued"):
        shutil.copytree("state", f"{name}/state")
    interrupt_replay("booked", with_state=True)
    interrupt_replay("plain", with_state=False)
    interrupt_replay("parquet", with_state=False, is_parquet=True)
    replay = ["replay", "site.toml", "rows.csv.gz", "--every", "5min"]
    boilermon(*replay, "--out", "expected/continued", "--state", "continued/state")
    boilermon(*replay, "--out", "expected/fresh")
    for report in Path("expected").rglob("report.html"):
        report.unlink()

    target.mkdir(exist_ok=True)
    pack("stored", target / "store.zip")
    pack("expected", target / "expected.zip")
    for name in ("booked", "plain", "parquet"):
        pack(name, target / f"checkpoint-{name}.zip")
    kept = ["plant", "pressure_parts", "site", "baseline", "journal", "users"]
    for name in ("backup.zip", "rows.csv.gz", *(f"{name}.toml" for name in kept)):
        shutil.copyfile(name, target / name)
    interface = describe_interface(config) | responses
    (target / "interface.json").write_text(json.dumps(interface, indent=0) + "\n", "utf-8")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(folder)
