import asyncio
import ipaddress
import subprocess

import pytest
from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from boilermon.sources.readers import read_once, readers
from tests.servers import Mosquitto, Recorder, eventually, running, small_plant


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


def site(folder, url, keys=""):
    source = f'[[sources]]\nkind = "mqtt"\nurl = "{url}"\ntopic = "u1/{{tag}}"'
    return small_plant(folder, f"{source}\n{keys}")


async def test_a_retained_message_is_told_from_news(broker, tmp_path):
    heard = Recorder()
    (source,) = readers(site(tmp_path, broker.url), {"mqtt": heard}, "test")
    with broker.publisher() as publish:
        publish("u1/metal", "1", retain=True)
    with running(source.run()), broker.publisher() as publish:
        await eventually(lambda: source.is_connected)
        publish("u1/metal", "2", retain=True)
        await eventually(lambda: len(heard.samples) == 2)
    assert [(s.value, s.is_stored) for s in heard.samples] == [(1, True), (2, False)]


async def test_nothing_is_lost_while_we_or_the_broker_are_away(broker, tmp_path):
    config, heard = site(tmp_path, broker.url, 'client_id = "unit1"'), Recorder()
    (source,) = readers(config, {"mqtt": heard}, "test")
    with running(source.run()) as task:
        await eventually(lambda: source.is_connected)
    await asyncio.wait([task])
    with broker.publisher() as publish:
        for value in range(200):
            publish("u1/metal", value)
    await read_once(config, 0.5)  # `check --connect` must leave the session alone
    (source,) = readers(config, {"mqtt": heard}, "test")
    with running(source.run()):
        await eventually(lambda: source.is_connected and len(heard.samples) == 200)
        await asyncio.to_thread(broker.stop)
        await eventually(lambda: not source.is_connected)
        broker.start()
        with broker.publisher() as publish:
            publish("u1/metal", 200)
        await eventually(lambda: 200 in heard.values("metal"))
    assert list(dict.fromkeys(heard.values("metal"))) == list(range(201))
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
        (source,) = readers(config, {"mqtt": Recorder()}, "test")
        with running(source.run()):
            await eventually(lambda: source.problem != "connecting")
            assert problem in source.problem and source.is_connected == (not problem)
