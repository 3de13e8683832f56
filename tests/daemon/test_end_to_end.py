"""The daemon as a process, between real servers."""

import gzip
import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import islice

import numpy as np
import polars as pl
import pytest

from boilermon import InputError, load_config
from boilermon.store import Store
from tests.opcua_server import opcua_server
from tests.servers import DEADLINE_S, Influx, Mosquitto, free_port, get, until
from tests.support import CONFIGS, REPOSITORY, boilermon, read_block

ROWS, STOP_AT, MQTT_LAG = 240, 120, 7
ON_MQTT = ("10HAH", "10HN")


@contextmanager
def daemon(site, port):
    with (site.parent / "daemon.log").open("a") as log:
        process = subprocess.Popen([sys.executable, "-m", "boilermon", "run", site], stderr=log)
    try:
        until(
            lambda: process.poll() is not None or get(f"http://127.0.0.1:{port}/readyz")[0] == 200
        )
        assert process.poll() is None, (site.parent / "daemon.log").read_text()
        yield process
    finally:
        process.kill()
        process.wait()


def test_live_results_in_influxdb_equal_a_replay_across_a_restart(tmp_path):
    recording, site, port = tmp_path / "rows.csv", tmp_path / "site.toml", free_port()
    with gzip.open(REPOSITORY / "replay_data" / "op380_day.csv.gz", "rt") as file:
        recording.write_text("".join(islice(file, ROWS + 1)))
    rows, server = read_block(recording), opcua_server()
    on_opcua = [tag for tag in rows.tags if not tag.startswith(ON_MQTT)]
    server.write(space := server.namespace(), dict.fromkeys(on_opcua, 0.0))  # stamped today

    def to_opcua(row):
        server.write(space, {t: float(rows.tags[t][row]) for t in on_opcua}, rows.time_s[row])

    def to_mqtt(row):
        for tag in rows.tags.keys() - on_opcua:
            publish(f"unit10/{tag}", {"value": rows.tags[tag][row], "time": rows.time_s[row]})

    with Mosquitto(tmp_path) as broker, Influx(tmp_path) as influx, broker.publisher() as publish:
        site.write_text(f"""
            include = ['{CONFIGS / "op380.toml"}']
            run = {{ state_dir = "state", step = "60s", settle = "2 s", wait = "60 s" }}
            http.listen = "127.0.0.1:{port}"
            [[sources]]
            kind = "opcua"
            endpoint = "{server.endpoint}"
            namespace = "{space}"
            security = "none"
            timeout = "60 s"
            [[sources]]
            kind = "mqtt"
            url = "{broker.url}"
            topic = "unit10/{{tag}}"
            tags = {json.dumps([f"{prefix}*" for prefix in ON_MQTT])}
            [[sinks]]
            kind = "influxdb"
            url = "{influx.url}"
            database = "plant"
        """)
        with daemon(site, port) as process:
            for row in range(STOP_AT):  # MQTT falls behind
                to_opcua(row)
                if row >= MQTT_LAG:
                    to_mqtt(row - MQTT_LAG)
                time.sleep(0.01)
            until(lambda: influx.rows("plant", "SELECT * FROM tube LIMIT 1"))
            with pytest.raises(InputError, match="another boilermon"):
                Store(tmp_path / "state", "op380")
            process.send_signal(signal.SIGTERM)
            assert process.wait(DEADLINE_S) == 0
        for row in range(STOP_AT - MQTT_LAG, STOP_AT + 40):  # and gets ahead while we are away
            to_mqtt(row)
        with daemon(site, port) as process:
            for row in range(STOP_AT, ROWS):
                to_opcua(row)
                if row == STOP_AT + 20:
                    publish("unit10/10HAH32CT101", {"value": 700, "time": "2099-01-01T00:00:00Z"})
                if row + 40 < ROWS:
                    to_mqtt(row + 40)
                time.sleep(0.01)
            last_row = f"SELECT * FROM tube WHERE time = {int(rows.time_s[-1])}s"
            until(lambda: influx.rows("plant", last_row))
            process.send_signal(signal.SIGINT)
            assert process.wait(DEADLINE_S) == 0
        live = {
            kind: influx.rows("plant", f"SELECT * FROM {kind}")
            for kind in ("boiler", "stage", "tube")
        }

    done = boilermon("replay", site, recording, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    replay = pl.read_csv(tmp_path / "out" / "results.csv", infer_schema_length=None)
    config = load_config(site)
    wanted = [("boiler", "boiler", field) for field in ("psi", "efficiency")]
    wanted += [
        ("stage", stage, field) for stage in config.boiler.stages for field in ("xi", "xi_u")
    ]
    wanted += [
        ("tube", tube, field) for tube in config.tubes for field in ("creep_damage", "t_metal_c")
    ]
    for kind, asset, field in wanted:
        points = {p["time"] / 1000: p[field] for p in live[kind] if p["asset"] == asset}
        assert points.keys() <= set(rows.time_s)
        values = np.array([points.get(time_s) for time_s in rows.time_s], dtype=float)
        expected = replay[field if kind == "boiler" else f"{asset}.{field}"].to_numpy()
        assert np.isfinite(expected).mean() > 0.8
        np.testing.assert_allclose(values, expected, rtol=1e-6, err_msg=f"{asset} {field}")
    logs = [json.loads(line) for line in (tmp_path / "daemon.log").read_text().splitlines()]
    assert "error" not in {log["level"] for log in logs}
