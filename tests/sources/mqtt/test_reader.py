import asyncio
import ipaddress
import re
import subprocess
from contextlib import closing

import pytest
from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    PrivateFormat,
)
from cryptography.x509.oid import ExtendedKeyUsageOID

from boilermon import InputError
from boilermon.config_check.connections import read_once
from boilermon.sources.drivers import create_readers
from boilermon.sources.live import SourceProblem
from boilermon.sources.mqtt import reader
from tests.servers import Mosquitto, Recorder, Relay, eventually, free_port, running, small_plant


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


def site(folder, url, keys=""):
    source = f'[[sources]]\nkind = "mqtt"\nurl = "{url}"\ntopic = "u1/{{tag}}"'
    return small_plant(folder, f"{source}\n{keys}")


async def test_a_retained_message_is_marked_as_stored(broker, tmp_path):
    """Field fault: a retained message makes an old reading look new."""
    recorder = Recorder()
    (source,) = create_readers(site(tmp_path, broker.url), {"mqtt": recorder}, "test")
    with broker.publisher() as publish:
        publish("u1/metal", "1", retain=True)
    with running(source.run()), broker.publisher() as publish:
        await eventually(lambda: source.is_connected)
        publish("u1/metal", "2", retain=True)
        await eventually(lambda: len(recorder.samples) == 2)
    assert [(s.value, s.is_stored) for s in recorder.samples] == [(1, True), (2, False)]


async def test_nothing_is_lost_while_the_reader_or_the_broker_is_down(broker, tmp_path):
    """Field fault: an outage loses messages, or leaves the reader dead."""
    config, recorder = site(tmp_path, broker.url, 'client_id = "unit1"'), Recorder()
    (source,) = create_readers(config, {"mqtt": recorder}, "test")
    with running(source.run()) as task:
        await eventually(lambda: source.is_connected)
    await asyncio.wait([task])
    with broker.publisher() as publish:
        for value in range(200):
            publish("u1/metal", value)
    await read_once(config, 0.5)  # `check --connect` must leave the session alone
    (source,) = create_readers(config, {"mqtt": recorder}, "test")
    with running(source.run()):
        await eventually(lambda: source.is_connected and len(recorder.samples) == 200)
        await asyncio.to_thread(broker.stop)
        await eventually(lambda: not source.is_connected)
        broker.start()
        with broker.publisher() as publish:
            publish("u1/metal", 200)
        await eventually(lambda: 200 in recorder.values("metal"))
    assert list(dict.fromkeys(recorder.values("metal"))) == list(range(201))
    assert source.connections_lost == 1


@pytest.mark.parametrize(
    ("password", "trusted", "problem"),
    [
        ("right", True, ""),
        ("wrong", True, "Not authorized"),
        ("right", False, "CERTIFICATE_VERIFY"),
    ],
)
async def test_tls_and_login(tmp_path, password, trusted, problem):
    key = cert_gen.generate_private_key()
    names, uses = (
        [x509.IPAddress(ipaddress.ip_address("127.0.0.1"))],
        [ExtendedKeyUsageOID.SERVER_AUTH],
    )
    certificate = cert_gen.generate_self_signed_app_certificate(key, "broker", {}, names, uses)
    (tmp_path / "key.pem").write_bytes(cert_gen.dump_private_key_as_pem(key))
    (tmp_path / "ca.pem").write_bytes(certificate.public_bytes(Encoding.PEM))
    (tmp_path / "password").write_text(f"{password}\n")
    settings = (
        f"certfile {tmp_path}/ca.pem\nkeyfile {tmp_path}/key.pem\npassword_file {tmp_path}/users"
    )
    keys = 'username = "monitor"\npassword = { file = "password" }\n'
    keys += 'ca_certificate = "ca.pem"' if trusted else ""
    add_user = ["mosquitto_passwd", "-c", "-b", tmp_path / "users", "monitor", "right"]
    await asyncio.to_thread(subprocess.run, add_user, check=True)
    with Mosquitto(tmp_path, settings) as broker:
        config = site(tmp_path, broker.url.replace("mqtt", "mqtts"), keys)
        (source,) = create_readers(config, {"mqtt": Recorder()}, "test")
        with running(source.run()):
            await eventually(lambda: source.problem != "connecting")
            assert problem in source.problem and source.is_connected == (not problem)


async def test_a_client_certificate_with_an_encrypted_key(tmp_path):
    key, address = cert_gen.generate_private_key(), ipaddress.ip_address("127.0.0.1")
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    names = [x509.IPAddress(address)]
    certificate = cert_gen.generate_self_signed_app_certificate(key, "both", {}, names, uses)
    (tmp_path / "ca.pem").write_bytes(certificate.public_bytes(Encoding.PEM))
    (tmp_path / "key.pem").write_bytes(cert_gen.dump_private_key_as_pem(key))
    locked = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(b"word"))
    (tmp_path / "locked.pem").write_bytes(locked)
    (tmp_path / "word").write_text("word")
    settings = (
        f"cafile {tmp_path}/ca.pem\ncertfile {tmp_path}/ca.pem\nkeyfile {tmp_path}/key.pem\n"
        "require_certificate true\nuse_identity_as_username true"
    )
    trust = 'ca_certificate = "ca.pem"\n'
    ours = f'{trust}certificate = "ca.pem"\nprivate_key = "locked.pem"\n'
    with Mosquitto(tmp_path, settings) as broker:
        url = broker.url.replace("mqtt", "mqtts")
        with pytest.raises(InputError, match="needs private_key_password"):
            create_readers(site(tmp_path, url, ours), {"mqtt": Recorder()}, "test")
        for keys, is_let_in in (
            (ours + 'private_key_password.file = "word"', True),
            (trust, False),
        ):
            (source,) = create_readers(site(tmp_path, url, keys), {"mqtt": Recorder()}, "test")
            with running(source.run()):
                await eventually(lambda source=source: source.problem != "connecting")
                assert source.is_connected if is_let_in else "certificate" in source.problem


async def test_a_topic_that_has_left_the_config_leaves_the_session(broker, tmp_path):
    (old,) = create_readers(site(tmp_path, broker.url), {"mqtt": Recorder()}, "test")
    with running(old.run()) as task:
        await eventually(lambda: old.is_connected)
    await asyncio.wait([task])
    async with Relay(broker.port) as link:
        config = site(tmp_path, f"mqtt://127.0.0.1:{link.port}", '[tags.metal]\ntopic = "new"')
        (source,) = create_readers(config, {"mqtt": Recorder()}, "test")
        with running(source.run()), broker.publisher() as publish:
            publish("u1/metal", 1)
            await eventually(
                lambda: re.search(rb"(?s)\xa2.{5}u1/metal", link.traffic)
            )  # UNSUBSCRIBE


async def test_refused_subscriptions_are_reported_and_retried(tmp_path, monkeypatch):
    """mosquitto grants even what its ACL forbids, so a mock broker answers."""
    monkeypatch.setattr(reader, "_RESUBSCRIBE_S", 0.0)
    codes = [b"\x80\x80", b"\x00\x80", b"\x01"]

    async def serve(incoming, outgoing):
        with closing(outgoing):
            while head := await incoming.read(2):
                body = await incoming.readexactly(head[1])
                if head[0] == 0x10:
                    outgoing.write(b"\x20\x02\x00\x00")
                elif head[0] == 0x82:
                    outgoing.write(bytes([0x90, 2 + len(codes[0])]) + body[:2] + codes.pop(0))

    async with await asyncio.start_server(serve, "127.0.0.1", port := free_port()) as server:
        (source,) = create_readers(
            site(tmp_path, f"mqtt://127.0.0.1:{port}"), {"mqtt": Recorder()}, "t"
        )
        with pytest.raises(SourceProblem, match="refused every subscription"):
            await source.run_session()
        with running(source.run()) as task:
            await eventually(lambda: not codes)
            assert source.is_connected and source.incidents == {"topic_refused": 3, "qos_0": 1}
        await asyncio.wait([task])
        server.close()
