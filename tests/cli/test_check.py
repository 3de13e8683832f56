import io
import re

import pytest
from asyncua import ua

from boilermon.cli import main
from tests.opcua_server import opcua_server
from tests.servers import free_port, small_plant
from tests.support import CONFIGS, boilermon, op380_with


def test_it_lists_what_is_computed_and_what_is_unused(tmp_path):
    small_plant(tmp_path, '[tags]\n"spare\\u001b[2J" = { unit = "K" }')
    done = boilermon("check", tmp_path / "site.toml")
    assert done.returncode == 0
    assert re.search(r"Computed:\n(  .*\n)*  .*creep", done.stdout)
    assert "Unused tags:\n  spare [2J\n" in done.stdout


def test_output_in_a_code_page_without_psi_is_no_traceback(monkeypatch):
    """As it is on Windows, when redirected to a file."""
    monkeypatch.setattr("sys.stdout", stdout := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    monkeypatch.setattr("sys.argv", ["boilermon", "check", str(CONFIGS / "op380.toml")])
    with pytest.raises(SystemExit, match="0"):
        main()
    stdout.seek(0)
    assert "  ?" in stdout.read()


def test_connect_shows_each_tag_and_each_unreachable_source(tmp_path):
    server = opcua_server()
    server.write(space := server.namespace(), {"metal": 551.5})
    site = f"""
        [[sources]]
        kind = "opcua"
        endpoint = "{server.endpoint}"
        namespace = "{space}"
        security = "none"
        [[sources]]
        kind = "mqtt"
        url = "mqtt://127.0.0.1:{free_port()}"
        tags = ["pressure"]
    """
    small_plant(tmp_path, site)
    done = boilermon("check", tmp_path / "site.toml", "--connect", "--wait", 60)
    assert (done.returncode, done.stderr) == (1, "")
    assert re.search(r"metal +opcua +551.5 +°C +\d+ s +good", done.stdout)
    assert re.search(r"pressure +mqtt +- +bar\(g\) +- +no connection", done.stdout)
    assert "Connection refused" in done.stdout and "1 of 2 tags" in done.stdout


def test_connect_checks_the_trigger_nodes_and_writes_none(tmp_path):
    """Field fault: a write is refused for the node's type. It should show before the first blow."""
    server, word = opcua_server(), ua.Variant(7, ua.VariantType.Int16)
    nodes = {"monitor_heartbeat": word, "monitor_control": ua.Variant(True)}
    nodes["request_number"] = ua.Variant(7, ua.VariantType.Byte)
    space = server.namespace()
    server.add_writable(space, {f"boilermon.{name}": value for name, value in nodes.items()})
    server.write(space, {"boilermon.request_group": 1, "boilermon.dcs_state": 0})
    before = server.read(space, [f"boilermon.{name}" for name in nodes])
    groups = ", ".join(f"{g} = {n}" for n, g in enumerate(op380_with(tmp_path).blowers, start=1))
    source = f'kind = "opcua", endpoint = "{server.endpoint}", namespace = "{space}"'
    site = f'sources = [{{ {source}, security = "none" }}]\ntriggers.groups = {{ {groups} }}'
    op380_with(tmp_path, site)
    done = boilermon("check", tmp_path / "site.toml", "--connect", "--wait", 60)
    assert (done.returncode, done.stderr) == (1, "")
    for signal, verdict in {
        "monitor_heartbeat": "Int16 +good",
        "monitor_control": "Boolean +good",
        "request_number": "Byte +needs Int16 or wider",
        "request_group": "Int64 +not writable by this user",
        "request_deadline": "- .*BadNodeIdUnknown",
        "dcs_state": "Int64 +good",
    }.items():
        assert re.search(rf"{signal} +boilermon.{signal} +{verdict}", done.stdout)
    assert server.read(space, before) == before
