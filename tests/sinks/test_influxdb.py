import asyncio
import json
import math
import time
from contextlib import asynccontextmanager
from email.utils import formatdate
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as LocalServer
from structlog.testing import capture_logs

from boilermon import Event, InputError, Output, Series
from boilermon.core.display import Display
from boilermon.core.messages import Message
from boilermon.sinks import DirectWriter, OutboxSender, delivery, line_protocol
from boilermon.sinks.influxdb.config import InfluxDbSink
from boilermon.sinks.influxdb.writer import InfluxDbWriter
from boilermon.sinks.writers import SinkUnavailable
from boilermon.store import Store
from tests.servers import Influx, VictoriaMetrics, eventually, free_port, get, running, until

T0 = 1_741_219_200.0
AWKWARD = 'a b,c=d "e" \\f ξ'


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    with Influx(tmp_path_factory.mktemp("influx")) as server:
        yield server


def boiler(start_s=T0, **fields):
    columns = {name: np.array(values) for name, values in fields.items()}
    columns = {n: c.astype(object) if c.dtype.kind == "U" else c for n, c in columns.items()}
    times_s = start_s + 10.0 * np.arange(len(next(iter(columns.values()))))
    return Output([Series("boiler", "boiler", times_s, columns)])


def write(url, output, plant="rig", **keys):
    with DirectWriter([InfluxDbSink(kind="influxdb", url=url, **keys)], plant) as writer:
        writer.write(output)
    return writer.refusals


def test_unknown_is_left_out_and_the_database_is_made(influx):
    """Field fault: NaN or infinity has a whole line refused."""
    output = boiler(
        psi=[0.1 + 0.2, math.nan, math.nan], load=[1, math.inf, math.nan], why=["", "x", ""]
    )
    assert write(influx.url, output, database='new "one"') == []
    rows = influx.rows('new "one"', "SELECT psi, load, why, unit, asset FROM boiler")
    assert [list(row.values()) for row in rows] == [
        [T0 * 1000, 0.1 + 0.2, 1, "", "rig", "boiler"],
        [T0 * 1000 + 10_000, None, None, "x", "rig", "boiler"],
    ]


def test_text_stays_text_and_events_of_one_instant_all_stay(influx):
    messages = [AWKWARD + "\\", "same but for this", "one\nboiler psi=9"]
    events = [Event(T0, "sensor", AWKWARD, "spike", "suspect", message) for message in messages]
    events.append(Event(T0, "sensor", AWKWARD, "frozen", "cleared", ""))
    for _ in range(2):
        assert write(influx.url, Output(events=events), AWKWARD, database="events") == []
    rows = influx.rows("events", "SELECT * FROM /.*/")
    assert sorted(row["message"] for row in rows) == [
        "",
        messages[0],
        "one boiler psi=9",
        messages[1],
    ]
    assert {(r["time"], r["unit"], r["asset"]) for r in rows} == {(T0 * 1000, AWKWARD, AWKWARD)}


async def test_an_outage_loses_nothing_and_a_refused_point_blocks_nothing(influx, tmp_path):
    """Field fault: a field changes its type, and a partial write blocks the rest."""
    with Store(tmp_path, "rig") as store:
        sender = OutboxSender(
            InfluxDbSink(kind="influxdb", url=influx.url, database="outage"), store
        )

        def queue(output):
            store.commit({}, output, {"influxdb": line_protocol("rig", output)})
            sender.wake()

        with running(sender.run()):
            queue(boiler(psi=[0]))  # a whole number must not make the field an integer
            await eventually(lambda: sender.lines_sent)
            await asyncio.to_thread(influx.stop)
            queue(boiler(T0 + 10, psi=["text where a number was"]))
            queue(boiler(T0 + 20, psi=[0.5, 0.6]))
            await eventually(lambda: sender.problem)
            assert store.backlog_bytes["influxdb"] > 0
            await asyncio.to_thread(influx.start)
            await eventually(lambda: sender.lines_sent == 4)
        await sender.close()
        assert (sender.refusals, sender.problem, store.unsent("influxdb")) == (1, "", None)
    assert [row["psi"] for row in influx.rows("outage", "SELECT psi FROM boiler")] == [0, 0.5, 0.6]


def test_the_v2_route_on_victoria_metrics(tmp_path):
    with VictoriaMetrics(tmp_path) as server:
        url = f"http://127.0.0.1:{server.port}"
        until(lambda: get(f"{url}/health")[0] == 200)
        write(url, boiler(psi=[0.25, 0.5]), bucket="plant")

        def exported():
            get(f"{url}/internal/force_flush")
            return get(f"{url}/api/v1/export?match[]=boiler_psi")[1]

        found = json.loads(until(exported))
    assert (found["values"], found["timestamps"]) == ([0.25, 0.5], [T0 * 1000, T0 * 1000 + 10_000])
    assert found["metric"]["unit"] == "rig"


V1 = {"database": "plant", "username": "u", "password": {"env": "SECRET"}}
V2 = {"org": "works", "bucket": "plant", "token": {"env": "SECRET"}}


@pytest.mark.parametrize(
    ("keys", "route", "login"),
    [
        (V1, "/write?db=plant&precision=ms", "Basic dTpzM2NyZXQ="),
        (V2, "/api/v2/write?org=works&bucket=plant&precision=ms", "Token s3cret"),
    ],
)
async def test_error_responses_keep_the_outbox(tmp_path, monkeypatch, keys, route, login):
    """Only a confirmation empties the outbox, and a body that is too large is halved."""
    monkeypatch.setenv("SECRET", "s3cret")
    failures, stored, seen = [401, 403, 404, 429, 503, 400, 302, 200], [], set()

    async def answer(request):
        seen.add((request.path_qs, request.headers["Authorization"]))
        lines = (await request.text()).splitlines()
        if failures:
            return web.Response(status=failures.pop(), text="<html>", headers={"Location": "/"})
        stored.extend(lines if len(lines) < 3 else [])
        return web.Response(status=204 if len(lines) < 3 else 413)

    application = web.Application()
    application.router.add_route("*", "/{any:.*}", answer)
    text = line_protocol("rig", boiler(psi=[1, 2, 3, 4, 5]))
    async with LocalServer(application) as server:
        with Store(tmp_path, "rig") as store:
            store.commit({}, Output(), {"influxdb": text})
            sender = OutboxSender(
                InfluxDbSink(kind="influxdb", url=str(server.make_url("/")), **keys), store
            )
            outcomes = [await sender.drain() for _ in range(9)]
            await sender.close()
    assert outcomes == [False] * 8 + [True]
    assert stored == text.splitlines() and seen == {(route, login)}


@pytest.mark.parametrize("keys", [{"database": "x"}, {"bucket": "x"}])
def test_a_direct_write_to_an_unreachable_server_is_an_input_error(monkeypatch, keys):
    monkeypatch.setattr(delivery, "_DIRECT_RETRIES_S", [0])
    with pytest.raises(InputError, match=r"Cannot write to http://127\.0\.0\.1"):
        write(f"http://127.0.0.1:{free_port()}", boiler(psi=[1]), **keys)


def test_tag_and_alarm_states_reach_the_database(influx):
    alarm = dict.fromkeys(("state", "priority", "cause", "action", "reading", "note"), AWKWARD)
    events = [
        Event(T0, "sensor", tag, "frozen", state, "\ud800" + "long" * 30_000)
        for tag, state in (("T 1", "suspect"), ("T2", "suspect"), ("T2", "cleared"))
    ]
    with DirectWriter(
        [InfluxDbSink(kind="influxdb", url=influx.url, database="now")], "rig"
    ) as writer:
        writer.write(Output(events=events))
        writer.write_status(T0, ["T 1", "T2"], [{"name": "a,b", "asset": "leg", **alarm}])
    assert not writer.refusals
    tags = influx.rows("now", 'SELECT asset, up, quality FROM "tag"')
    assert [list(row.values())[1:] for row in tags] == [["T 1", 0, "frozen"], ["T2", 1, "good"]]
    (row,) = influx.rows("now", "SELECT * FROM alarm")
    assert row == {"time": T0 * 1000, "name": "a,b", "asset": "leg", "unit": "rig", **alarm}


@asynccontextmanager
async def mock_server(answer, keys):
    application = web.Application()
    application.router.add_route("*", "/{any:.*}", answer)
    async with LocalServer(application) as server:
        client = InfluxDbWriter(
            InfluxDbSink(kind="influxdb", url=str(server.make_url("/")), **keys)
        )
        yield client
        await client.close()


@pytest.mark.parametrize("keys", [{"database": "x"}, {"bucket": "x"}])
async def test_retry_after_is_read_in_both_its_forms(keys):
    headers = ["7", formatdate(time.time() + 500, usegmt=True), "soon", "9" * 400, "86400"]

    async def answer(_):
        return web.Response(status=429, headers={"Retry-After": headers.pop(0)})

    async with mock_server(answer, keys) as client:
        for expected_s in (7, pytest.approx(450, abs=50), 0, 0, 600):
            with pytest.raises(SinkUnavailable) as raised:
                await client.write("a x=1 1\n")
            assert raised.value.pause_s == expected_s


@pytest.mark.parametrize(("bad_lines", "max_requests"), [(1, 3), (1000, 83)])
async def test_a_batch_refused_whole_loses_only_its_bad_lines(bad_lines, max_requests):
    """2.x documents this for 400, where 1.x stores the rest."""
    stored, requests = [], []

    async def answer(request):
        requests.append(lines := (await request.text()).splitlines())
        if any(line.startswith("bad") for line in lines):
            return web.json_response({"message": "unable to parse 'bad'"}, status=400)
        stored.extend(lines)
        return web.Response(status=204)

    good = [f"good x=1 {number}" for number in range(999)]
    async with mock_server(answer, {"database": "x"}) as client:
        assert await client.write("".join(f"{line}\n" for line in good + ["bad"] * bad_lines))
    assert sorted(stored) == sorted(good) and len(requests) <= max_requests


async def test_an_outage_is_logged_once_and_retried_when_the_server_asks(tmp_path, monkeypatch):
    """Field fault: retries flood the log."""
    pauses_s = []

    async def write(_):
        raise SinkUnavailable("HTTP 429", pause_s=100.0 * (len(pauses_s) == 7))

    async def sleep(seconds):
        pauses_s.append(seconds)
        if len(pauses_s) == 9:
            raise StopAsyncIteration

    with Store(tmp_path, "rig") as store, capture_logs() as logs:
        store.enqueue({"influxdb": "a x=1 1\n"})
        sender = OutboxSender(
            InfluxDbSink(kind="influxdb", url="http://127.0.0.1", database="x"), store
        )
        monkeypatch.setattr(sender._writer, "write", write)
        monkeypatch.setattr(asyncio, "sleep", sleep)
        with pytest.raises(StopAsyncIteration):
            await sender.run()
        assert store.unsent("influxdb")
    assert pauses_s == [0.5, 1, 2, 4, 5, 5, 5, 100, 5] and len(logs) == 1


def test_event_messages_use_the_units_zone_and_labels_of_the_site(influx):
    """600 °C is 1,112 °F, and Warsaw is one hour ahead of UTC in early March."""
    template = "{tube:asset} reached {metal_k:temperature} at {time_s:time}."
    message = Message(template, tube="leg", metal_k=873.15, time_s=T0)
    output = Output(events=[Event(T0, "alarm", "leg", "hot", "raised", message)])
    display = Display("us", ZoneInfo("Europe/Warsaw"), {"leg": "Outlet leg"})
    sink = InfluxDbSink(kind="influxdb", url=influx.url, database="us")
    with DirectWriter([sink], "rig", display) as writer:
        writer.write(output)
    (row,) = influx.rows("us", "SELECT asset, message FROM event")
    assert row["message"] == "Outlet leg reached 1,112 °F at 06 Mar 2025 01:00 CET."
    assert row["asset"] == "leg"
    assert "leg reached 600 °C at 2025-03-06T00:00:00Z." in line_protocol("rig", output)
