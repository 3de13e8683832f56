"""Real servers on free loopback ports, and small plants to point at them."""

import asyncio
import getpass
import itertools
import json
import os
import shutil
import socket
import subprocess
import time
import urllib.error
import urllib.parse
import urllib.request
from contextlib import contextmanager, suppress

import paho.mqtt.client as paho
import pytest

from boilermon import load_config

DEADLINE_S = 90
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


# Below the ports that the system hands to connections, one of which could take ours before its
# server has started; and in a band of its own for each parallel worker. A drill or a benchmark
# that runs beside the tests keeps clear of theirs.
_WORKER = os.environ.get("PYTEST_XDIST_WORKER")
_FIRST_PORT = 20000 + 1000 * (int(_WORKER[2:]) if _WORKER else 4 + os.getpid() % 8)
_PORTS = itertools.cycle(range(_FIRST_PORT, _FIRST_PORT + 1000))


def free_port() -> int:
    for port in itertools.islice(_PORTS, 1000):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError(f"no free port from {_FIRST_PORT} on")


def until(condition):
    deadline = time.monotonic() + DEADLINE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, f"the condition was not met within {DEADLINE_S} s"
        time.sleep(0.05)
    return found


async def eventually(condition):
    """`until`, leaving the event loop free."""
    return await asyncio.to_thread(until, condition)


def get(url, headers=None) -> tuple[int, str]:
    """Status and text; status 0 if nothing listens."""
    try:
        with _OPENER.open(urllib.request.Request(url, headers=headers or {}), timeout=30) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


class Process:
    """A server that a test may stop and start again, on the same port and data."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        program, *arguments = self.command()
        if not (path := shutil.which(program) or shutil.which(program, path="/usr/sbin")):
            pytest.skip(f"needs {program}")
        with (self.folder / f"{program}.log").open("a") as log:
            self._process = subprocess.Popen([path, *arguments], stdout=log, stderr=log)
        until(self.is_up)

    def stop(self):
        self._process.terminate()
        self._process.wait(DEADLINE_S)

    def is_up(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Mosquitto(Process):
    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"

    def __init__(self, folder, settings="allow_anonymous true"):
        super().__init__(folder)
        self._settings = settings

    def command(self):
        settings = self.folder / "mosquitto.conf"
        settings.write_text(
            f"listener {self.port} 127.0.0.1\nuser {getpass.getuser()}\nmax_queued_messages 0\n"
            f"persistence true\npersistence_location {self.folder}/\n{self._settings}\n"
        )
        return ["mosquitto", "-c", settings]

    @contextmanager
    def publisher(self):
        """Yields publish(topic, payload, retain); all is with the broker when the block ends."""
        client, sent = paho.Client(paho.CallbackAPIVersion.VERSION2), []
        client.connect("127.0.0.1", self.port)
        client.loop_start()

        def publish(topic, payload, retain=False):
            text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
            sent.append(client.publish(topic, text, qos=1, retain=retain))

        try:
            yield publish
            until(lambda: all(message.is_published() for message in sent))
        finally:
            client.disconnect()
            client.loop_stop()


class Influx(Process):
    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def __init__(self, folder, settings=""):
        """`settings` follow those of [http]."""
        super().__init__(folder)
        self._settings = settings

    def command(self):
        settings = self.folder / "influxdb.conf"
        settings.write_text(
            f'reporting-enabled = false\nreporting-disabled = true\nbind-address = "127.0.0.1:'
            f'{free_port()}"\n[meta]\ndir = "{self.folder}/meta"\n[monitor]\nstore-enabled = false'
            f'\n[data]\ndir = "{self.folder}/data"\nwal-dir = "{self.folder}/wal"\n'
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n'
            f"{self._settings}\n"
        )
        return ["influxd", "run", "-config", settings]

    def is_up(self):
        return get(f"{self.url}/ping")[0] == 204

    def post(self, route, body):
        with _OPENER.open(self.url + route, body, DEADLINE_S):
            pass

    def rows(self, database, query) -> list[dict]:
        """With times in milliseconds."""
        target = urllib.parse.urlencode({"db": database, "q": query, "epoch": "ms"})
        result = json.loads(get(f"{self.url}/query?{target}")[1])["results"][0]
        return [
            dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series["values"]
        ]


class VictoriaMetrics(Process):
    def command(self):
        return [
            "victoria-metrics",
            f"-httpListenAddr=127.0.0.1:{self.port}",
            f"-storageDataPath={self.folder}/victoria",
            "-retentionPeriod=100y",
        ]


class Relay:
    """A link to a local port that can be cut, or left open but silent."""

    def __init__(self, target_port):
        self._target_port, self._writers, self._silenced = target_port, [], []
        self.traffic = bytearray()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut()

    def cut(self):
        for writer in self._writers:
            writer.close()

    def silence(self):
        self._silenced += self._writers

    async def _serve(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target_port)
        self._writers += [writer, far_writer]
        await asyncio.gather(self._copy(reader, far_writer), self._copy(far_reader, writer))

    async def _copy(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                self.traffic += data
                if writer not in self._silenced:
                    writer.write(data)
        writer.close()


SMALL_PLANT = """
[plant]
name = "rig"

[tags]
metal = { unit = "°C", may_be_constant = true }
pressure = { unit = "bar(g)", may_be_constant = true }

[tubes.leg]
steel = "10CrMo9-10"
outside_diameter = "38 mm"
wall = "6.3 mm"
metal_temperature = "metal"
pressure = "pressure"
"""


def small_plant(folder, site, plant=SMALL_PLANT):
    """One tube with the tags `metal` and `pressure`, included from the site file `site.toml`."""
    (folder / "plant.toml").write_text(plant, encoding="utf-8")
    (folder / "site.toml").write_text(f'include = ["plant.toml"]\n{site}', encoding="utf-8")
    return load_config(folder / "site.toml")


class Recorder:
    """A listener that keeps every sample, in place of a feed."""

    def __init__(self):
        self.samples, self.losses = [], 0

    def on_samples(self, samples):
        self.samples += samples

    def on_disconnect(self):
        self.losses += 1

    def values(self, tag):
        return [sample.value for sample in self.samples if sample.tag == tag]


@contextmanager
def running(coroutine):
    task = asyncio.ensure_future(coroutine)
    try:
        yield task
    finally:
        task.cancel()
