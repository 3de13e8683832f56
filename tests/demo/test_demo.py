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
from boilermon.demo.story import HISTORY_H, STORY
from boilermon.simulator import Simulator
from boilermon.simulator.running import START_S
from tests.servers import get, until
from tests.support import boilermon


def latest(url):
    assets = json.loads(get(f"{url}api/v1/latest")[1])["assets"]
    hour = (datetime.fromisoformat(assets[0]["time"]).timestamp() - START_S) / 3600
    return hour, {asset["asset"]: asset["fields"] for asset in assets}


def test_the_demo_shows_sootblows_as_they_really_are_and_leaves_nothing_behind(tmp_path):
    command = [sys.executable, "-m", "boilermon", "demo", "--port=0", "--speed=1000"]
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
            until(lambda: latest(url)[0] > 5.0)
            trends = json.loads(get(f"{url}api/v1/trends?hours=24&fields=psi,xi_u")[1])
            assert latest(url)[1].keys() >= {"drum", "sh_outlet", "sh3_tube3"}
            assert json.loads(get(f"{url}api/v1/events")[1])["events"]
        finally:
            demo.send_signal(signal.SIGTERM)
        assert demo.stdout.read() == ""
    assert demo.returncode == 0
    assert not list(tmp_path.iterdir())

    true = Simulator(plant_config(), STORY, sample_s=10).advance(5 * 3600).values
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
        assert np.ptp(shown[is_live]) > 5 * tolerance
        assert np.sqrt(np.nanmean((shown - truth[rows]) ** 2)) < tolerance


def test_a_busy_port_is_refused_if_asked_for_and_passed_over_if_not():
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
