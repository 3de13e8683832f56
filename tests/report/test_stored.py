"""`boilermon report`, on a store that is held open as a daemon holds it."""

import numpy as np
import pytest

from boilermon import Event, InputError, Output, Series
from boilermon.report.contents import report_sections
from boilermon.report.stored import read_stored_period
from boilermon.store import Store
from tests.support import boilermon, op380_with

HOUR_S, DAY_S = 3600.0, 86400.0
START_S = 1_751_320_800.0  # 2025-07-01 00:00 in Warsaw, two hours ahead of UTC
FLOW, PRESSURE = "10LBA10CF001", "10HAD10CP001"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Five days, of which three are kept. The loss is 0.1 kg/s on the first, 0.5 on the last."""
    folder = tmp_path_factory.mktemp("stored")
    config = op380_with(folder, 'plant.timezone = "Europe/Warsaw"\nrun.retention = "3 d"')
    events = [
        Event(START_S + 1 * HOUR_S, "sensor", FLOW, "frozen", "suspect", ""),
        Event(START_S + 2 * HOUR_S, "sensor", PRESSURE, "noise", "suspect", ""),
        Event(START_S + 3 * HOUR_S, "sensor", PRESSURE, "noise", "cleared", ""),
        Event(START_S + 4 * HOUR_S, "alarm", "boiler", "slagging", "raised", ""),
        Event(START_S + 5 * HOUR_S, "alarm", "boiler", "slagging", "acknowledged", ""),
        # Nothing ever clears these: they have left the config.
        Event(START_S + 6 * HOUR_S, "sensor", "scrapped", "frozen", "suspect", ""),
        Event(START_S + 6 * HOUR_S, "alarm", "boiler", "renamed", "raised", ""),
        Event(START_S + 78 * HOUR_S, "sensor", FLOW, "frozen", "cleared", ""),
        Event(START_S + 121 * HOUR_S, "alarm", "boiler", "dcs_lost", "raised", ""),
    ]
    with Store(config.run.state_dir, "op380", config.run.retention) as store:
        for hour in range(120):
            time_s = START_S + hour * HOUR_S + 60.0 * np.arange(60)
            lost = {"efficiency_lost": 0.01, "fuel_lost_kg_s": 0.1 * (hour // 24 + 1)}
            fields = {name: np.full(60, value) for name, value in lost.items()}
            store.commit({}, Output([Series("boiler", "boiler", time_s, fields)]))
        store.commit({}, Output(events=events))
        yield folder, config


def findings(period):
    return {f.topic: f.text for section in report_sections(period) for f in section.findings}


def test_a_local_day_is_reported_while_the_store_is_in_use(site):
    folder, _ = site
    page = folder / "new/july.html"
    done = boilermon(
        "report", folder / "site.toml", "--from=2025-07-04", "--to=2025-07-05", "--out", page
    )
    assert (done.returncode, done.stderr) == (0, "")
    text = page.read_text("utf-8")
    assert "2025-07-04 00:00 to 2025-07-04 23:59, from the live store" in text
    assert "about 35 t more fuel" in text  # 0.4 kg/s for a day
    assert [path.name for path in page.parent.iterdir()] == ["july.html"]


def test_faults_and_alarms_that_were_open_at_the_start_are_reported(site):
    found = findings(read_stored_period(site[1], START_S + 3 * DAY_S))
    assert found["Instruments"] == f"Check {FLOW} (Main steam flow: frozen, 6 h)."
    assert found["Alarms"].endswith("dcs_lost. Already active at the start: slagging.")
    assert "Input" not in found


def test_a_period_cut_by_retention_is_the_first_finding(site):
    found = findings(read_stored_period(site[1], START_S, START_S + 9 * DAY_S))
    assert next(iter(found)) == "Input"
    assert "cut short by 48 h at its start" in found["Input"]
    assert "run.retention keeps 3 days" in found["Input"]
    assert "4 days at its end: it has no results after 2025-07-05 23:59" in found["Input"]


def test_a_period_without_results_and_a_missing_store_are_refused(site, tmp_path):
    with pytest.raises(InputError, match=r"no results in that period.* to 2025-07-05T21:59:00Z"):
        read_stored_period(site[1], START_S, START_S + DAY_S)
    with pytest.raises(InputError, match="no store here"):
        read_stored_period(op380_with(tmp_path))
    assert not (tmp_path / "state").exists()


def test_a_file_that_is_not_html_is_not_overwritten(site):
    config_file = site[0] / "site.toml"
    done = boilermon("report", config_file, "--out", config_file)
    assert done.returncode == 2 and "is not a page" in done.stderr
    assert config_file.read_text("utf-8").startswith("include")
