"""Against node-opcua, with small operation limits and a secure channel that lasts three seconds."""

import asyncio
import csv
import io
import uuid
from datetime import timedelta

import pytest
from asyncua.common.connection import SecureConnection
from typer.testing import CliRunner

from boilermon import InputError
from boilermon.cli import app
from boilermon.config_check.connections import read_once
from boilermon.sources.alignment.aligner import Aligner
from boilermon.sources.drivers import create_readers
from boilermon.sources.opcua import browsing, connection, history
from boilermon.sources.opcua.certificates import load_certificate, thumbprint
from boilermon.sources.opcua.session import OpcUaSession
from tests.node_opcua.server import NodeServer
from tests.opcua_server import PASSWORD, USERNAME, opcua_server
from tests.servers import DEADLINE_S, Recorder, eventually, running, small_plant
from tests.sources.alignment.rig import MARCH_2025

LIMITS = ("NodesPerRead", "MonitoredItemsPerCall", "NodesPerHistoryReadData", "NodesPerBrowse")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    limits = {f"max{name}": 1 for name in LIMITS}
    with NodeServer(tmp_path_factory.mktemp("node"), 3000, **limits) as server:
        server.listen()
        yield server


@pytest.fixture
def space(server):
    namespace = f"urn:test:{uuid.uuid4().hex}"
    server.write(namespace, rows([0]))
    return namespace


def rows(numbers):
    return [(MARCH_2025 + 60 * n, {"metal": n, "pressure": n // 25}) for n in numbers]


def site(folder, server, space, keys=None):
    source = f'kind = "opcua"\nendpoint = "{server.endpoint}"\nnamespace = "{space}"'
    run = 'run = { step = "60 s", settle = "300 ms" }'
    keys = keys or server.keys()
    return small_plant(folder, f'{run}\n[[sources]]\n{source}\nsampling = "0 s"\n{keys}')


def opcua(*arguments):
    return CliRunner().invoke(app, ["opcua", *map(str, arguments)])


@pytest.mark.parametrize(
    "keys",
    ['security = "sign"', 'policy = "Aes128Sha256RsaOaep"', 'policy = "Aes256Sha256RsaPss"'],
)
async def test_each_kind_of_security_with_a_login(server, space, tmp_path, keys):
    (source,) = await read_once(site(tmp_path, server, space, server.keys() + keys), DEADLINE_S)
    assert not source.problem and source.latest["metal"].time_s == MARCH_2025
    assert source.tags_with_history == ["metal", "pressure"]


async def test_no_value_is_lost_across_renewals_of_the_channel(
    server, space, tmp_path, monkeypatch
):
    """Field fault: an encrypted link dies at a fixed age. Here the server's clock is behind."""
    sessions, connect, set_channel = [], OpcUaSession.connect, SecureConnection.set_channel

    def set_old_channel(channel, answer, *more):
        answer.SecurityToken.CreatedAt -= timedelta(hours=2)
        set_channel(channel, answer, *more)

    monkeypatch.setattr(SecureConnection, "set_channel", set_old_channel)
    monkeypatch.setattr(OpcUaSession, "connect", lambda s: sessions.append(s) or connect(s))
    recorder, count = Recorder(), 0
    (source,) = create_readers(site(tmp_path, server, space), {"opcua": recorder}, "test")
    with running(source.run()):
        await eventually(lambda: recorder.values("metal"))
        while sessions[-1].renewals < 3 and not recorder.losses:
            await asyncio.to_thread(server.write, space, rows([count := count + 1]))
            await asyncio.sleep(0.05)
        await eventually(lambda: recorder.losses or recorder.values("metal")[-1] == count)
        assert recorder.values("metal") == list(range(count + 1)) and not recorder.losses


async def test_history_comes_in_pages_with_bounds_that_the_server_does_not_offer(
    server, space, tmp_path, monkeypatch
):
    """Field fault: only the first page is read. This server gives each page the same point."""
    monkeypatch.setattr(history, "PAGE_VALUES", 7)
    config, found = site(tmp_path, server, space), []
    aligner = Aligner(config, MARCH_2025 + 60 * 3)  # as after a restart
    server.write(space, [(t, {"metal": values["metal"]}) for t, values in rows(range(1, 25))])
    server.write(space, rows(range(25, 150)))
    (source,) = create_readers(config, aligner.feeds, "test")
    with running(source.run()):
        await eventually(lambda: len(source.latest) == 2)
        server.write(space, rows([150]))
        async with asyncio.timeout(DEADLINE_S):
            while len(found) < 147:
                await asyncio.sleep(0.1)
                if block := aligner.poll():
                    found += zip(block.time_s, *block.tags.values(), strict=True)
    assert found == [(time_s, *values.values()) for time_s, values in rows(range(4, 151))]
    assert not aligner.take_events()


async def test_a_standby_takes_over_when_it_is_healthier_and_is_left_when_out_of_service(
    server, space, tmp_path, monkeypatch
):
    monkeypatch.setattr(connection, "LEVEL_CHECK_S", 0.1)
    standby = opcua_server()
    standby.write(space := standby.namespace(), {"metal": 2.0, "pressure": 2.0})
    server.write(space, rows([1]))
    files = [str(server.folder / "server.der"), str(standby.certificates / "server.der")]
    keys = server.keys().replace(f"'{files[0]}'", str(files))
    keys += f'standby_endpoints = ["{standby.endpoint}"]'
    recorder = Recorder()
    (source,) = create_readers(site(tmp_path, server, space, keys), {"opcua": recorder}, "test")
    try:
        with running(source.run()):
            await eventually(lambda: recorder.values("metal") == [1])
            server.set_service_level(100)
            await eventually(lambda: recorder.values("metal") == [1, 2])
            assert source.endpoint == standby.endpoint
            standby.set_service_level(0)
            await eventually(lambda: recorder.values("metal") == [1, 2, 1])
    finally:
        server.set_service_level(255)
        standby.set_service_level(255)


def test_from_no_certificate_to_a_list_of_tags(server, space, tmp_path, monkeypatch):
    monkeypatch.setenv("BOILERMON_OPCUA_PASSWORD", PASSWORD)
    monkeypatch.setattr(browsing, "_REFERENCES_PER_PAGE", 1)
    target, root = (server.endpoint, "--folder", tmp_path), f"nsu={space};s=Unit"
    browse = ("browse", *target, "--username", USERNAME, "--root", root)
    assert opcua("certificate", tmp_path).exit_code == 0
    assert "boilermon opcua trust" in str(opcua(*browse).exception)

    shown = thumbprint(load_certificate(server.folder / "server.der"))
    for options in ((), ("--fingerprint", "00" * 20)):
        refused = opcua("trust", *target, *options)
        assert isinstance(refused.exception, InputError) and shown in refused.stdout
        assert not (tmp_path / "server.der").exists()
    assert opcua("trust", *target, "--fingerprint", shown.lower()).exit_code == 0

    untrusted = opcua(*browse)
    assert untrusted.exit_code == 1 and "that the server trusts boilermon's" in untrusted.stderr
    server.trust(tmp_path / "boilermon.der")
    assert (listing := opcua(*browse)).exit_code == 0, listing.stderr
    assert [list(row.values()) for row in csv.DictReader(io.StringIO(listing.stdout))] == [
        [f"nsu={space};s={tag}", tag, "Double", "0.0", "°C", "Good", "yes", f"About {tag}"]
        for tag in ("metal", "pressure")
    ]
