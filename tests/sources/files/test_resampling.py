"""Sample and hold in long-format and change-only files: when a value is held, and when not."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from boilermon import InputError, load_config
from boilermon.sources.files import decoding, merging, read_history
from tests.sources.files.exports import read, seconds, write
from tests.support import REPOSITORY

START_S = seconds("2025-03-16T00:00Z")[0]
TAGS = {"a": "t/h", "b": "°C"}


def long(folder, samples, zone=UTC):
    """Each sample is seconds from the start, a tag and a value."""
    rows = [f"{datetime.fromtimestamp(START_S + s, zone):%F %T},{t},{v}" for s, t, v in samples]
    return write(folder, "\n".join(["time,tag,value", *rows]) + "\n")


def busy(minutes):
    """Return samples of a tag that changes every minute, which shows that the historian runs."""
    return [(60 * minute, "a", 1 + minute % 2) for minute in minutes]


def test_a_bad_sample_ends_the_hold(tmp_path):
    samples = [*busy(range(30)), (0, "b", 5), (600, "b", "I/O Timeout"), (1200, "b", 6)]
    assert read(long(tmp_path, samples), tags=TAGS)[1]["b"] == [5] * 10 + [None] * 10 + [6] * 10


def test_a_bad_sample_after_a_good_one_of_the_same_time_ends_the_hold_too(tmp_path):
    samples = [*busy(range(30)), (0, "b", 5), (0, "b", "Bad")]
    assert read(long(tmp_path, samples), tags=TAGS)[1]["b"] == [5] + [None] * 29


def test_a_stop_of_the_logger_ends_every_hold(tmp_path):
    samples = [*busy(range(30)), (0, "b", 5), (90, "$RT_OFF$", 0)]
    assert read(long(tmp_path, samples), tags=TAGS)[1]["b"] == [5] * 2 + [None] * 28


def test_no_value_is_held_across_an_outage_without_a_longer_hold(tmp_path):
    path = long(tmp_path, [*busy([*range(30), *range(90, 120)]), (0, "b", 5)])
    _, columns, notes = read(path, tags=TAGS)
    assert columns["b"] == [5] * 30 + [None] * 30
    assert "1 outage with no samples" in notes
    assert "61 min in total (first: after 2025-03-16T00:29:00Z)" in notes
    assert read(path, tags=TAGS, hold="3h")[1]["b"] == [5] * 120
    assert read(path, tags=TAGS, hold="0s")[1]["b"] == [5] + [None] * 59


@pytest.mark.parametrize(("last", "held_rows"), [(7, 480), (0, 600)])
def test_a_tag_without_samples_is_held_eight_hours_unless_it_is_zero(tmp_path, last, held_rows):
    samples = [*busy(range(603)), *((60 * n, "b", v) for n, v in enumerate([4, 5, 6, last]))]
    _, columns, notes = read(long(tmp_path, samples), tags=TAGS)
    assert columns["b"].count(last) == held_rows
    assert ("b had no new sample" in notes) == bool(last)


def test_a_periodic_tag_is_held_until_its_next_sample_is_due(tmp_path):
    steady = [(60 * minute, "a", 1) for minute in range(24)]
    slow = [(180 * n, "b", n) for n in range(8) if n != 6]
    path = long(tmp_path, steady + slow)
    assert read(path, tags=TAGS)[1]["b"] == [n if n != 6 else None for n in range(8) for _ in "abc"]
    assert read(path)[1]["b"][:4] == [0, None, None, 1]


def test_scattered_times_become_regular_rows_and_keep_a_short_pulse(tmp_path):
    samples = [(60 * n + 5 * k, tag, n) for n in range(9) for k, tag in enumerate("abcd", 1)]
    samples += [(1, "on", 0), (130, "on", 1), (135, "on", 0)]
    tags = {**dict.fromkeys("abcd", "t/h"), "on": "state"}
    times, columns, notes = read(long(tmp_path, samples), tags=tags)
    assert times == [START_S + 60 * n for n in range(1, 9)] and "every 1 min" in notes
    assert columns["a"] == columns["d"] == list(range(8))
    assert columns["on"] == [0, 0, 1, 0, 0, 0, 0, 0]


def test_a_value_from_before_the_period_is_held_into_it(tmp_path):
    path = long(tmp_path, [*busy(range(30)), (0, "b", 5)])
    assert next(read_history([path], start_s=START_S + 600).blocks()).tags["b"][0] == 5


def test_empty_cells_of_a_wide_file_are_missing_unless_hold_is_given(tmp_path):
    rows = [f"2025-03-16 10:0{n},1,{b}" for n, b in enumerate([5, "", "", 6, 7, "", "Bad", ""])]
    path = write(tmp_path, "\n".join(["time,a,b", *rows]))
    _, columns, notes = read(path)
    assert columns["b"] == [5, None, None, 6, 7, None, None, None] and "--hold" in notes
    assert read(path, hold="1h")[1]["b"] == [5, 5, 5, 6, 7, 7, None, None]


def test_a_span_that_would_make_billions_of_rows_is_refused(tmp_path):
    path = long(tmp_path, [(0, "a", 1), (3e8, "a", 2)])
    with pytest.raises(InputError, match="would make 3,000,000,000 rows"):
        read(path, hold="20 y", step="100ms")


@pytest.mark.parametrize("by_tag", [False, True])
@pytest.mark.parametrize("change", ["2025-03-30T01:00Z", "2025-10-26T01:00Z"])
def test_a_long_file_runs_evenly_through_a_clock_change(tmp_path, monkeypatch, change, by_tag):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 500)
    times = [seconds(change)[0] + 600 * n for n in range(-15, 15)]
    samples = [(time_s - START_S, tag, n) for n, time_s in enumerate(times) for tag in "ab"]
    samples.sort(key=lambda sample: by_tag and sample[1])
    path = long(tmp_path, samples, ZoneInfo("Europe/Warsaw"))
    expected = {"a": list(range(30)), "b": list(range(30))}
    assert read(path, timezone="Europe/Warsaw")[:2] == (times, expected)


def changes(frame):
    return frame.with_columns(
        pl.when(pl.col(tag).ne_missing(pl.col(tag).shift())).then(pl.col(tag).fill_null("Bad"))
        for tag in frame.columns[1:]
    )


def melted(frame):
    return frame.unpivot(index="time", variable_name="tag")


FORMS = {
    "long": melted,
    "long, shuffled": lambda frame: melted(frame).sample(fraction=1, shuffle=True, seed=1),
    "changes, wide": changes,
    "changes, long": lambda frame: melted(changes(frame)).drop_nulls().sort("time"),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_of_a_recording_give_the_engine_the_same_rows(tmp_path, monkeypatch, form):
    """A day with a lost sensor and an outage of the historian."""
    wide = pl.read_csv(REPOSITORY / "replay_data" / "op380_trip.csv.gz", infer_schema=False)[:1440]
    is_lost = pl.int_range(pl.len()).is_between(300, 344)
    wide = wide.with_columns(pl.when(~is_lost).then("10HNA20CQ001"))
    assert (wide["10HNA20CQ001"].null_count(), wide["10LBA10CF001"].null_count()) == (45 + 12, 12)
    FORMS[form](wide).write_csv(tmp_path / "form.csv")
    monkeypatch.setattr(merging, "WINDOW_CELLS", 20_000)
    tags = load_config(REPOSITORY / "config" / "op380.toml").tags
    history = read_history([tmp_path / "form.csv"], tags={n: tag.unit for n, tag in tags.items()})
    (block,) = history.blocks()
    assert block.time_s.tolist() == seconds(*wide["time"])
    for tag in tags:
        np.testing.assert_array_equal(block.tags[tag], wide[tag].cast(pl.Float64), tag)
