"""Short forms of benchmarks/outages.py."""

import asyncio
import json
import resource
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from benchmarks.outages import influxdb_outage, sink_section
from boilermon import Block
from boilermon.daemon import engine_runner
from boilermon.store import Store, StoreError, StoreReader
from tests.servers import DEADLINE_S, Influx, Mosquitto, free_port, get, small_plant, until

T0 = 1_741_219_200.0
ALARM = '[alarms.tube_limit]\nleg = "580 °C"\n'


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    with Influx(tmp_path_factory.mktemp("influx")) as server:
        yield server


def block(first, count):
    """The tube is too hot in the second half of each day."""
    rows = first + np.arange(count)
    metal = np.where(rows % 8640 < 4320, 570.0, 590.0)
    return Block(T0 + 10.0 * rows, {"metal": metal, "pressure": np.full(count, 130.0)})


def run_a_week_without_influxdb(folder):
    with Influx(folder) as influx:
        config = small_plant(folder, sink_section(influx) + ALARM)
        blocks = (block(first, 2160) for first in range(0, 7 * 8640, 2160))
        return asyncio.run(influxdb_outage(config, influx, blocks))


@pytest.mark.usefixtures("influx")  # skips the test if there is no server to run
def test_a_week_without_influxdb(tmp_path):
    # In a new process, so that the memory figures include nothing from earlier tests.
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        figures = process.submit(run_a_week_without_influxdb, tmp_path).result()
    assert figures["values worked out"] > 5 * 60_480 == 5 * figures["rows"]
    assert figures["values missing from InfluxDB"] == 0 and figures["alarms raised"] >= 7
    daily_mb = figures["most memory on each day, MB"]
    assert daily_mb[-1] < daily_mb[1] + 30  # the threads' own heaps may take this much


def test_a_daemon_with_a_full_disk_keeps_running_and_catches_up(influx, tmp_path):
    """A limit on the size of files stands in for a full disk, which only root can make."""
    port, query = free_port(), "SELECT {} FROM {} WHERE unit = 'rig'"

    def send(rows, metal):
        with broker.publisher() as publish:
            for row in rows:
                publish("all", {"time": T0 + 10 * row, "metal": metal, "pressure": 130})
        until(lambda: influx.rows("full", f"SELECT * FROM tube WHERE time = {T0 + 10 * row:.0f}s"))

    def limit(size):
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with Mosquitto(tmp_path) as broker:
        source = f'kind = "mqtt"\nurl = "{broker.url}"\ntopic = "all"\nvalue_path = "{{tag}}"\n'
        site = f'run.settle = "0.1 s"\nhttp.listen = "127.0.0.1:{port}"\n[[sources]]\n{source}'
        small_plant(tmp_path, site + sink_section(influx).replace("outage", "full") + ALARM)
        command = [sys.executable, "-m", "boilermon", "run", tmp_path / "site.toml"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as daemon:
            try:
                until(lambda: get(f"http://127.0.0.1:{port}/readyz")[0] == 200)
                send(range(50), 570)
                limit(0)
                send(range(50, 200), 590)
                assert get(f"http://127.0.0.1:{port}/readyz")[0] == 503
                alarms = json.loads(get(f"http://127.0.0.1:{port}/api/v1/alarms")[1])
                assert "unacknowledged" in str(alarms)
                until(
                    lambda: influx.rows("full", query.format("*", "daemon") + " AND store_up = 0")
                )
                raised = query.format("*", "alarm") + " AND state = 'unacknowledged'"
                until(lambda: influx.rows("full", raised))
                limit(resource.RLIM_INFINITY)
                send(range(200, 210), 590)
                daemon.send_signal(signal.SIGTERM)
                assert daemon.wait(DEADLINE_S) == 0
            finally:
                daemon.kill()
    with StoreReader(tmp_path / "state", "rig") as reader:
        assert list(*reader.times()) == list(T0 + 10 * np.arange(210))
        assert ("alarm", "raised") in {(event.kind, event.state) for event in reader.events()}
    assert {row["asset"] for row in influx.rows("full", query.format("*", '"tag", link'))} == {
        *("metal", "pressure", "mqtt", "influxdb")
    }


def test_unsaved_results_are_bounded_and_the_loss_is_reported(tmp_path, monkeypatch):
    def full(*_):
        raise StoreError("database or disk is full")

    monkeypatch.setattr(engine_runner, "_MAX_UNSAVED_SERIES", 2)
    with Store(tmp_path, "rig") as store:
        runner = engine_runner.EngineRunner(small_plant(tmp_path, ""), store)
        with monkeypatch.context() as patch:
            patch.setattr(store, "commit", full)
            for row in range(5):
                runner.process_block(block(row, 1))
        runner.save()
        assert list(store.results()[0].time_s) == [T0 + 30, T0 + 40]
        assert "from 2025-03-06T00:00:00Z to 2025-03-06T00:00:30Z" in store.events()[-1].message
        assert store.engine_state()["engine"]["last_time_s"] == T0 + 40
