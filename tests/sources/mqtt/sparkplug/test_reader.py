import asyncio
import json
import math

import aiomqtt
import pytest

from boilermon import InputError
from boilermon.config_check.connections import read_once
from boilermon.sources.alignment.aligner import Aligner
from boilermon.sources.drivers import create_readers
from boilermon.sources.mqtt.sparkplug.reader import _RebirthBackoff
from tests.servers import DEADLINE_S, Mosquitto, Recorder, Relay, eventually, running, small_plant
from tests.sources.mqtt.sparkplug.fixtures import PAYLOADS, T0


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as broker:
        yield broker


@pytest.fixture
async def edge(broker):
    async with aiomqtt.Client("127.0.0.1", broker.port) as client:
        await client.subscribe("spBv1.0/works/NCMD/edge")
        yield client


def site(folder, port, keys="", topic="works/edge/boiler"):
    source = f'kind = "mqtt"\nurl = "mqtt://127.0.0.1:{port}"\nformat = "sparkplug"'
    run = 'run = { settle = "0.1 s" }'
    return small_plant(folder, f'{run}\n[[sources]]\n{source}\ntopic = "{topic}"\n{keys}')


async def send(edge, kind, payload, **options):
    device = "/boiler" if kind.startswith("D") else ""
    await edge.publish(f"spBv1.0/works/{kind}/edge{device}", PAYLOADS[payload], 1, **options)


async def next_payload(edge):
    return (await asyncio.wait_for(anext(edge.messages), DEADLINE_S)).payload


async def answer_a_rebirth(edge):
    assert b"Node Control/Rebirth" in await next_payload(edge)
    await send(edge, "NBIRTH", "node_birth")
    await send(edge, "DBIRTH", "birth")


async def test_messages_become_rows(broker, edge, tmp_path):
    config = site(tmp_path, broker.port, "rebirth = true")
    aligner, rows = Aligner(config, None), {}
    (source,) = create_readers(config, aligner.feeds, "test")
    with running(source.run()):
        await answer_a_rebirth(edge)
        await send(edge, "DDATA", "data")
        await send(edge, "DDATA", "untyped")
        for _ in range(DEADLINE_S * 50):
            await asyncio.sleep(0.02)
            if block := aligner.poll():
                rows |= zip(block.time_s, zip(*block.tags.values(), strict=True), strict=True)
            if T0 + 20 in rows:
                break
    assert rows == {T0: (540.5, 130), T0 + 10: (541.5, 130), T0 + 20: (541.5, -5)}


async def test_check_gets_values_and_does_not_pose_as_the_host(broker, edge, tmp_path):
    config = site(tmp_path, broker.port, 'rebirth = true\nhost_id = "looker"')
    await edge.subscribe("spBv1.0/STATE/looker")
    (source,), _ = await asyncio.gather(read_once(config, DEADLINE_S), answer_a_rebirth(edge))
    assert [sample.value for sample in source.latest.values()] == [540.5, 130]
    assert not len(edge.messages)


async def test_unless_allowed_nothing_is_published_and_a_retained_birth_is_not_used(
    broker, edge, tmp_path
):
    await send(edge, "DBIRTH", "birth", retain=True)
    (source,) = create_readers(
        site(tmp_path, broker.port), {"mqtt": (recorder := Recorder())}, "test"
    )
    with running(source.run()):
        await eventually(lambda: source.is_connected)
        await send(edge, "DDATA", "data")
        await eventually(lambda: source.incidents)
        await asyncio.sleep(0.3)
    await edge.publish("spBv1.0/works/DBIRTH/edge/boiler", b"", 1, retain=True)
    assert source.incidents == {"unknown_alias": 1} and not len(edge.messages)
    assert all(math.isnan(sample.value) for sample in recorder.samples)


async def test_host_state_is_announced_corrected_and_withdrawn(broker, edge, tmp_path):
    async def state():
        return json.loads(await next_payload(edge))

    await edge.subscribe(topic := "spBv1.0/STATE/monitor", 1)
    async with Relay(broker.port) as link:
        config = site(tmp_path, link.port, 'host_id = "monitor"')
        (source,) = create_readers(config, {"mqtt": (recorder := Recorder())}, "test")
        with running(source.run()):
            online = await state()
            await edge.publish(topic, '{"online": false, "timestamp": 1}', 1, retain=True)
            assert [await state(), await state()][1] == online and online["online"]
            await send(edge, "DBIRTH", "birth")
            await eventually(lambda: 130 in recorder.values("pressure"))
            link.cut()
            assert await state() == {**online, "online": False}
            assert (await state())["timestamp"] > online["timestamp"]
            assert math.isnan(recorder.values("pressure")[-1])
        assert (await state())["online"] is False


def test_rebirth_requests_back_off_and_reset_after_a_quiet_period():
    backoff = _RebirthBackoff()
    assert [s for s in range(1000) if backoff.is_due(s)] == [0, 10, 30, 70, 150, 310, 610, 910]
    assert [s for s in range(2000, 2020) if backoff.is_due(s)] == [2000, 2010]


@pytest.mark.parametrize("topic", ["edge", "spBv1.0/works/DDATA/edge/boiler", "works//boiler"])
def test_a_topic_that_names_no_node_is_refused(tmp_path, topic):
    with pytest.raises(InputError, match=r"topic: .*group/node/device"):
        site(tmp_path, 1883, topic=topic)
