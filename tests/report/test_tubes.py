import numpy as np
import pytest

from boilermon.core.records import Output, Series
from boilermon.report import tubes
from boilermon.report.period import Period
from boilermon.report.timeline import Timeline
from tests.monitors.tubes.rig import BARE, START_S, Rig, until


def section(tmp_path, overhaul, **tags):
    rig = Rig(tmp_path, BARE, f'max_hold = "2 h"\nnext_overhaul = {overhaul}\n')
    hours = until(48, 0, 1)
    period = Period(rig.config, Timeline(START_S + 3600 * hours))
    period.add(Output([Series("tube", "t", period.timeline.time_s, rig.run(hours, **tags))]))
    return tubes.build_section(period)


def test_the_findings_give_life_limit_and_overhaul(tmp_path):
    life, checks = section(tmp_path, "2020-01-01", metal=565, pressure=7).findings
    assert "210,000 operating hours left until creep ends its life (81,000 on" in life.text
    assert "May not reach the next overhaul: t." in life.text and life.needs_attention
    assert "Over the allowable stress: t (100 % of rows)" in checks.text


def test_a_tube_never_seen_gets_no_life(tmp_path):
    result = section(tmp_path, "2020-01-01", metal=np.nan, pressure=7)
    assert "No life could be forecast" in result.findings[0].text and not result.key_figures
    assert result.parts[0].rows[0][-1] == "unknown"


@pytest.mark.parametrize(
    ("damage", "used"),
    [([0.30, 0.31, 0.325], "2.5 %"), ([0.3, 0.0, 0.4], "–")],
    ids=["kept", "new"],
)
def test_life_used_in_the_period_is_the_rise_unless_the_tube_was_replaced(tmp_path, damage, used):
    time_s = START_S + 3600.0 * np.arange(3)
    period = Period(Rig(tmp_path, BARE, "").config, Timeline(time_s))
    fields = {"creep_damage": np.array(damage), "remaining_life_h": np.full(3, 1e4)}
    period.add(Output([Series("tube", "t", time_s, fields)]))
    result = tubes.build_section(period)
    table = result.parts[0]
    assert table.rows[0][table.columns.index("In this period")] == used
    assert (f"In this period t used the most: {used}" in result.findings[0].text) == (used != "–")
