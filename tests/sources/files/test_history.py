"""Merging files, matching tags, and the notes on what was dropped."""

import polars as pl
import pytest

from boilermon import InputError
from boilermon.sources.files import read_history
from tests.sources.files.exports import read, seconds, write
from tests.support import REPOSITORY


def rows(header, *cells):
    """Each row is its minute, then its cells."""
    return "\n".join([f"time,{header}", *(f"2025-03-16 10:0{row}" for row in cells)]) + "\n"


def test_overlapping_files_merge_and_the_last_value_given_wins(tmp_path):
    first = write(tmp_path, rows("a,b", "2,3,30", "0,1,10", "1,2,20", "3,4,"), "first.csv")
    second = write(tmp_path, rows("c,a", "2,7,", "3,8,4.5", "4,9,5"), "second.csv")
    times, columns, notes = read(first, second)
    assert times == seconds(*(f"2025-03-16T10:0{minute}Z" for minute in range(5)))
    assert columns == {
        "a": [1, 2, 3, 4.5, 5],
        "b": [10, 20, 30, None, None],
        "c": [None, None, 7, 8, 9],
    }
    assert "Merged 2 rows" in notes and "1 timestamp (first: 2025-03-16T10:03:00Z)" in notes


def test_an_unsorted_file_with_duplicate_rows_equals_its_sorted_copy(tmp_path):
    recording = REPOSITORY / "replay_data" / "op380_day.csv.gz"
    frame = pl.read_csv(recording, infer_schema=False)
    pl.concat([frame[700:], frame[:800]]).write_csv(tmp_path / "unsorted.csv")
    tags = {"10LBA10CT001": "°C", "10LBA10CF001": "t/h"}
    times, columns, notes = read(tmp_path / "unsorted.csv", tags=tags)
    assert times == seconds(*frame["time"])
    assert columns == {tag: frame[tag].cast(pl.Float64).to_list() for tag in tags}
    assert "sorted the rows by time: found 1 row" in notes and "Merged 100 rows" in notes


@pytest.mark.parametrize(
    "word",
    [
        "I/O Timeout",
        "[-11059] No Good Data",
        "#VALUE!",
        "*****",
        "4.88399E+30",
        "inf",
        "NaN",
        "Off",
    ],
)
def test_state_words_and_garbage_are_missing(tmp_path, word):
    _, columns, notes = read(write(tmp_path, rows("a", "0,1.5", f"1,{word}", "2,2.5")))
    assert columns == {"a": [1.5, None, 2.5]}
    assert "line 3" in notes and repr(word) in notes


def test_on_and_off_count_for_a_switch_only(tmp_path):
    path = write(tmp_path, rows("blower,t", "0,ON,Off", "1,false,Off"))
    _, columns, _ = read(path, tags={"blower": "state", "t": "°C"})
    assert columns == {"blower": [1, 0], "t": [None, None]}


def test_ragged_rows_are_reported(tmp_path):
    text = rows("a,b", "0,1,10", "1,2", "2,1,234.5,30", "3,4,40") + "junk,5,50\n2025-03-16 10:05,6"
    _, columns, notes = read(write(tmp_path, text))
    assert columns == {"a": [1, 2, 4], "b": [10, None, 40]}
    for line in (3, 4, 6, 7):
        assert f"line {line}" in notes


def test_a_damaged_first_timestamp_and_a_nameless_column_are_reported(tmp_path):
    _, columns, notes = read(write(tmp_path, rows("a,", "x,1,7", "1,2,8", "2,3,9")))
    assert columns == {"a": [2, 3]}
    assert "dropped 1 row with no readable timestamp (first: line 2" in notes
    assert "column 3" in notes


def test_tags_match_despite_case_and_units_and_missing_ones_are_named(tmp_path):
    path = write(tmp_path, rows("FLOW,t_out [°F],p (bar),other", "0,1,2,3,4"))
    tags = {"flow": "t/h", "t_out": "°C", "p": "bar(g)", "level": "mm"}
    _, columns, notes = read(path, tags=tags)
    assert columns == {"flow": [1], "t_out": [2], "p": [3]}
    assert "1 tag of the config: level" in notes
    assert "gives t_out in °F" in notes and "gives p in" not in notes


def test_values_of_bad_quality_are_dropped_with_a_note(tmp_path):
    path = write(tmp_path, rows("a,a.Quality", "0,1,Bad"))
    _, columns, notes = read(path, tags={"a": "t/h"})
    assert columns == {"a": [None]} and "dropped 1 value whose quality is not good" in notes


def test_a_file_of_another_plant_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"none of the config's tags.*'FT_101'"):
        read(write(tmp_path, rows("FT_101", "0,1")), tags={"FT101": "t/h"})


def test_a_period_includes_its_start_but_not_its_end(tmp_path):
    paths = [write(tmp_path, rows("a", "0,1", "1,2", "2,3", "3,4"))]
    start_s, inside_s, end_s = seconds(*(f"2025-03-16T10:0{minute}Z" for minute in (1, 2, 3)))
    assert read_history(paths, start_s=start_s, end_s=end_s).time_s.tolist() == [start_s, inside_s]
    with pytest.raises(InputError, match="run from 2025-03-16T10:00:00Z"):
        read_history(paths, start_s=end_s + 1)


def test_options_choose_the_header_and_the_time_column(tmp_path):
    text = "from,to,A1\nStart,End,Steam flow\n2025-03-16 10:00,2025-03-16 10:01,5\n"
    times, columns, _ = read(write(tmp_path, text), header_line=2, time_column="End")
    assert (times, columns["Steam flow"]) == (seconds("2025-03-16T10:01Z"), [5])
