import csv

import pytest

from tests.support import boilermon


def test_the_study_compares_four_policies_in_closed_loop():
    """One day is too short to rank them; docs/sootblowing.md has the full run."""
    done = boilermon("study", "sootblowing", "--days", 1, "--seeds", 1, timeout=900)
    assert done.returncode == 0 and "simulation" in done.stderr
    rows = {
        (row["fouling"], row["policy"]): row for row in csv.DictReader(done.stdout.splitlines())
    }
    assert len(rows) == 8
    steam_t = {key: float(row["steam_t_per_day"]) for key, row in rows.items()}
    assert steam_t["constant", "plant_timers"] == pytest.approx(14.58, rel=0.01)  # the data sheet
    assert 0 < steam_t["constant", "economic"] < steam_t["constant", "plant_timers"]
    assert all(float(row["fouling_gj_per_day"]) > 0 for row in rows.values())
