"""The trigger controller with a real store and real servers. Only the advice is scripted."""

import asyncio
import time
from contextlib import AsyncExitStack

import aiomqtt
import numpy as np
import pytest
from asyncua import ua

from boilermon.core.records import Output, Series
from boilermon.daemon.triggers import TriggerController
from boilermon.demo.blower_logic import DONE, BlowerLogic
from boilermon.store import Store
from tests.daemon.triggers.rig import TYPES, FaultyLink, MqttEnd, OpcUaEnd, soon
from tests.servers import Mosquitto, running
from tests.support import op380_with

GROUPS = ("furnace", "sh2", "sh3", "rh2", "sh1", "rh1", "eco")
DEADLINE_S = 6
STEPS = ("recorded", "held up", "sent", "accepted", "running", "done")


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as broker:
        yield broker


class Drill(AsyncExitStack):
    """A controller always advised to blow ``go``, a link, and a DCS whose blows take 2 s."""

    def __init__(self, folder, end, keys=""):
        super().__init__()
        self.folder, self.end, self.keys = folder, end, keys
        self.go, self.is_running, self.store_problem = "furnace", False, ""
        self.blows, self.events, self.on_state = [], [], {}
        self.logic, self.controller = BlowerLogic(self, GROUPS, 30), None
        self.is_permitted, self._scanned_at, self.accepted_s = True, 0.0, {}

    async def __aenter__(self):
        self.folder.mkdir(exist_ok=True)
        self.link = await self.enter_async_context(FaultyLink(self.end))
        numbers = ", ".join(f"{group} = {n}" for n, group in enumerate(GROUPS, start=1))
        site = f"""
            sources = [{self.end.source(self.link.port)}]
            sootblowing = {{ mode = "automatic", pause = "0 s" }}
            [triggers]
            groups = {{ {numbers} }}
            prefix = "{self.end.prefix}"
            heartbeat = "500 ms"
            deadline = "{DEADLINE_S} s"
            simulator = true
            {self.keys}
        """
        self.config = op380_with(self.folder, site)
        self.enter_context(running(self.end.serve(self.scan)))
        self.daemon = self.enter_context(running(self.run()))
        return self

    @property
    def is_blowing(self):
        return time.time() < self.blows[-1][0] + 2

    def start(self, group):
        self.blows.append((time.time(), group))
        return True

    def scan(self, signals):
        """Slow enough for each state to be seen."""
        if self.logic.state != 1 or time.monotonic() > self._scanned_at + 1:
            self._scanned_at = time.monotonic()
            self.answers = self.logic.scan(self._scanned_at, signals)
            self.accepted_s.setdefault(self.logic.number, time.time())
        if self.logic.state == DONE:
            self.on_state.pop("done", lambda: None)()
        return self.answers

    def advice(self):
        def series(group):
            flags = {"go": group == self.go, "can_judge": 1, "running": self.is_running}
            fields = {name: np.array([float(value)]) for name, value in flags.items()}
            fields["reason"] = np.array(["It is dirty."], object)
            return Series("blower", f"{group}_blower", np.array([time.time()]), fields)

        return Output([series(group) for group in GROUPS])

    async def run(self):
        async def record(events):
            if not self.store_problem:
                store.commit(
                    {}, Output(events=events), dispatcher_state=controller.dispatcher.state()
                )
            self.events += events
            for event in events:
                self.on_state.pop(event.state if event.state != "done" else "", lambda: None)()
            await asyncio.sleep(0)  # where a kill takes effect
            return self.store_problem

        with Store(self.folder / "state", "op380") as store:
            self.controller = controller = TriggerController(
                self.config, store.dispatcher_state(), record
            )
            with running(controller.signaller.link.run()):
                while True:
                    controller.update_advice(self.advice())
                    await controller.scan()
                    await asyncio.sleep(0.2)

    def events_in(self, state):
        return [event for event in self.events if event.state == state]


async def inject_fault_at(step, fault, drill):
    has_failed, has_arrived = asyncio.Event(), step not in ("recorded", "held up")
    is_passed_on = asyncio.Event()

    def inject():
        drill.link.is_down = True
        drill.link.cut()
        if fault == "kill":
            drill.daemon.cancel()
        has_failed.set()

    async def in_flight():
        inject()
        await asyncio.sleep(DEADLINE_S + 1.5 if step == "held up" else 0)
        is_passed_on.set()

    async with drill:
        if step in ("held up", "sent"):
            drill.link.on_request = in_flight
        else:
            drill.on_state["requested" if step == "recorded" else step] = inject
        await soon(has_failed.is_set)
        await asyncio.sleep(1)
        drill.link.is_down = False
        if fault == "kill":
            await soon(lambda: not drill.daemon.cancel())  # a library can swallow the first
            # A restart gives up control, at which the DCS drops a blow that has yet to start.
            await soon(lambda: drill.blows or not has_arrived)
            drill.enter_context(running(drill.run()))
            await soon(lambda: drill.events_in("handed_back"))
            drill.controller.dispatcher.set_mode("automatic", "anna")
        # The advice still says furnace. Once all is ready for another request, it says sh2.
        await soon(lambda: not drill.controller.dispatcher.blocking_reason("sh2"))
        await soon(lambda: step != "held up" or is_passed_on.is_set())  # to meet its own deadline
        await asyncio.sleep(1)
        drill.go = "sh2"
        await soon(lambda: drill.blows and drill.blows[-1][1] == "sh2")

    assert [group for _, group in drill.blows] == ["furnace"] * has_arrived + ["sh2"]
    assert [event.name for event in drill.events_in("requested")] == ["furnace", "sh2"]
    assert drill.link.requests == 1 + (step != "recorded")
    assert [event.name for event in drill.events_in("done")][:1] == ["furnace"] * has_arrived
    for number, event in enumerate(drill.events_in("requested"), start=1):
        assert drill.accepted_s.get(number, 0) < event.time_s + DEADLINE_S + 1


async def test_a_kill_or_a_cut_at_any_step_gives_no_second_and_no_late_blow(tmp_path, broker):
    cases = [(p, f, s) for p in ("opcua", "mqtt") for f in ("kill", "cut") for s in STEPS]
    ends = [OpcUaEnd() if protocol == "opcua" else MqttEnd(broker) for protocol, *_ in cases]
    drills = (
        inject_fault_at(step, fault, Drill(tmp_path / str(number), ends[number]))
        for number, (_, fault, step) in enumerate(cases)
    )
    outcomes = await asyncio.gather(*drills, return_exceptions=True)
    assert not {case: repr(error) for case, error in zip(cases, outcomes, strict=True) if error}

    async with aiomqtt.Client("127.0.0.1", broker.port) as latecomer:
        await latecomer.subscribe("#")
        await latecomer.publish("last", "")
        async for message in latecomer.messages:
            assert not message.retain
            if message.topic.value == "last":
                break


async def refused_write(folder):
    end = OpcUaEnd({name: kind for name, kind in TYPES.items() if name != "request_number"})
    end.server.write(end.namespace, {"boilermon.request_number": 0})  # read-only
    async with Drill(folder, end) as drill:
        (event,) = await soon(lambda: drill.events_in("undelivered"))
    assert "request_number was refused: BadUserAccessDenied" in event.message
    for name in ("monitor_heartbeat", "request_group"):
        data = end.data_values()[name]
        assert data.Value.Value >= 1 and data.Value.VariantType == TYPES[name].VariantType
        assert data.SourceTimestamp is None


async def unsaved_request(folder, broker):
    async with Drill(folder, MqttEnd(broker)) as drill:
        drill.store_problem = "the disk is full"
        await soon(lambda: drill.events_in("undelivered"))
    assert drill.link.requests == 0


async def held_pulse(folder, end, pulses):
    async with Drill(folder, end, 'style = "pulse"\npulse = "1.5 s"') as drill:
        await soon(lambda: pulses()["furnace"])
        assert sum(pulses().values()) == 1
        drill.is_running = True
        await soon(lambda: not pulses()["furnace"])
        assert time.time() - drill.events_in("requested")[0].time_s >= 1.5
        drill.is_running = False
        await soon(lambda: drill.events_in("done"))
    assert len(drill.events_in("requested")) == 1


async def test_refused_writes_unsaved_requests_and_pulses(tmp_path, broker):
    opcua = OpcUaEnd(TYPES | {f"pulse_{group}": ua.Variant(group == "eco") for group in GROUPS})
    mqtt = MqttEnd(broker)

    def on_opcua():  # eco starts stuck on, as a kill would leave it
        return {group: opcua.data_values()[f"pulse_{group}"].Value.Value for group in GROUPS}

    def on_mqtt():
        sent = [fields for name, fields in mqtt.messages if name == "pulse"]
        return {"furnace": False} | (sent[-1] if sent else {})

    await asyncio.gather(
        refused_write(tmp_path / "a"),
        unsaved_request(tmp_path / "b", broker),
        held_pulse(tmp_path / "c", opcua, on_opcua),
        held_pulse(tmp_path / "d", mqtt, on_mqtt),
    )
