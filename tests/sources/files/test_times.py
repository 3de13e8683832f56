"""Timestamp formats, date orders and time zones."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from boilermon import InputError
from tests.sources.files.exports import read, seconds, write


def export(folder, stamps, name="export.csv"):
    return write(folder, "time;a\n" + "".join(f"{s};{n}\n" for n, s in enumerate(stamps)), name)


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-03-16T14:30:00Z",
        "2025-03-16 14:30",
        "2025-03-16T20:00:00.000+05:30",
        "2025-03-16 10:30:00 -0400",
        "2025-03-16 15:30:00+01",
        "2025-03-16 14:30:00 UTC",
        "2025/3/16 14:30",
        "2025年3月16日 14:30",
        "16.03.2025 14:30:00,000",
        "16.03.25 14:30",
        "16/03/2025 14:30",
        "3/16/2025 2:30:00 PM",
        "16-Mar-25 14:30:00",
        "16 March 2025, 2:30 p.m.",
        "Sun, Mar 16, 2025 14:30",
        "20250316T143000Z",
        "20250316143000",
        "1742135400",
        "1742135400000",
    ],
)
def test_many_formats_of_one_timestamp(tmp_path, stamp):
    assert read(export(tmp_path, [stamp]))[0] == seconds("2025-03-16T14:30Z")


def test_midnight_noon_and_fractions(tmp_path):
    stamps = ["3/16/2025 12:00:00.25 AM", "3/16/2025 12:00 PM", "3/16/2025 24:00", "3/18/2025"]
    assert read(export(tmp_path, stamps))[0] == seconds(
        "2025-03-16T00:00:00.25Z", "2025-03-16T12:00Z", "2025-03-17T00:00Z", "2025-03-18T00:00Z"
    )


def test_spreadsheet_days_are_local_time(tmp_path):
    times, _, notes = read(export(tmp_path, ["45732,5", "45732,500694"]), timezone="Europe/Warsaw")
    assert times == seconds("2025-03-16T12:00+01:00", "2025-03-16T12:01+01:00")
    assert "spreadsheet days" in notes


def test_day_and_month_are_not_guessed(tmp_path):
    path = export(tmp_path, ["06/03/2025 10:00", "06/03/2025 10:01"])
    with pytest.raises(InputError, match=r"line 2: .*'06/03/2025'.*dmy or --date-order mdy"):
        read(path)
    assert read(path, date_order="dmy")[0][:1] == seconds("2025-03-06T10:00Z")
    assert read(path, date_order="mdy")[0][:1] == seconds("2025-06-03T10:00Z")


@pytest.mark.parametrize("later", ["07/03/2025 00:00", "13/03/2025 10:00"])
def test_a_later_row_determines_the_date_order(tmp_path, later):
    assert read(export(tmp_path, ["06/03/2025 23:59", later]))[0][:1] == seconds(
        "2025-03-06T23:59Z"
    )


def test_another_file_determines_the_date_order(tmp_path):
    paths = export(tmp_path, ["03/06/2025 10:00"]), export(tmp_path, ["03/13/2025 10:00"], "b.csv")
    assert read(*paths)[0] == seconds("2025-03-06T10:00Z", "2025-03-13T10:00Z")


def test_contradicting_date_orders_are_refused(tmp_path):
    path = export(tmp_path, ["13/03/2025 10:00", "03/14/2025 10:00"])
    with pytest.raises(InputError, match="different order from other dates"):
        read(path)
    with pytest.raises(InputError, match="line 3: '03/14/2025' is not a date in the order dmy"):
        read(path, date_order="dmy")


@pytest.mark.parametrize("step_s", [600, 3600])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Warsaw", "2025-03-30T01:00Z"),
        ("Europe/Warsaw", "2025-10-26T01:00Z"),
        ("America/Denver", "2025-11-02T08:00Z"),
        ("America/Santiago", "2025-04-06T03:00Z"),  # at midnight
    ],
)
def test_local_time_runs_evenly_through_a_clock_change(tmp_path, zone, change, direction, step_s):
    times = [seconds(change)[0] + n * step_s for n in range(-20, 20)]
    stamps = [f"{datetime.fromtimestamp(t, ZoneInfo(zone)):%Y-%m-%d %H:%M}" for t in times]
    found, columns, _ = read(export(tmp_path, stamps[::direction]), timezone=zone)
    assert (found, columns["a"]) == (times, list(range(40))[::direction])


def test_impossible_and_ambiguous_local_times_are_dropped_with_a_note(tmp_path):
    stamps = ["2025-03-30 02:30", "2025-10-26 01:30", "2025-10-26 02:30", "2025-10-26 03:30"]
    times, _, notes = read(export(tmp_path, stamps), timezone="Europe/Warsaw")
    assert times == seconds("2025-10-26T01:30+02:00", "2025-10-26T03:30+01:00")
    assert "2025-03-30T02:30:00) with a local time that does not exist in Europe/Warsaw" in notes
    assert "2025-10-26T02:30:00) with a local time that occurs twice" in notes


def test_an_offset_overrides_the_time_zone_and_a_missing_zone_is_reported(tmp_path):
    path = export(tmp_path, ["2025-03-16T10:00Z"])
    assert read(path, timezone="Asia/Tokyo")[0] == seconds("2025-03-16T10:00Z")
    assert read(path, timezone=None)[2] == ""
    assert "--timezone" in read(export(tmp_path, ["2025-03-16 10:00"]), timezone=None)[2]


def test_times_of_day_continue_through_midnight_and_follow_date_rows(tmp_path):
    text = "Date,a\n20.07.2022,PV\n23:58,1\n0:00,2\n0:02,3\n25.07.2022,PV\n8:00,4\n8:02,5\n"
    stamps = ("20T23:58", "21T00:00", "21T00:02", "25T08:00", "25T08:02")
    assert read(write(tmp_path, text))[0] == seconds(*(f"2022-07-{stamp}Z" for stamp in stamps))


@pytest.mark.parametrize("stamp", ["Sun Mar 16 15:30:00 CET 2025", "16MAR2025:14:30:00"])
def test_java_and_sas_timestamps(tmp_path, stamp):
    assert read(export(tmp_path, [stamp]))[0] == seconds("2025-03-16T14:30Z")


def test_a_column_headed_utc_is_not_local_time(tmp_path):
    path = write(tmp_path, "Time (UTC),a\n2025-03-16 10:00,1\n")
    assert read(path, timezone="Asia/Tokyo")[0] == seconds("2025-03-16T10:00Z")
