"""The notifications, as they arrive on a real datagram socket."""

import asyncio
import os
import socket
import uuid
from contextlib import suppress

import pytest
from structlog.testing import capture_logs

from boilermon.daemon.watchdog import notify_systemd
from tests.servers import DEADLINE_S


class Systemd:
    def __init__(self, listener):
        self._listener = listener

    async def receive(self):
        async with asyncio.timeout(DEADLINE_S):
            return (await asyncio.get_running_loop().sock_recv(self._listener, 99)).decode()

    def drain(self):
        messages = []
        with suppress(BlockingIOError):
            while True:
                messages.append(self._listener.recv(99).decode())
        return messages


@pytest.fixture(params=["path", "abstract"])
def systemd(request, monkeypatch, tmp_path_factory):
    path = str(tmp_path_factory.mktemp("notify") / "s")
    address = path if request.param == "path" else f"@boilermon-test-{uuid.uuid4().hex}"
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    monkeypatch.setenv("WATCHDOG_USEC", "40000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(address.replace("@", "\0"))
        listener.setblocking(False)
        yield Systemd(listener)


async def test_the_watchdog_is_fed_only_while_the_daemon_is_alive_and_a_stop_is_reported(systemd):
    stop, is_alive = asyncio.Event(), True
    async with notify_systemd(stop, lambda: is_alive):
        assert [await systemd.receive() for _ in range(3)] == [
            "READY=1",
            "WATCHDOG=1",
            "WATCHDOG=1",
        ]
        is_alive = False
        systemd.drain()
        await asyncio.sleep(0.1)
        assert not systemd.drain()
        is_alive = True
        assert await systemd.receive() == "WATCHDOG=1"
        stop.set()
        systemd.drain()
        assert await systemd.receive() == "STOPPING=1"


@pytest.mark.parametrize(("name", "value"), [("WATCHDOG_PID", "0"), ("WATCHDOG_USEC", "")])
async def test_the_watchdog_is_not_fed_unless_it_is_set_for_this_process(
    systemd, monkeypatch, name, value
):
    monkeypatch.setenv(name, value)
    async with notify_systemd(asyncio.Event(), lambda: True):
        await asyncio.sleep(0.03)
    assert systemd.drain() == ["READY=1", "STOPPING=1"]


async def test_a_socket_that_is_gone_is_logged_and_stops_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "gone"))
    with capture_logs() as logs:
        async with notify_systemd(asyncio.Event(), lambda: True):
            assert [entry["message"] for entry in logs] == ["READY=1"]
