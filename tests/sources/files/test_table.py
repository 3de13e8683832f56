"""Small hand-kept tables, and their error messages."""

import pytest

from boilermon import InputError
from boilermon.sources.files import read_table, table
from tests.sources.files.exports import seconds, write

SURVEY = """Wall survey, spring outage

Tube;Date;Wall_mm;oxide_mm;remark
;;mm;mm;
Süd 1;06.03.2025;5,125;0,2;"thin;
check again"
Süd 2;07.03.2025;6;n/a
Total;;11,125;;
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_hand_kept_table(tmp_path, encoding):
    path = write(tmp_path, SURVEY.encode(encoding))
    survey = read_table(path, ["tube", "wall_mm"], timezone="Europe/Berlin")
    first, second = survey.rows
    assert survey.columns == ["Tube", "Date", "Wall_mm", "oxide_mm", "remark"]
    assert "wall_mm" in survey and "hardness" not in survey
    assert (first.line, first.text("tube"), first.number("wall_mm")) == (5, "Süd 1", 5.125)
    assert first.text("remark") == "thin;\ncheck again"
    assert [second.time_s("date")] == seconds("2025-03-07T00:00+01:00")
    assert second.line == 7
    assert second.optional_number("oxide_mm") is second.optional_number("hardness") is None
    assert "line 4" in " ".join(survey.notes) and "line 8" in " ".join(survey.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,wal_mm\n2025-03-06,5\n", "line 1: .*no column 'wall_mm'. Did you mean 'wal_mm'"),
        ("date,wall_mm,Wall_mm\n2025-03-06,5,6\n", "2 columns are named"),
        ("date,wall_mm\n", "no rows"),
        ("date,wall_mm\n2025-03-06,5,1\n", "line 2: this row has 3 cells"),
        ("date,wall_mm\n2025-03-06,5 mm\n", "line 2: wall_mm: '5 mm' is not a number"),
        ("date,wall_mm\n2025-03-06,nan\n", "line 2: wall_mm: 'nan' is not a number"),
        ("date,wall_mm\n2025-03-06,\n", "line 2: wall_mm: the cell is empty"),
        ("date,wall_mm\n2025-02-30,5\n", "line 2: date: '2025-02-30'"),
        ("date,wall_mm\n06/03/2025,5\n", "line 2: .*more than one way"),
        ("date;wall_mm\n2025-03-06;5,125\n", "line 2: .*a decimal mark or a thousands separator"),
        ("date,wall_mm\n" + "2025-03-06,5\n" * 11, "more than 10 rows"),
    ],
)
def test_errors_name_the_line_and_the_cause(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(table, "MAX_TABLE_ROWS", 10)
    with pytest.raises(InputError, match=message):
        row = read_table(write(tmp_path, text), ["wall_mm"]).rows[0]
        row.number("wall_mm"), row.time_s("date")
