"""A source or a sink is one folder and one line in a registry. The examples are in tests/toy."""

import asyncio
import re

import pytest
from typer.testing import CliRunner

from boilermon import Event, InputError, Output
from boilermon.cli import app
from boilermon.config.site.sinks import SINK_KINDS
from boilermon.config.site.sources import SOURCE_KINDS
from boilermon.core.messages import Message
from boilermon.daemon.engine_runner import EngineRunner
from boilermon.daemon.unit import LiveUnit
from boilermon.sinks import DirectWriter, encode_output
from boilermon.store import Store
from tests.servers import eventually, small_plant
from tests.support import op380_with
from tests.toy.sink.writer import TextFileWriter

T0 = 1_741_219_200
SITE = f"""
    run = {{ step = "60 s", settle = "100 ms" }}
    sources = [{{ kind = "ramp", start_s = {T0}, rows = 5 }}]
    sinks = [{{ kind = "textfile", path = "results.txt" }}]
    tags = {{ metal.node = "540", pressure.node = "130" }}
"""


@pytest.fixture(autouse=True)
def _register(monkeypatch):
    monkeypatch.setitem(SOURCE_KINDS.packages, "ramp", "tests.toy.source")
    monkeypatch.setitem(SINK_KINDS.packages, "textfile", "tests.toy.sink")


async def test_rows_pass_from_a_new_source_through_a_unit_to_a_new_sink(tmp_path):
    config, stop = small_plant(tmp_path, SITE), asyncio.Event()
    with Store(config.run.state_dir, config.plant.name) as store:
        unit = LiveUnit(config, store)
        task = asyncio.create_task(unit.run(stop))
        try:
            await eventually(lambda: unit.status.last_row_s == T0 + 240 or task.done())
        finally:
            stop.set()
            await task
    text = (tmp_path / "results.txt").read_text("utf-8")
    found = re.findall(r"(?m)^tube,asset=leg,.*\bt_metal_c=([\d.]+).* (\d+)$", text)
    assert {int(time_ms) / 1000: float(metal_c) for metal_c, time_ms in found} == pytest.approx(
        {T0 + 60 * row: 540 + row for row in range(5)}
    )
    assert "link,asset=ramp,kind=source" in text and "link,asset=textfile,kind=sink" in text


def test_check_describes_and_reads_new_kinds(tmp_path):
    small_plant(tmp_path, SITE)
    done = CliRunner().invoke(app, ["check", str(tmp_path / "site.toml"), "--connect"])
    assert done.exit_code == 0, done.output
    assert "source ramp: 2 tags from a ramp of 5 rows" in done.stdout
    assert "sink textfile: a local file" in done.stdout
    assert re.search(r"metal +ramp +544 +°C", done.stdout)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"540"', '"hot"', r"site\.toml: tags\.metal\.node: must be a whole number"),
        ("metal.node", "metal.topic", r"tags\.metal\.topic: does not apply to source 'ramp'"),
        ("rows = 5", "row = 5", r"site\.toml: sources\[1\]\.row: .* Did you mean 'rows'"),
        (', path = "results.txt"', "", r"site\.toml: sinks\[1\]\.path: is required"),
        ('"ramp"', '"rump"', r"sources\[1\]\.kind: .* 'mqtt', 'opcua', 'ramp'"),
    ],
)
def test_errors_in_new_kinds_name_the_file_and_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        small_plant(tmp_path, SITE.replace(old, new))


def test_a_source_without_a_trigger_link_cannot_carry_blow_requests(tmp_path):
    site = """
        sources = [
            { kind = "mqtt", url = "mqtt://127.0.0.1" },
            { kind = "ramp", start_s = 0, rows = 1, tags = ["none"] },
        ]
        triggers = { source = "ramp", style = "pulse" }
    """
    with pytest.raises(InputError, match=r"triggers\.source: blow requests cannot be sent"):
        op380_with(tmp_path, site)


def test_a_sink_can_have_its_own_format(tmp_path, monkeypatch):
    def encode(plant, output, display):
        return "".join(f"{plant};{event.message}\n" for event in output.events)

    monkeypatch.setattr(TextFileWriter, "encode_output", staticmethod(encode))
    config = small_plant(tmp_path, SITE)
    output = Output(events=[Event(T0, "notice", "leg", "test", "raised", "Hello.")])
    with DirectWriter(config.sinks, "rig") as writer:
        writer.write(output)
    assert (tmp_path / "results.txt").read_text("utf-8") == "rig;Hello.\n"
    assert encode_output(config, output) == {"textfile": "rig;Hello.\n"}


def test_the_daemon_queues_events_in_the_units_of_the_site(tmp_path):
    config = small_plant(tmp_path, SITE + 'http.display_units = "us"')
    message = Message("The metal is at {metal_k:temperature}.", metal_k=873.15)
    with Store(config.run.state_dir, "rig") as store:
        EngineRunner(config, store).record([Event(T0, "notice", "leg", "hot", "raised", message)])
        assert "The metal is at 1,112 °F." in store.unsent("textfile")[1]
