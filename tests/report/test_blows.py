import re

from boilermon import Engine
from boilermon.report import blows
from boilermon.report.period import Period
from boilermon.report.timeline import Timeline
from tests.support import REPOSITORY, op380_with, read_block


def test_a_day_of_timers_is_booked_as_on_the_data_sheet_with_the_manuals_settings(shared, tmp_path):
    manual = (REPOSITORY / "docs/sootblowing.md").read_text("utf-8")
    config = op380_with(tmp_path, re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    block = read_block(shared / "op380/fortnight.csv.gz")[:1440]
    period = Period(config, Timeline(block.time_s))
    period.add(Engine(config).step(block))
    section = blows.section(period)
    assert section.findings[0].text.startswith("12 blows seen, on 14.6 t of steam;")
    record, outlook = section.parts
    assert [record.rows[0][column] for column in (0, 1, 3)] == ["furnace", "3", "5.4"]
    assert "limit of 82 %" in outlook.rows[0][2]
