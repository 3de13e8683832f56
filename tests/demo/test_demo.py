import json
import os
import signal
import socket
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest

from boilermon.cli.demo import console_port
from boilermon.demo import plant_config
from boilermon.demo.story import HISTORY_H, SCENARIO
from boilermon.simulator import Simulator
from boilermon.simulator.running import START_S
from tests.servers import get, until
from tests.support import boilermon


def api(url, route):
    return json.loads(get(f"{url}api/v1/{route}")[1])


def blows(url):
    return [event for event in api(url, "events?limit=1000")["events"] if event["kind"] == "blow"]


def seconds(record):
    return datetime.fromisoformat(record["time"]).timestamp()


def simulate_truth(blows, end_s):
    """Return the true values of the same plant, blown at the same times."""
    plant, runs = Simulator(plant_config(), SCENARIO, sample_s=10), []
    for blow in blows:
        runs.append(plant.advance(seconds(blow) - 10 - plant.time_s).values)
        assert plant.blow(blow["name"])
    runs.append(plant.advance(end_s + 10 - plant.time_s).values)
    return {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}


def test_the_demo_blows_on_request_matches_the_simulator_and_leaves_no_files(tmp_path):
    command = [sys.executable, "-m", "boilermon", "demo", "--port=0", "--speed=300"]
    with subprocess.Popen(
        [*command, "--duration=600"],
        stdout=subprocess.PIPE,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as demo:
        try:
            url = demo.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:")
            assert "sh_outlet" in get(url)[1]
            done_s = until(lambda: [seconds(e) for e in blows(url) if e["state"] == "done"])[0]
            until(lambda: seconds(api(url, "latest")["assets"][0]) > done_s + 900)
            trends = api(url, "trends?hours=24&fields=psi,xi_u")
            events = blows(url)
            assert api(url, "sootblowing")["control"] == "boilermon"
            names = {asset["asset"] for asset in api(url, "latest")["assets"]}
            assert names >= {"drum", "sh_outlet", "sh3_tube3"}
        finally:
            demo.send_signal(signal.SIGTERM)
        assert demo.stdout.read() == ""
    assert demo.returncode == 0
    assert not list(tmp_path.iterdir())

    request = next(event for event in events if event["state"] == "requested")
    observed = [e for e in events if e["state"] == "observed" and seconds(e) <= done_s + 900]
    assert next(e for e in observed if seconds(e) > seconds(request))["name"] == request["name"]
    assert request["name"] in ("furnace", "sh2")
    true = simulate_truth(observed, done_s + 900)
    assets = {asset["asset"]: asset for asset in trends["assets"]}
    for asset, field, truth, tolerance in (
        ("boiler", "psi", true["psi"], 0.005),
        ("sh2", "xi_u", true["sh2_cleanliness"], 0.015),
    ):
        times_s = [datetime.fromisoformat(time).timestamp() for time in assets[asset]["time"]]
        rows = ((np.array(times_s) - START_S) / 10).astype(int)
        shown = np.array(assets[asset]["fields"][field], float)[rows < len(truth)]
        rows = rows[rows < len(truth)]
        is_live = rows > HISTORY_H * 360
        assert (~is_live).sum() > 50
        if request["name"] == {"boiler": "furnace"}.get(asset, asset):
            assert shown[-1] > shown[is_live][0] + 4 * tolerance
        assert np.sqrt(np.nanmean((shown - truth[rows]) ** 2)) < tolerance


def test_a_busy_port_is_refused_if_asked_for_and_replaced_if_not():
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert console_port(port, or_any=True) == 0
        result = boilermon("demo", "--port", port)
    assert result.returncode == 2
    assert f"--port {port}: cannot listen" in result.stderr
    assert console_port(port, or_any=True) == port


@pytest.mark.parametrize("option", ["--speed=0", "--duration=nan", "--seed=-1"])
def test_impossible_options_are_refused(option):
    result = boilermon("demo", option)
    assert result.returncode == 2
    assert option.partition("=")[0] in result.stderr
