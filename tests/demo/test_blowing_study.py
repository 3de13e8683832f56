import csv

import pytest
from typer.testing import CliRunner

from boilermon.cli.study import app
from boilermon.demo.blowing_study import comparison


def test_the_study_compares_policies_in_closed_loop(monkeypatch):
    """One day is too short to rank the policies. The manual has the full run."""
    monkeypatch.setattr(comparison, "FOULING", ("constant",))
    monkeypatch.setattr(comparison, "POLICIES", ("plant_timers", "best_timers", "economic"))
    done = CliRunner().invoke(app, ["sootblowing", "--days", "1", "--seeds", "1"])
    assert done.exit_code == 0 and "simulation" in done.stderr
    rows = {row["policy"]: row for row in csv.DictReader(done.stdout.splitlines())}
    steam_t = {policy: float(row["steam_t_per_day"]) for policy, row in rows.items()}
    assert steam_t["plant_timers"] == pytest.approx(14.58, rel=0.01)  # the data sheet's sum
    assert 0 < steam_t["economic"] < steam_t["plant_timers"]
    assert all(float(row["fouling_gj_per_day"]) > 0 for row in rows.values())
