"""The daemon as a process, cleaning the demo plant through mosquitto."""

import asyncio
import json
import signal
import threading
from contextlib import ExitStack

import aiomqtt

from boilermon.daemon import run_daemon
from boilermon.daemon.engine_runner import EngineRunner
from boilermon.demo import PLANT_FILE, plant_config, story
from boilermon.demo.blower_logic import DONE, RUNNING
from boilermon.demo.unit import ControlledUnit
from boilermon.simulator import Scenario, Simulator
from boilermon.store import Store
from tests.daemon.test_end_to_end import daemon
from tests.daemon.triggers.rig import MqttEnd, soon
from tests.servers import DEADLINE_S, Mosquitto, free_port, get, running
from tests.support import boilermon, op380_with

FOULED = Scenario(hours=48, load=((0, 0.95),), fouled_h=30.0, timers=())


class Plant(ControlledUnit):
    """A plant that blows only on request. ``blows`` has each group and its prior cleanliness."""

    def __init__(self):
        config = plant_config()
        super().__init__(config, Simulator(config, FOULED), timers=(), timeout_s=30)
        self.blows, self.values, self.row_interval_s = [], {}, 0.1

    def start(self, group):
        self.blows.append((group, self.cleanliness(group)))
        return super().start(group)

    def cleanliness(self, group):
        return self.values["psi" if group == "furnace" else f"{group}_cleanliness"][-1]

    async def publish(self, port):
        async with aiomqtt.Client("127.0.0.1", port) as client:
            while True:
                run = self.simulator.advance(60)
                row = {tag: values[0] for tag, values in run.block.tags.items()}
                await client.publish("plant", json.dumps(row | {"time": run.block.time_s[0]}), 1)
                self.values = run.values
                await asyncio.sleep(self.row_interval_s)


async def disconnect(*clients):
    """Call it before the broker stops, or aiomqtt leaves an exception that nobody retrieves."""
    for client in clients:
        client.cancel()
    await asyncio.wait(clients, timeout=DEADLINE_S)


def write_site(folder, end, port, link_port=None):
    story.calibrate(folder / "baseline.toml", seed=0)
    numbers = ", ".join(f"{name} = {n}" for n, name in enumerate(plant_config().blowers, start=1))
    (folder / "site.toml").write_text(f"""
        include = ['{PLANT_FILE}']
        boiler.baseline = "baseline.toml"
        run.step = "60 s"
        http.listen = "127.0.0.1:{port}"
        sootblowing = {{ mode = "automatic", cleanliness_limit = "90 %", minimum_interval = "1 h" }}
        [[sources]]
        kind = "mqtt"
        url = "mqtt://127.0.0.1:{link_port or end.port}"
        topic = "plant"
        value_path = "{{tag}}"
        [triggers]
        groups = {{ {numbers} }}
        prefix = "{end.prefix}"
        heartbeat = "500 ms"
        deadline = "6 s"
        simulator = true
    """)
    return folder / "site.toml"


async def test_a_kill_during_a_blow_hands_back_until_an_operator_sets_the_mode(tmp_path):
    def view():
        return json.loads(get(f"{url}api/v1/sootblowing")[1])

    async def blow(*arguments):
        done = await asyncio.to_thread(boilermon, "blow", arguments[0], site, *arguments[1:])
        return done.returncode, done.stdout + done.stderr

    with Mosquitto(tmp_path) as broker, ExitStack() as stack:
        end, plant, port = MqttEnd(broker), Plant(), free_port()
        site, url = write_site(tmp_path, end, port), f"http://127.0.0.1:{port}/"
        dcs = stack.enter_context(running(end.serve(plant.scan)))
        process = await asyncio.to_thread(stack.enter_context, daemon(site, port))
        publishing = stack.enter_context(running(plant.publish(broker.port)))
        await soon(lambda: plant.logic.state == RUNNING)
        process.kill()
        await soon(lambda: plant.logic.state == DONE)
        first, before = plant.blows[0]
        assert plant.cleanliness(first) > 1.1 * before

        process = await asyncio.to_thread(stack.enter_context, daemon(site, port))
        await soon(lambda: not plant.logic.is_remote)
        code, text = await blow("status")
        assert code == 0 and "In control: the DCS" in text and "was restarted" in text
        assert "Handed back to the DCS timers" in get(url)[1]
        assert await blow("mode", "confirmed", "--user", "anna") == (
            0,
            "anna set the sootblowing mode to confirmed.\n",
        )
        second = (await soon(lambda: (n := view()["next"]) and n["to_confirm"] and n))["group"]
        plant.row_interval_s = 2.0  # or another group's turn comes while the command starts
        assert len(plant.blows) == 1 and "Waiting for an operator" in get(url)[1]
        assert (await blow("confirm", second, "--user", "anna"))[0] == 0
        plant.row_interval_s = 0.1
        await soon(lambda: view()["request"] == {"number": 2, "group": second, "state": "done"})
        assert plant.cleanliness(second) > 1.1 * plant.blows[1][1]
        assert 'boilermon_blow_in_control{unit="demo"} 1.0' in get(f"{url}metrics")[1]

        process.send_signal(signal.SIGTERM)
        assert await asyncio.to_thread(process.wait, DEADLINE_S) == 0
        await soon(lambda: not plant.logic.is_remote)
        assert [fields for name, fields in end.messages if name == "monitor"][-1][
            "control"
        ] is False
        await disconnect(dcs, publishing)

    assert [group for group, _ in plant.blows] == [first, second] and first != second
    assert [fields["number"] for name, fields in end.messages if name == "request"] == [1, 2]
    with Store(tmp_path / "state", "demo") as store:
        events = [(event.name, event.state) for event in store.events() if event.kind == "blow"]
    assert {(first, "requested"), (first, "done"), (second, "confirmed")} <= set(events)


async def test_a_hung_calculation_stops_the_heartbeat(tmp_path, monkeypatch):
    is_hung, may_continue, book = threading.Event(), threading.Event(), EngineRunner.process_block

    def hang(*arguments):
        is_hung.set()
        may_continue.wait(DEADLINE_S)
        return book(*arguments)

    monkeypatch.setattr(EngineRunner, "process_block", hang)
    with Mosquitto(tmp_path) as broker, broker.publisher() as publish:
        end, stop = MqttEnd(broker), asyncio.Event()
        site = f"""
            sources = [{end.source(broker.port)}]
            run = {{ step = "200 ms", settle = "100 ms", wait = "1 s" }}
            http.listen = "127.0.0.1:0"
            triggers = {{ style = "pulse", prefix = "{end.prefix}", heartbeat = "200 ms" }}
        """
        with running(end.serve(lambda _: {})) as dcs:
            task = asyncio.create_task(run_daemon(op380_with(tmp_path, site), stop))
            await soon(lambda: len(end.messages) > 3)
            await soon(lambda: publish("10HAH32CT101", 500) or is_hung.is_set())
            await asyncio.sleep(0.5)
            count = len(end.messages)
            await asyncio.sleep(1.5)
            assert len(end.messages) == count
            may_continue.set()
            await soon(lambda: len(end.messages) > count)
            stop.set()
            await task
            await disconnect(dcs)
    assert not any(fields.get("control") for _, fields in end.messages)  # the mode is advisory
