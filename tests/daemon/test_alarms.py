"""A lost source, from the daemon's own clock to every outlet and the operator's answer."""

import json
import signal
import subprocess
import sys

from paho.mqtt import subscribe

from tests.servers import Influx, Mosquitto, free_port, get, until
from tests.support import CONFIGS, boilermon


def test_a_lost_source_is_one_alarm_that_reaches_every_outlet_and_survives_a_restart(tmp_path):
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
        assert "No data come from mqtt" in get(f"http://127.0.0.1:{port}/")[1]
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
