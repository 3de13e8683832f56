import re

import polars as pl

from boilermon.core.records import iso_time
from tests.monitors.headers.transients import TRANSIENTS, recording
from tests.support import CONFIGS, boilermon


def test_the_report_gives_the_stress_and_the_life_used_by_a_quench(tmp_path):
    block = recording(TRANSIENTS["spray_overshoot"])
    pl.DataFrame({"time": map(iso_time, block.time_s), **block.tags}).write_csv(tmp_path / "in.csv")
    done = boilermon("replay", CONFIGS / "sh_outlet.toml", tmp_path / "in.csv", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in (
        "beyond its limit at 2026-01-01 00:1",
        "It had 1 quench.",
        "Life used: fatigue 0.1",
    ):
        assert words in report
    assert re.search(r"<td class=number>0\.1\d{3}\xa0%</td>", report)  # in its own column
    assert pl.read_csv(tmp_path / "results.csv")["sh_outlet.hoop_mpa.7"].null_count() == 0
