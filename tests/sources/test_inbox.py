import asyncio
import math
import shutil
import sys
import time
from pathlib import Path

from boilermon.sources.drivers import create_readers
from boilermon.sources.inbox import Inbox
from boilermon.sources.live import Sample
from tests.servers import Mosquitto, Recorder, eventually, running, small_plant

# Dies without warning as the 100th message is handed on, with others on their way.
KILLED_READER = """
import asyncio, os, sys, types
from boilermon import load_config
from boilermon.sources.inbox import Inbox
from boilermon.sources.mqtt.reader import MqttReader

def on_samples(samples):
    print(flush=True)
    if samples and samples[0].value == 100:
        os.kill(os.getpid(), 9)

config = load_config(sys.argv[1])
inbox = Inbox(config.run.state_dir, {"mqtt": types.SimpleNamespace(on_samples=on_samples)})
reader = MqttReader(config.sources[0], config.tags, inbox.listeners["mqtt"], config.plant, "test")
asyncio.run(reader.run())
"""


def opened(folder, checkpoint=None):
    feed = Recorder()
    feed.buffers = ("metal", "pressure")
    inbox = Inbox(folder, {"mqtt": feed})
    inbox.replay(checkpoint)
    return inbox, feed


async def test_a_kill_loses_no_message(tmp_path):
    with Mosquitto(tmp_path) as broker:
        source = f'[[sources]]\nkind = "mqtt"\nurl = "{broker.url}"'
        config = small_plant(tmp_path, f'run.state_dir = "."\n{source}')
        process = await asyncio.create_subprocess_exec(
            sys.executable,
            "-c",
            KILLED_READER,
            tmp_path / "site.toml",
            stdout=asyncio.subprocess.PIPE,
        )
        assert await process.stdout.readline()  # it has subscribed
        with broker.publisher() as publish:
            for value in range(200):
                publish("metal", value)
        assert await process.wait() == -9
        inbox, feed = opened(tmp_path)
        assert feed.values("metal") == list(range(101))
        with running(create_readers(config, inbox.listeners, "test")[0].run()):
            await eventually(lambda: 199 in feed.values("metal"))
        inbox.close()
    assert set(feed.values("metal")) == set(range(200))


def test_only_what_follows_the_committed_checkpoint_comes_again(tmp_path):
    inbox, checkpoints = opened(tmp_path)[0], []
    for value in (1, 2, 3):
        checkpoints.append(inbox.mark_checkpoint({}))
        inbox.listeners["mqtt"].on_samples([Sample("metal", None, value)])
    again = [opened(tmp_path, checkpoint)[1] for checkpoint in checkpoints]
    assert [feed.values("metal") for feed in again] == [[1, 2, 3], [2, 3], [3]]
    assert again[0].samples[0].time_s <= time.time()  # as of its arrival, not of the restart
    inbox.release()
    assert opened(tmp_path)[1].values("metal") == [3]
    last = inbox.mark_checkpoint({})
    inbox.release()
    inbox = opened(tmp_path, last)[0]  # an empty folder must not start the numbers again
    inbox.listeners["mqtt"].on_samples([Sample("metal", None, 4)])
    inbox.close()
    assert opened(tmp_path, last)[1].values("metal") == [4]


def test_format_1_with_a_torn_line_and_a_tag_that_has_left(tmp_path):
    (tmp_path / "inbox").mkdir()
    shutil.copy(Path(__file__).with_name("inbox-1.jsonl"), tmp_path / "inbox" / "1.v1.jsonl")
    metal, pressure = opened(tmp_path)[1].samples
    assert metal == Sample("metal", 1741219200.0, 541.5)
    assert math.isnan(pressure.value) and pressure.is_stored


def test_samples_get_through_when_they_cannot_be_kept(tmp_path):
    inbox, feed = opened(tmp_path / "no such folder")
    inbox.listeners["mqtt"].on_samples([Sample("metal", None, 1)])
    assert feed.values("metal") == [1]
