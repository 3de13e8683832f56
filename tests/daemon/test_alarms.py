"""The daemon's side of the alarms: lost sources, every output, and operators' actions."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from paho.mqtt import subscribe

from boilermon import Block, Engine
from boilermon.daemon.alarms import AlarmController
from boilermon.monitors.alarms import AlarmMonitor
from boilermon.store.commands import Command
from tests.servers import Influx, Mosquitto, free_port, get, until
from tests.support import CONFIGS, boilermon, op380_with


def test_a_lost_source_is_one_alarm_that_reaches_every_output_and_survives_a_restart(tmp_path):
    site, port = tmp_path / "site.toml", free_port()

    def states():
        status, text = get(f"http://127.0.0.1:{port}/api/v1/alarms")
        alarms = json.loads(text)["alarms"] if status == 200 else []
        return {a["name"]: a["state"] for a in alarms if a["state"] != "normal"}

    def run_until(condition, then=lambda: None):
        process = subprocess.Popen([sys.executable, "-m", "boilermon", "run", site])
        try:
            until(condition)
            then()
        finally:
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0

    def on_broker():
        message = subscribe.simple(
            "boilermon/alarms/mqtt_lost", port=broker.port, hostname="127.0.0.1"
        )
        return json.loads(message.payload)["state"]

    def acknowledge():
        metrics = get(f"http://127.0.0.1:{port}/metrics")[1].splitlines()
        assert any("mqtt_lost" in line and "unacknowledged" in line for line in metrics)
        assert "No data are arriving from source mqtt" in get(f"http://127.0.0.1:{port}/")[1]
        assert (
            boilermon("alarm", "acknowledge", site, "mqtt_lost", "--user", "shift_b").returncode
            == 0
        )
        until(lambda: on_broker() == "acknowledged")

    with Mosquitto(tmp_path) as broker, Influx(tmp_path) as influx:
        site.write_text(f"""
            include = ['{CONFIGS / "op380.toml"}']
            run = {{ state_dir = "state", step = "1 s", wait = "3 s" }}
            http.listen = "127.0.0.1:{port}"
            sources = [{{ kind = "mqtt", url = "{broker.url}", timeout = "2 s" }}]
            sinks = [{{ kind = "influxdb", url = "{influx.url}", database = "plant" }}]
            [alarms]
            mqtt_source = "mqtt"
            rules.mqtt_lost.on_delay = "1 s"
        """)
        run_until(lambda: states() == {"mqtt_lost": "unacknowledged"}, acknowledge)
        run_until(lambda: states() == {"mqtt_lost": "acknowledged"})
        events = influx.rows("plant", "SELECT * FROM event")
    assert [(e["name"], e["state"]) for e in events] == [
        ("mqtt_lost", "raised"),
        ("mqtt_lost", "acknowledged"),
    ]
    assert "shift_b" in events[1]["message"]


def test_the_answer_to_an_action_states_what_was_done(tmp_path):
    config = op380_with(tmp_path)
    monitor = AlarmMonitor(config)
    monitor.alarms["slagging"].status.is_acknowledged = False
    handle = AlarmController(config, lambda: monitor).handlers["alarm act"]
    for verb, expected in {
        "acknowledged": "Acknowledged slagging.",
        "shelved": "Shelved slagging for 2 h.",
        "unshelved": "Unshelved slagging.",
        "out_of_service": "Took slagging out of service.",
        "in_service": "Put slagging back in service.",
    }.items():
        arguments = {"verb": verb, "alarm": "slagging", "reason": "a test", "hours": 2}
        answer, (event,) = handle(Command("alarm act", "anna", arguments))
        assert (answer, event.state) == (expected, verb)


@pytest.mark.parametrize("is_simulator", [True, False])
def test_on_a_simulator_actions_bear_plant_time_but_shelves_run_on_the_wall_clock(
    tmp_path, is_simulator
):
    site = f"""
        sources = [{{ kind = "mqtt", url = "mqtt://unused.invalid" }}]
        triggers = {{ style = "pulse", simulator = {json.dumps(is_simulator)} }}
    """
    config, row_s, wall_s = op380_with(tmp_path, site), 1.7e9, 1.8e9
    engine = Engine(config)
    engine.step(Block(np.array([row_s]), {}))
    controller = AlarmController(config, lambda: engine.alarms)
    events = controller.apply_action("shelved", "slagging", "anna", wall_s, "a test", hours=1)
    assert controller.scan({"mqtt": "refused"}, wall_s + 3599) == []
    events += controller.scan({"mqtt": "refused"}, wall_s + 3660)
    assert [event.state for event in events] == ["shelved", "unshelved", "raised"]
    expected_s = [row_s] * 3 if is_simulator else [wall_s, wall_s + 3660, wall_s + 3660]
    assert [event.time_s for event in events] == expected_s
