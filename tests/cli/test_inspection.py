"""`boilermon inspection`: importing surveys, amending the journal, and ranking."""

import csv
import io

import pytest
import xlsxwriter
from typer.testing import CliRunner

from boilermon.cli import app
from boilermon.core.errors import InputError
from boilermon.core.records import Output
from boilermon.store import Store
from tests.monitors.tubes.rig import BARE, Rig, until

SERVICE = 'service = { hours = "50000 h", metal_temperature = "500 °C", pressure = "7 MPa(g)" }\n'
TUBE = BARE + SERVICE + 'wall_limit.minimum = "2 mm"\n'


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path, TUBE)
    with rig.path.open("a", encoding="utf-8") as file:
        file.write(TUBE.replace("tubes.t]", "tubes.u]"))
    return rig


def inspection(rig, command, *arguments):
    arguments = ["inspection", command, str(rig.path), *map(str, arguments)]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(io.StringIO(result.stdout))), result.stderr


def survey(rig, text):
    path = rig.path.with_name("survey.csv")
    path.write_text(text, encoding="utf-8")
    return path


def test_a_survey_keeps_the_worst_reading_and_is_entered_once(rig):
    file = survey(
        rig, "Tube;Date;Wall (mm);Oxide (µm)\nT;25.01.2005;3,1;200\nt;25.01.2005;2,9;150\n"
    )
    (row,), _ = inspection(rig, "import", file)
    assert (row["tube"], row["wall_mm"], row["oxide_mm"]) == ("t", "2.9", "0.2")
    assert row["date"].startswith("2005-01-25")
    rows, notes = inspection(rig, "import", file)
    assert rows == [] and "already" in notes


def test_a_workbook_in_inches_takes_its_date_from_the_flag(rig):
    path = rig.path.with_name("survey.xlsx")
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for line, cells in enumerate([["Outage"], ["tube", "wall_in"], ["t", 0.125], ["u", "n/a"]]):
            sheet.write_row(line, 0, cells)
    (row,), _ = inspection(rig, "import", path, "--date", "2005-01-25")
    assert row["wall_mm"] == "3.175"


def test_a_reading_in_two_units_must_agree(rig):
    text = "tube,date,wall_mm,wall_in\nt,2005-01-25,3.18,0.125\n"
    with pytest.raises(InputError, match="line 3: wall_in: it differs"):
        inspection(rig, "import", survey(rig, f"{text}u,2005-01-25,2.5,0.125\n"))
    (row,), _ = inspection(rig, "import", survey(rig, text))
    assert row["wall_mm"] == "3.175"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x,2005-01-25,3", "line 3: tube: the config has no tube 'x'"),
        ("u,2005-01-25,0.125", "line 3: wall_mm: 0.125 mm is not plausible"),
        ("u,2095-01-25,3", "line 3: date: .* is in the future"),
        ("u,2005-01-02,3.2", "entry 1 already has wall_mm = 3 "),
    ],
)
def test_a_bad_survey_adds_nothing(rig, line, message):
    inspection(rig, "add", "survey", "u", "--date", "2005-01-02", "--wall-mm", 3)
    before = rig.config.tube_life.journal.read_bytes()
    with pytest.raises(InputError, match=message):
        inspection(rig, "import", survey(rig, f"tube,date,wall_mm\nt,2005-01-25,3\n{line}\n"))
    assert rig.config.tube_life.journal.read_bytes() == before


def test_withdrawing_and_confirming_only_add_to_the_journal(rig):
    inspection(rig, "add", "replacement", "t", "u", "--date", "2005-01-02", "--note", '=a"\n[b]')
    inspection(rig, "add", "survey", "t", "--date", "2005-02-01", "--oxide-mm", 0.05)
    before = rig.config.tube_life.journal.read_bytes()
    inspection(rig, "withdraw", 2)
    inspection(rig, "confirm", 3)
    assert rig.config.tube_life.journal.read_bytes().startswith(before)
    rows, _ = inspection(rig, "list")
    assert [row["standing"] for row in rows[:3]] == ["in_force", "withdrawn", "confirmed"]
    assert rows[0]["note"] == "'=a\"\n[b]"
    for command, number in (("withdraw", 2), ("withdraw", 4), ("withdraw", 9), ("confirm", 1)):
        with pytest.raises(InputError, match=f"entry {number}"):
            inspection(rig, command, number)


def test_import_can_confirm_a_survey(rig):
    file = survey(rig, "tube,date,oxide_mm\nt,2005-01-25,0.1\n")
    (row,), _ = inspection(rig, "import", file, "--confirmed")
    assert row["standing"] == "confirmed"


def test_rank_names_the_tubes_that_will_not_reach_the_overhaul(rig):
    inspection(
        rig, "import", survey(rig, "tube,date,wall_mm\nt,2005-01-01,3.0\nu,2005-01-01,2.25\n")
    )
    rows, notes = inspection(rig, "rank", "--overhaul", "2007-01-01")
    # 1.25 mm went in 50,000 h, and 0.25 mm may still go.
    assert [(r["tube"], r["reaches_overhaul"]) for r in rows] == [("u", "no"), ("t", "yes")]
    assert float(rows[0]["remaining_life_h"]) == pytest.approx(10_000)
    assert "will not reach it: u." in notes


def test_rank_reads_a_store_in_use_and_applies_newer_entries(rig):
    end = rig.last(until(1000), metal=565, pressure=7)
    state = {rig.monitor.key: rig.monitor.state()}
    with Store(rig.config.run.state_dir, "rig") as store:
        store.commit(
            state | {"engine": {"last_time_s": state["tube:t"]["carry"]["time_s"]}}, Output()
        )
        (first, _), _ = inspection(rig, "rank")
        assert (first["tube"], first["operating_h"]) == ("t", "51000")
        assert float(first["creep_damage"]) == pytest.approx(end["creep_damage"])
        inspection(rig, "add", "replacement", "t", "--date", "2005-06-01")
        assert inspection(rig, "rank")[0][0]["creep_damage"] == "0"
        assert store.engine_state()["tube:t"] == state["tube:t"]
    with pytest.raises(InputError, match="no life counters are saved"):
        inspection(rig, "rank", "--state", rig.path.with_name("elsewhere"))


def test_rank_refuses_damaged_life_counters(rig):
    rig.last(until(1000), metal=565, pressure=7)
    state = rig.monitor.state()
    del state["ledger"]["damage"]
    with Store(rig.config.run.state_dir, "rig") as store:
        store.commit({rig.monitor.key: state}, Output())
    with pytest.raises(InputError, match="saved state of tube t cannot be used"):
        inspection(rig, "rank")


@pytest.mark.parametrize(("hours", "is_provisional"), [(7, True), (48, False)])
def test_rank_notes_a_forecast_based_on_less_than_a_day(rig, hours, is_provisional):
    rig.last(until(hours, step_h=1), metal=565, pressure=7)
    state = rig.monitor.state()
    with Store(rig.config.run.state_dir, "rig") as store:
        engine = {"last_time_s": state["carry"]["time_s"]}
        store.commit({rig.monitor.key: state, "engine": engine}, Output())
    assert ("day's operation: t." in inspection(rig, "rank")[1]) == is_provisional
