"""Who may read and who may act, on a daemon whose only source is down."""

import datetime
import ipaddress
import json
import ssl
import time

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from boilermon import InputError
from boilermon.config.site.http import Http
from boilermon.config.site.users import Credential, load_users, save_users
from boilermon.daemon import run_daemon
from boilermon.web import actions
from boilermon.web.access import Authenticator
from tests.servers import free_port, get, small_plant, until
from tests.web.rig import PASSWORD, act, add_anna, api, post, serving, signed_in

TOKEN = "a-token-for-prometheus"
LOGIN = {"user": "anna", "password": PASSWORD}
SHELVE = {"action": "shelve", "target": "leg_hot"}


def site(folder, keys):
    return small_plant(
        folder,
        f"""
        run.settle = "0 s"
        sources = [{{ kind = "mqtt", url = "mqtt://127.0.0.1:{free_port()}" }}]
        alarms.rules.mqtt_lost.on_delay = "0 s"
        [http]
        listen = "127.0.0.1:0"
        {keys}
        """,
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")
    add_anna(folder)
    (folder / "token").write_text(TOKEN)
    return folder


@pytest.fixture(scope="module")
def url(folder):
    keys = 'users = "users.toml"\nread_token.file = "token"\nhosts = ["console.example"]'
    with serving(run_daemon, site(folder, keys)) as url:
        yield url


@pytest.fixture(scope="module")
def anna(url):
    return signed_in(url)


def state(url, name):
    return next(a["state"] for a in api(url, "alarms")["alarms"] if a["name"] == name)


def test_each_action_takes_two_steps_and_is_logged_by_name(url, anna):
    until(lambda: state(url, "mqtt_lost") == "unacknowledged")
    request = {"action": "acknowledge", "target": "mqtt_lost"}
    assert post(url, "actions", request | {"shown": "2001-01-01T00:00:00Z"}, anna)[0] == 409
    ticket = {"ticket": post(url, "actions", request, anna)[1]["ticket"]}
    assert state(url, "mqtt_lost") == "unacknowledged"
    assert post(url, "actions/confirm", ticket, signed_in(url))[0] == 409  # another session's
    status, reply, _ = post(url, "actions/confirm", ticket, anna)
    assert (status, reply["message"]) == (200, "Acknowledged mqtt_lost.")
    assert reply["done"] == "mqtt_lost: acknowledged"
    assert post(url, "actions/confirm", ticket, anna)[0] == 409
    for action, answers, expected in (
        ("shelve", {"reason": "a new cable", "hours": 2}, "shelved"),
        ("unshelve", {}, "unacknowledged"),
        ("out_of_service", {"reason": "a new cable"}, "out_of_service"),
        ("in_service", {}, "unacknowledged"),
    ):
        assert "mqtt_lost" in act(url, anna, action, "mqtt_lost", **answers)[1]["done"]
        assert state(url, "mqtt_lost") == expected
    events = [e for e in api(url, "events")["events"] if e["state"] != "raised"]
    assert len(events) == 5 and all(e["message"].startswith("By anna") for e in events)


def test_a_question_explains_what_the_action_does(url, anna):
    assert post(url, "actions", SHELVE, anna)[1]["detail"].startswith(
        "The alarm will not be raised"
    )


def test_a_question_does_not_apply_to_an_alarm_that_was_raised_again(url, anna):
    until(lambda: state(url, "mqtt_lost") == "unacknowledged")
    asked = post(url, "actions", {"action": "acknowledge", "target": "mqtt_lost"}, anna)[1]
    act(url, anna, "out_of_service", "mqtt_lost", reason="a test")
    act(url, anna, "in_service", "mqtt_lost")
    status, why, _ = post(url, "actions/confirm", {"ticket": asked["ticket"]}, anna)
    assert status == 409 and "raised anew" in why
    assert state(url, "mqtt_lost") == "unacknowledged"


def test_bad_requests_and_confirmations_do_nothing(url, anna, monkeypatch):
    for answers in ({"hours": 1}, {"reason": "x", "hours": 13}, {"reason": "\x1b", "hours": 1}):
        assert act(url, anna, "shelve", "leg_hot", **answers)[0] == 400
    for request, status in (
        ([], 400),
        (SHELVE | {"action": "trip"}, 400),
        (SHELVE | {"target": "leg"}, 409),
        ({"action": "set_mode", "target": "automatic"}, 409),
        (SHELVE | {"target": "x" * 5000}, 413),
    ):
        assert post(url, "actions", request, anna)[0] == status
    monkeypatch.setattr(actions, "_TICKET_LIFETIME_S", -1.0)
    assert act(url, anna, "shelve", "leg_hot", reason="x", hours=1)[0] == 409
    assert state(url, "leg_hot") == "normal"


def test_nothing_acts_without_a_user_or_from_another_site(url, anna):
    for headers, status in (
        ({}, 401),
        ({"Authorization": f"Bearer {TOKEN}"}, 401),
        (anna | {"Origin": "http://elsewhere.example"}, 403),
        (anna | {"Origin": "http://127.0.0.1:1"}, 403),
        (anna | {"Origin": "null"}, 403),
        (anna | {"Sec-Fetch-Site": "same-site"}, 403),
        (anna | {"Content-Type": "text/plain"}, 415),
        (anna | {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, 403),
        (anna | {"Origin": url.rstrip("/")}, 200),
    ):
        assert post(url, "actions", SHELVE, headers)[0] == status, headers


def test_from_beyond_loopback_reading_needs_a_login_or_the_token(url, anna):
    proxied = {"Host": "console.example"}
    for route in ("", "tags", "units/rig/alarms", "metrics", "api/v1/latest", "api/v1/units"):
        status, text = get(url + route, proxied)
        assert status == 401 and "leg" not in text and "mqtt" not in text
        assert get(url + route, proxied | anna)[0] == 200
    assert get(f"{url}healthz", proxied) == (200, "ok\n")
    assert get(f"{url}readyz", proxied) == (503, "not ready\n")
    for token, status in ((TOKEN, 200), (TOKEN[:-1], 403)):
        assert (
            get(f"{url}metrics", {"Host": "pod", "Authorization": f"Bearer {token}"})[0] == status
        )


def test_guessing_is_limited_and_a_session_ends_with_its_user(url, anna, folder, capfd):
    quick = Credential.unmatchable().model_copy(update={"p": 1})
    users = load_users(folder / "users.toml")
    save_users(users | {"ben": users["anna"], "eve": quick}, folder / "users.toml")
    ben = signed_in(url, "ben")
    tries = [post(url, "login", {"user": "eve", "password": "a wrong guess"}) for _ in range(6)]
    assert [status for status, *_ in tries] == [401] * 5 + [429]
    assert 0 < int(tries[-1][2]["Retry-After"]) <= 301
    assert post(url, "actions", SHELVE, ben)[0] == 200
    save_users(users, folder / "users.toml")
    assert post(url, "actions", SHELVE, ben)[0] == 401
    assert post(url, "actions", SHELVE, anna)[0] == 200
    logged = capfd.readouterr().err
    assert "signed in" in logged and "sign-in refused" in logged
    assert not any(s in logged for s in (PASSWORD, "a wrong guess", ben["Authorization"][7:]))


def test_a_session_expires_and_can_be_ended(folder, monkeypatch):
    access = Authenticator(Http(users=folder / "users.toml", session="1 h"))
    first, second = (access.start_session("anna", access.users["anna"]) for _ in range(2))
    access.sign_out(first)
    assert not access.find_session(first) and access.find_session(second)
    later_s = time.time() + 3601
    monkeypatch.setattr("boilermon.web.access.time", type("Clock", (), {"time": lambda: later_s}))
    assert not access.find_session(second)


def test_listening_beyond_loopback_needs_a_user_in_the_file(folder, tmp_path):
    with pytest.raises(InputError, match="has no users"):
        Authenticator(Http(listen="0.0.0.0:8750", users=tmp_path / "users.toml"))
    assert Authenticator(Http(listen="0.0.0.0:8750", users=folder / "users.toml")).users


def test_public_read_only_lets_anyone_read_and_nobody_act(tmp_path):
    with serving(run_daemon, site(tmp_path, "public_read_only = true")) as url:
        status, page = get(f"{url}alarms", {"Host": "elsewhere.example"})
        assert status == 200 and "read-only" in page and "boilermon user add" in page
        assert post(url, "actions", SHELVE)[0] == 401
        assert post(url, "login", LOGIN, {"Host": "elsewhere.example"})[0] == 403


def self_signed(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=console"), datetime.timedelta(1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem = serialization.Encoding.PEM
    signed = draft.add_extension(address, critical=False).sign(key, hashes.SHA256())
    (folder / "console.pem").write_bytes(signed.public_bytes(pem))
    (folder / "console.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return ssl.create_default_context(cafile=folder / "console.pem")


async def test_tls_and_a_key_that_does_not_match(tmp_path):
    tls = self_signed(tmp_path)
    add_anna(tmp_path)
    keys = 'users = "users.toml"\ncertificate = "console.pem"\nprivate_key = {}'
    with serving(run_daemon, site(tmp_path, keys.format(json.dumps("console.key")))) as url:
        assert url.startswith("https://") and get(url.replace("https", "http"))[0] == 0
        status, _, headers = post(url, "login", LOGIN, tls=tls)
        cookie, *flags = headers["Set-Cookie"].split("; ")
        assert status == 200 and {"HttpOnly", "SameSite=Lax", "Secure"} <= set(flags)
        assert post(url, "actions", SHELVE, {"Cookie": cookie}, tls)[0] == 200
        assert post(url, "logout", {}, {"Cookie": cookie}, tls)[0] == 200
        assert post(url, "actions", SHELVE, {"Cookie": cookie}, tls)[0] == 401
    with pytest.raises(InputError, match=r"http\.certificate: .* not a matching pair"):
        await run_daemon(site(tmp_path, keys.format(json.dumps("console.pem"))), None)
