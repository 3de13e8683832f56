import re

from boilermon import Engine, Event, Output, Series
from boilermon.report import blows
from boilermon.report.period import Period
from boilermon.report.timeline import Timeline
from tests.monitors.sootblowing.rig import advise, minutes, sawtooth
from tests.support import REPOSITORY, op380_with, read_block


def test_a_day_of_timed_blows_uses_the_steam_of_the_data_sheet(tmp_path):
    manual = (REPOSITORY / "docs/methods/sootblowing.md").read_text("utf-8")
    config = op380_with(tmp_path, re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    block = read_block(REPOSITORY / "replay_data/op380_day.csv.gz")
    period = Period(config, Timeline(block.time_s))
    period.add(Engine(config).step(block))
    section = blows.build_section(period)
    assert section.findings[0].text.startswith("12 blows observed, using 14.6 t of steam;")
    record, outlook = section.parts
    assert [record.rows[0][column] for column in (0, 1, 3)] == ["furnace", "3", "5.4"]
    assert "limit of 82.0 %" in outlook.rows[0][2]


def test_the_blowers_that_did_nothing_are_named(tmp_path):
    config, time_s = op380_with(tmp_path), minutes(30)
    given = {}
    # Each is blown at 8, 16 and 24 h: one in vain, one to good effect, one when clean, one unseen.
    for group, rate, removal, start in (
        ("sh1", 0.008, 0.0, 0.1),
        ("sh2", 0.02, 0.6, 0.0),
        ("eco", 0.0, 0.5, 0.0),
        ("rh1", 0.0, 0.0, float("nan")),
    ):
        given[group], given[f"{group}.running"] = sawtooth(time_s, 8, rate, removal, start)
    fields, events = advise(config, time_s, given)
    period = Period(config, Timeline(time_s))
    period.add(
        Output([Series("blower", f"{g}_blower", time_s, f) for g, f in fields.items()], events)
    )
    summary, ineffective = blows.build_section(period).findings
    assert summary.text.endswith(
        "No gain on a fouled surface: sh1 (3 of 3). Blown while already clean: eco (3 of 3). "
        f"Not measured: {config.display.group_label('rh1')}."
    )
    (notice,) = (event for event in events if event.name == "blower_ineffective")
    assert notice.asset == "sh1" and f"{notice.message} It has not recovered." in ineffective.text


def test_a_group_without_a_label_takes_that_of_its_surface(tmp_path):
    keys = """
        boiler.stages.sh1.label = "Primary superheater"
        boiler.stages.sh2.label = "Platen"
        blowers.sh2.label = "Long lances"
    """
    labels = map(op380_with(tmp_path, keys).display.group_label, ("sh1", "sh2", "eco"))
    assert list(labels) == ["Primary superheater", "Long lances", "eco"]


def test_scores_stored_as_plain_text_are_not_counted_as_successes(tmp_path):
    time_s, text = minutes(1), "Ran 5 min; cleanliness went from 80.0 % to 80.1 %."
    period = Period(op380_with(tmp_path), Timeline(time_s))
    events = [Event(60.0, "blow", "sh1", "sh1", state, text) for state in ("observed", "scored")]
    period.add(Output([Series("blower", "sh1_blower", time_s, {"running": 0 * time_s})], events))
    section = blows.build_section(period)
    assert section.findings[0].text == (
        "1 blow observed; 0 recommended. For the gains of 1 blow stored by an earlier release, "
        "see the list of sootblowing events."
    )
    assert section.parts[0].rows[0][-2:] == ["–", "–"]
