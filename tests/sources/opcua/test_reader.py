import math

import pytest
from asyncua import ua
from structlog.testing import capture_logs

from boilermon import InputError
from boilermon.config_check.connections import read_once
from boilermon.sources.drivers import create_readers
from boilermon.sources.opcua import reader
from boilermon.sources.opcua.session import OpcUaSession
from boilermon.sources.opcua.values import convert_to_sample
from tests.opcua_server import PASSWORD, USERNAME, opcua_server
from tests.servers import Recorder, Relay, eventually, running, small_plant

MARCH_2025 = 1_741_219_200.0


@pytest.fixture
def server():
    return opcua_server()


@pytest.fixture
def space(server):
    namespace = server.namespace()
    server.write(namespace, {"metal": 550.0}, MARCH_2025)
    return namespace


def site(folder, port, space, keys='security = "none"'):
    source = f'kind = "opcua"\nendpoint = "opc.tcp://127.0.0.1:{port}"\nnamespace = "{space}"'
    return small_plant(folder, f"[[sources]]\n{source}\n{keys}")


def secure(server, key="client.pem", pinned="server.der"):
    files = {"certificate": "client.der", "private_key": key, "server_certificate": pinned}
    lines = [f"{name} = '{server.certificates / file}'" for name, file in files.items()]
    return "\n".join([*lines, f'username = "{USERNAME}"', 'password = { env = "DCS_PASSWORD" }'])


def listen(config):
    recorder = Recorder()
    return *create_readers(config, {"opcua": recorder}, "test"), recorder


@pytest.mark.parametrize(("policy", "uncertain"), [("reject", math.nan), ("accept", 3.0)])
async def test_every_change_comes_with_its_time_and_quality(
    server, space, tmp_path, policy, uncertain
):
    """Field faults: a failed sensor shows a plausible number; a queue of one drops an edge."""
    keys = f'security = "none"\nuncertain = "{policy}"'
    source, recorder = listen(site(tmp_path, server.port, space, keys))
    with capture_logs() as logs, running(source.run()):
        await eventually(lambda: recorder.values("metal"))
        for value, status in enumerate(("Good", "BadSensorFailure", "UncertainSubNormal"), start=1):
            server.write(space, {"metal": float(value)}, MARCH_2025 + value, status)
        server.write(space, {"metal": 4.0}, time_s=0)
        await eventually(lambda: len(recorder.values("metal")) == 5)
    samples = [sample for sample in recorder.samples if sample.tag == "metal"]
    assert recorder.values("metal") == pytest.approx([550, 1, math.nan, uncertain, 4], nan_ok=True)
    assert [s.time_s for s in samples] == [*(MARCH_2025 + n for n in range(4)), None]
    assert [s.quality for s in samples[1:4]] == ["good", "BadSensorFailure", "UncertainSubNormal"]
    assert [s.is_stored for s in samples] == [True, False, False, False, False]
    (granted,) = (log for log in logs if log["event"] == "tags subscribed")
    assert granted["shortest_queue"] > 1 and granted["slowest_sampling_ms"] > 0


async def test_a_missing_node_is_named_and_found_when_it_appears(
    server, space, tmp_path, monkeypatch
):
    """Field fault: one misspelt or late node makes a collector give up."""
    monkeypatch.setattr(reader, "RETRY_MISSING_S", 0.2)
    source, recorder = listen(site(tmp_path, server.port, space))
    with running(source.run()):
        await eventually(lambda: recorder.values("metal") and recorder.values("pressure"))
        assert source.latest["pressure"].quality == "BadNodeIdUnknown"
        server.write(space, {"pressure": 130})
        await eventually(lambda: recorder.values("pressure")[-1] == 130)
    assert source.connections_lost == 0


@pytest.mark.parametrize("fault", [Relay.cut, Relay.silence])
async def test_a_lost_link_is_rebuilt_and_the_namespace_looked_up_again(
    server, space, tmp_path, fault
):
    """Field fault: a restart reorders the namespaces, so an old index is another signal."""
    other = server.namespace()
    server.write(other, {"metal": 551.0})
    async with Relay(server.port) as link:
        source, recorder = listen(
            site(tmp_path, link.port, space, 'security = "none"\ntimeout = "3 s"')
        )
        with running(source.run()):
            await eventually(lambda: source.is_connected and recorder.values("metal"))
            server.swap(space, other)
            fault(link)
            await eventually(lambda: recorder.values("metal")[-1] == 551)
    assert source.connections_lost >= 1 and recorder.losses >= 1


async def test_a_subscription_that_dies_on_a_healthy_link_is_noticed(server, space, tmp_path):
    """Field fault: the link looks healthy, but no notifications come."""
    source, recorder = listen(
        site(tmp_path, server.port, space, 'security = "none"\ntimeout = "2 s"')
    )
    with running(source.run()):
        await eventually(lambda: source.is_connected)
        server.drop_subscriptions()
        await eventually(lambda: source.connections_lost)
        server.write(space, {"metal": 1.0})
        await eventually(lambda: 1 in recorder.values("metal"))


async def test_a_node_may_be_given_in_full(server, space, tmp_path):
    other = server.namespace()
    server.write(other, {"Unit 1;PT=7": 130.0})
    keys = f'security = "none"\n[tags.pressure]\nnode = "nsu={other};s=Unit 1;PT=7"'
    (source,) = await read_once(site(tmp_path, server.port, space, keys), 60)
    assert source.latest["pressure"].value == 130


@pytest.mark.parametrize(
    ("pinned", "password", "problem"),
    [
        ("server.der", PASSWORD, ""),
        ("server.der", "wrong", "Check username and password"),
        ("stranger.der", PASSWORD, "Check that server_certificate"),
    ],
)
async def test_the_default_is_encrypted_to_the_pinned_server_alone(
    server, space, tmp_path, monkeypatch, pinned, password, problem
):
    monkeypatch.setenv("DCS_PASSWORD", password)
    async with Relay(server.port) as link:
        keys = secure(server, pinned=pinned) + '\ntimeout = "5 s"'
        (source,) = await read_once(site(tmp_path, link.port, space, keys), 60)
    assert link.traffic and b"metal" not in link.traffic and password.encode() not in link.traffic
    if problem:
        assert problem in source.problem and not source.latest
    else:
        assert source.latest["metal"].value == 550


def test_a_key_of_another_certificate_is_refused_at_the_start(server, tmp_path):
    with pytest.raises(InputError, match=r"stranger\.pem: this is not the key of"):
        listen(site(tmp_path, server.port, "urn:dcs", secure(server, key="stranger.pem")))


def test_a_uri_that_is_not_the_one_in_our_certificate_is_refused_with_both(server, tmp_path):
    """Field fault: a server rejects a certificate whose URI is not the application's."""
    keys = secure(server) + '\napplication_uri = "urn:plant:other"'
    with pytest.raises(InputError, match=r"'urn:test:client', but .* 'urn:plant:other'"):
        listen(site(tmp_path, server.port, "urn:dcs", keys))


async def test_a_policy_that_the_server_lacks_is_named_and_nothing_weaker_is_used(
    server, space, tmp_path, monkeypatch
):
    monkeypatch.setenv("DCS_PASSWORD", PASSWORD)
    keys = secure(server) + '\npolicy = "Aes256Sha256RsaPss"\ntimeout = "2 s"'
    source, _ = listen(site(tmp_path, server.port, space, keys))
    with running(source.run()):
        await eventually(lambda: "does not offer Aes256Sha256RsaPss" in source.problem)
    assert not source.latest


async def test_a_failed_renewal_of_the_channel_is_a_lost_connection(
    server, space, tmp_path, monkeypatch
):
    """Field fault: a link dies at a fixed age, when its secure channel is renewed."""
    connect = OpcUaSession.connect

    async def refuse(_):
        raise ua.UaStatusCodeError(ua.StatusCodes.BadSecurityChecksFailed)

    async def connect_once(session):
        session.secure_channel_timeout = 200
        await connect(session)
        session.uaclient.open_secure_channel = refuse

    monkeypatch.setattr(OpcUaSession, "connect", connect_once)
    source, _ = listen(site(tmp_path, server.port, space))
    with running(source.run()):
        await eventually(lambda: "the secure channel was not renewed" in source.problem)


async def test_a_message_that_goes_missing_ends_the_connection(server, space, tmp_path):
    source, recorder = listen(site(tmp_path, server.port, space))
    with running(source.run()):
        await eventually(lambda: recorder.values("metal"))
        server.skip_a_message()
        server.write(space, {"metal": 1.0})
        await eventually(lambda: source.connections_lost)
    assert "was lost" in source.problem and recorder.values("metal") == [550]


def test_flags_in_a_status_code_do_not_hide_its_name(server, space, tmp_path):
    at_high_limit = ua.StatusCode(ua.StatusCodes.BadSensorFailure | 0x0600)
    source = site(tmp_path, server.port, space).sources[0]
    sample = convert_to_sample("metal", ua.DataValue(ua.Variant(1.0), at_high_limit), source)
    assert sample.quality == "BadSensorFailure" and math.isnan(sample.value)


def test_a_bare_namespace_index_is_warned_of(tmp_path):
    keys = 'security = "none"\n[tags.metal]\nnode = "ns=3;i=4000000000"'
    config = site(tmp_path, 4840, "urn:dcs", keys)
    with capture_logs() as logs:
        listen(config)
    assert [log["tags"] for log in logs] == [["metal"]]
    assert config.sources[0].tag_address("metal", config.tags["metal"]) == (3, "i=4000000000")
