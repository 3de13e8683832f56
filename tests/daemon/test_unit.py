"""A unit in this process, reading asyncua's server."""

import asyncio
import threading
import time
from contextlib import asynccontextmanager

import numpy as np
import pytest
from asyncua import ua

from boilermon import Block, Engine
from boilermon.daemon.engine_runner import EngineRunner
from boilermon.daemon.triggers import TriggerController
from boilermon.daemon.unit import LiveUnit
from boilermon.monitors.balance.monitor import BalanceMonitor
from boilermon.store import Store
from tests.opcua_server import opcua_server
from tests.servers import DEADLINE_S, eventually, small_plant
from tests.sources.alignment.rig import MARCH_2025, YEAR_2099
from tests.support import op380_with


def site(server, space, step="60 s"):
    source = f'kind = "opcua", endpoint = "{server.endpoint}", namespace = "{space}"'
    return f"""
        run = {{ step = "{step}", settle = "200 ms" }}
        sources = [{{ {source}, security = "none" }}]
    """


@asynccontextmanager
async def running_unit(config):
    with Store(config.run.state_dir, config.plant.name) as store:
        unit, stop = LiveUnit(config, store), asyncio.Event()
        task = asyncio.create_task(unit.run(stop))
        try:
            await eventually(lambda: all(len(s.latest) == len(s.tags) for s in unit.status.sources))
            yield unit
        finally:
            stop.set()
            await task


async def test_a_daemon_stop_is_backfilled_and_no_backfilled_row_triggers_a_blow(
    tmp_path, monkeypatch
):
    server, scans, stale, turn = opcua_server(), [], [], TriggerController.scan
    server.write(space := server.namespace(), {"10HAH32CT101": 0.0}, MARCH_2025 - 60)
    server.keep_history(space, ["10HAH32CT101"])
    config = op380_with(tmp_path, site(server, space))

    def play(rows):
        for row in rows:
            server.write(space, {"10HAH32CT101": 500.0 + row}, MARCH_2025 + 60 * row)

    def watched(controller, fault):
        scans.append((controller.last_row_s, fault))
        if "being filled" in fault and unit.status.aligner.is_backfilling:
            stale.append(unit.status.is_stale)
        return turn(controller, fault)

    async with running_unit(config) as unit:
        play(range(3))
        await eventually(lambda: unit.status.last_row_s == MARCH_2025 + 60 * 2)
    play(range(3, 40))
    monkeypatch.setattr(TriggerController, "scan", watched)
    async with running_unit(config) as unit:
        await eventually(lambda: scans and scans[-1][0] == MARCH_2025 + 60 * 39)
        play([40])
        await eventually(lambda: scans[-1] == (MARCH_2025 + 60 * 40, ""))
        (tube, *_) = unit.status.store.results(MARCH_2025, kinds=["tube"])
        assert stale and all(stale) and not unit.status.is_stale
    np.testing.assert_array_equal(tube.time_s, MARCH_2025 + 60 * np.arange(41))
    faults = {fault for row_s, fault in scans if MARCH_2025 + 120 < row_s < MARCH_2025 + 60 * 40}
    assert faults == {"an outage is being filled from history"}


async def test_rows_go_on_when_a_clock_that_was_far_ahead_is_put_right(tmp_path, monkeypatch):
    server = opcua_server()
    server.write(space := server.namespace(), {"metal": 550.0, "pressure": 130.0})
    config, now_s = small_plant(tmp_path, site(server, space, "1 s")), time.time()
    with Store(config.run.state_dir, "rig") as store:
        runner = EngineRunner(config, store)
        for time_s in (now_s - 60, YEAR_2099):
            runner.process_block(Block(np.array([time_s]), {}))
    with monkeypatch.context() as wrong:
        wrong.setattr("boilermon.store.clock_jumps.ClockJump.is_invalid", lambda *_: False)
        async with running_unit(config) as unit:
            assert unit.status.last_row_s == YEAR_2099
            wrong.undo()
            await eventually(
                lambda: (
                    server.write(space, {"metal": time.time() % 500})
                    or now_s < unit.status.last_row_s < YEAR_2099
                )
            )
            assert Engine(config, unit.status.store.engine_state()).last_time_s < YEAR_2099


async def test_deferred_tasks_are_done_between_rows_and_one_that_fails_stops_nothing(
    tmp_path, monkeypatch
):
    server, tries = opcua_server(), []
    server.write(space := server.namespace(), {"metal": 550.0, "pressure": 130.0}, MARCH_2025)
    monkeypatch.setattr(Engine, "deferred_tasks", lambda _: [lambda: tries.append(1) or 1 / 0])
    async with running_unit(small_plant(tmp_path, site(server, space))) as unit:
        await eventually(lambda: tries)
        server.write(space, {"metal": 551.0}, MARCH_2025 + 60)
        await eventually(lambda: unit.status.last_row_s == MARCH_2025 + 60)


async def test_the_heartbeat_goes_on_through_a_slow_calculation(tmp_path, monkeypatch):
    server, book = opcua_server(), EngineRunner.process_block
    is_busy, may_end = threading.Event(), threading.Event()
    server.write(space := server.namespace(), {"10HAH32CT101": 0.0}, MARCH_2025)
    flags = ["monitor_control", *(f"pulse_{group}" for group in op380_with(tmp_path).blowers)]
    nodes = {f"boilermon.{name}": ua.Variant(False) for name in flags}
    server.add_writable(space, nodes | {"boilermon.monitor_heartbeat": ua.Variant(0)})
    triggers = 'triggers = { style = "pulse", heartbeat = "200 ms", timeout = "300 s" }'

    def slow(*arguments):
        is_busy.set()
        may_end.wait(DEADLINE_S)
        return book(*arguments)

    def heartbeat():
        (data,) = server.read(space, ["boilermon.monitor_heartbeat"]).values()
        return data.Value.Value

    monkeypatch.setattr(EngineRunner, "process_block", slow)
    async with running_unit(op380_with(tmp_path, site(server, space) + triggers)):
        server.write(space, {"10HAH32CT101": 500.0}, MARCH_2025 + 60)
        await eventually(is_busy.is_set)
        count = heartbeat()
        await eventually(lambda: heartbeat() >= count + 3)
        may_end.set()


@pytest.mark.usefixtures("isolated_failures")
async def test_the_tubes_stay_live_while_the_balance_fails(tmp_path, monkeypatch):
    server = opcua_server()
    server.write(space := server.namespace(), {"10HAH32CT101": 550.0}, MARCH_2025)
    monkeypatch.setattr(BalanceMonitor, "step", lambda *_: 1 / 0)
    async with running_unit(op380_with(tmp_path, site(server, space))) as unit:
        server.write(space, {"10HAH32CT101": 551.0}, MARCH_2025 + 60)
        await eventually(lambda: unit.status.problems)
        assert "the heat balance failed" in unit.status.readiness_problems()[0]
        assert not (unit.status.is_stale or unit.status.is_engine_up)
        assert unit.status.latest["sh3_tube1"].fields["wall_mm"] > 0
