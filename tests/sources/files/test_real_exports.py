"""Real historian exports, compared with an independent reading by the standard library."""

import csv
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.sources.files.exports import read, seconds


def rows_of(path, separator=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [row for row in csv.reader(file, delimiter=separator) if row]


def samples(path, **options):
    times, columns, _ = read(path, **options)
    return {
        (tag, time_s): value
        for tag, values in columns.items()
        for time_s, value in zip(times, values, strict=True)
        if value is not None
    }


@pytest.fixture
def folder(shared):
    return shared / "plant-data" / "historian-exports"


@pytest.mark.parametrize(("name", "separator"), [("wincc-hmi-eu", ";"), ("wincc-hmi-us", ",")])
def test_wincc_dates_agree_with_its_numeric_time_column(folder, name, separator):
    path, expected = folder / f"{name}.csv", {}
    for tag, _, value, validity, count, *_ in rows_of(path, separator)[1:]:
        if validity == "1":
            days = timedelta(float(count.replace(",", ".")) / 1e6)
            moment = datetime(1899, 12, 30, tzinfo=UTC) + days
            expected[tag, round(moment.timestamp())] = float(value.replace(",", "."))
    assert samples(path) == expected


def test_grafana_keeps_the_last_reading_of_each_second(folder):
    path = folder / "grafana-long.csv"
    rows = [row for row in rows_of(path, ";")[1:] if row[2] != "null"]
    assert samples(path) == {(tag, seconds(time)[0]): float(value) for tag, time, value in rows}


def test_influxdb_series_are_named_by_the_parts_that_differ(folder):
    path = folder / "influx-annotated.csv"
    assert samples(path) == {
        (f"{row[7]}.{row[10]}", round(seconds(row[5])[0], 3)): float(row[6])
        for row in rows_of(path)[4:]
    }


def test_pi_blocks_keep_their_own_times_through_both_clock_changes(folder):
    path, zone, expected = folder / "pi-datalink-two-blocks.csv", ZoneInfo("America/Chicago"), {}
    _, header, *rows = rows_of(path)
    for column in (0, 3):
        previous = None
        for stamp, value in (row[column : column + 2] for row in rows if row[column]):
            moment = datetime.strptime(f"{stamp}Z", "%d-%b-%y %H:%M:%S%z")
            time_s = moment.replace(tzinfo=zone, fold=stamp == previous).timestamp()
            if value[-1].isdigit() and abs(float(value)) < 1e20:
                expected[header[column + 1], time_s] = float(value)
            previous = stamp
    assert samples(path, timezone="America/Chicago") == expected


def test_a_dcs_report_takes_its_date_from_its_header(shared):
    path = shared / "plant-data" / "reheat-unit-kks" / "report-2min.csv"
    rows = rows_of(path)
    assert samples(path) == {
        (tag, seconds(f"2022-07-20T{row[0]:0>5}Z")[0]): float(value)
        for row in rows[5:]
        for tag, value in zip(rows[1][1:], row[1:], strict=True)
        if value != "*****"
    }


def test_a_real_unsorted_file_equals_its_sorted_copy(shared):
    folder, tags = shared / "plant-data" / "pc-drum-225mw", {"S831": "°F", "DGS3": "t/h"}
    times, columns, notes = read(folder / "plant-as-published.csv.gz", tags=tags)
    assert (times, columns) == read(folder / "plant.csv.gz", tags=tags)[:2]
    assert [times[0], times[-1]] == seconds("2019-12-16T05:20Z", "2020-03-07T23:50Z")
    assert len(times) == 1274 and "625" in notes
