"""One table, saved in many file forms, must always be read the same."""

import gzip
from datetime import UTC, datetime

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from boilermon import InputError
from boilermon.sources.files import decoding
from tests.sources.files.exports import read, seconds, write

PLAIN = """time,flow,T°
2025-03-16T10:00:00Z,1227.5,-0.25
2025-03-16T10:01:00Z,1229.25,3
2025-03-16T10:02:00Z,1231,4.5
"""
HEADER, BODY = PLAIN.split("\n", 1)
TIMES = seconds("2025-03-16T10:00Z", "2025-03-16T10:01Z", "2025-03-16T10:02Z")
COLUMNS = {"flow": [1227.5, 1229.25, 1231.0], "T°": [-0.25, 3.0, 4.5]}
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


def each_line(change, text=PLAIN):
    return "".join(f"{change(line)}\n" for line in text.splitlines())


FORMS = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN.encode()),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-be"),
    "Windows code page": PLAIN.encode("cp1252"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "blank lines": "\n" + PLAIN.replace("\n", "\n  \n") + ",,\n",
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace(";12", ";1.2"),
    "thousands with spaces": EUROPEAN.replace(";12", ";1\N{NO-BREAK SPACE}2").replace(";-", ";−"),
    "quoted": each_line(lambda line: '"' + line.replace(";", '","') + '"', EUROPEAN),
    "padded": PLAIN.replace(",", " , "),
    "bars": PLAIN.replace(",", "|"),
    "declared separator": "sep=;\n" + EUROPEAN,
    "trailing separator": each_line(lambda line: f"{line},"),
    "title": f"Unit 2, boiler\nExported,2025-04-01 08:00\n\n{PLAIN}",
    "date as title": f"Report\n2025-04-01\n{PLAIN}",
    "groups and units": f",Steam side,Gas side\n{HEADER}\n,t/h,°C\n{BODY}",
    "descriptions": f"{HEADER}\n,Main steam flow,Air inlet\n{BODY}",
    "totals": PLAIN + "Total,3687.75,7.25\n",
    "unnamed time": PLAIN.removeprefix("time"),
    "time last": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "newest first": "\n".join([HEADER, *BODY.splitlines()[::-1]]),
    "joined with its header": PLAIN + PLAIN,
    "date apart from time": "Date," + HEADER + "\n" + BODY.replace("T", ",").replace("Z", ""),
    "time beside every tag": each_line(lambda line: "{0},{1},{0},{2}".format(*line.split(","))),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(tmp_path, form):
    assert read(write(tmp_path, FORMS[form]))[:2] == (TIMES, COLUMNS)


def test_a_plain_file_needs_no_note(tmp_path):
    assert read(write(tmp_path, PLAIN))[2] == ""


@pytest.mark.parametrize("form", ["blank lines", "decimal commas", "title", "quoted"])
def test_the_block_size_does_not_change_the_result(tmp_path, monkeypatch, form):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 70)
    assert read(write(tmp_path, FORMS[form]))[:2] == (TIMES, COLUMNS)


def test_a_workbook_keeps_every_digit_and_a_note_names_the_sheet(tmp_path):
    path = tmp_path / "export.xlsx"
    with xlsxwriter.Workbook(path, {"remove_timezone": True}) as book:
        book.add_worksheet("About").write(0, 0, "Unit 2")
        sheet, as_date = book.add_worksheet("Data"), book.add_format({"num_format": "d/m/yy h:mm"})
        sheet.write_row(2, 1, ["Time", "a"])
        for row, value in enumerate([1.23456789012e-9, "Bad Input", 1.234]):
            sheet.write_datetime(3 + row, 1, datetime.fromtimestamp(TIMES[row], UTC), as_date)
            sheet.write(3 + row, 2, value)
    times, columns, notes = read(path, decimal="comma")
    assert (times, columns) == (TIMES, {"a": [1.23456789012e-9, None, 1.234]})
    assert "'Data'" in notes and "line 5" in notes
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read(path, sheet="Dat")


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_parquet_times_numbers_and_booleans(tmp_path, zone):
    time = pl.from_epoch(pl.Series(TIMES).cast(pl.Int64))
    time = time.dt.replace_time_zone("UTC").dt.convert_time_zone(zone) if zone else time
    narrow = pl.Series([540.1, None, 2.0], dtype=pl.Float32)
    frame = pl.DataFrame({**COLUMNS, "t": time, "on": [True, False, None], "narrow": narrow})
    frame.write_parquet(tmp_path / "export[1].parquet")
    expected = {**COLUMNS, "on": [1.0, 0.0, None], "narrow": [540.1, None, 2.0]}
    assert read(tmp_path / "export[1].parquet")[:2] == (TIMES, expected)


def test_the_configs_tags_identify_the_code_page(tmp_path):
    path = write(tmp_path, PLAIN.replace("flow", "主汽流量").encode("gbk"))
    assert read(path, tags={"主汽流量": "t/h"})[1:] == ({"主汽流量": COLUMNS["flow"]}, "")
    assert "--encoding" in read(path)[2]
    assert "主汽流量" in read(path, encoding="gbk")[1]


def test_an_ambiguous_decimal_mark_is_not_guessed(tmp_path):
    path = write(tmp_path, "time;a\n2025-03-16 10:00;1.234\n2025-03-16 10:01;12\n")
    with pytest.raises(InputError, match=r"line 2: .*'1.234'.*--decimal"):
        read(path)
    assert read(path, decimal="comma")[1] == {"a": [1234, 12]}
    assert read(path, decimal="point")[1] == {"a": [1.234, 12]}


REJECTED = {
    "empty": "",
    "no rows of values": HEADER,
    "no row of tag names": BODY,
    "not a table": b"\x89PNG\r\n\x1a\n\0\0\0\r",
    "gzip data is damaged": gzip.compress(PLAIN.encode())[:-12],
    "Parquet data is damaged": b"PAR1 and no more",
    "not a readable xlsx": b"PK\x03\x04 and no more",
    "old .* or password-protected Excel": b"\xd0\xcf\x11\xe0",
    "characters long": "1," * 3_000_000,
    "line 3: .*quotation mark": PLAIN.replace(",1229", ',"1229'),
    "more cells than the header": PLAIN.replace(".", ","),
    "line 4: '4,5' has a decimal comma": PLAIN.replace(",", ";").replace("4.5", "4,5"),
    "no timestamp.*--time-column": "t,a\n0,1.5\n10,1.6\n20,1.7\n",
    "time of day with no date": "time,a\n8:01,1.5\n8:03,1.6\n",
    "both match the tag 'flow'": PLAIN.replace("T°", "flow"),
    "line 5: a second header": f"{PLAIN}time,T°,flow\n2025-03-16T10:03:00Z,5,1230\n",
    "different times.*--time-column": "from,to,a\n2025-03-16 10:00,2025-03-16 10:05,2\n",
    "differ on which is good.*--good-quality 0": "Tag,Time,Value,Quality\n"
    + "".join(f"a,2025-03-16 10:0{n},1,{n // 2}\n" for n in range(3)),
    "2 dates above.*--date": "Of 16.03.2025,printed 17.03.2025\ntime,a\n8:01,1.5\n8:03,1.6\n",
    "line 6: a second report": "Of 16.3.25\nt,a\n8:01,1\n9:01,1\n23:03,2\nOf 19.3.25\n8:01,3\n",
    "no date and their times run backwards": "16.03.2025\ntime,a\n"
    + "".join(f"{9 - n}:00,1\n" for n in range(5)),
    "repeat a timestamp.*--tag-column": "t,id,x\n"
    + "".join(f"2025-03-16 10:0{n // 3},{n % 3},1\n" for n in range(30)),
}


@pytest.mark.parametrize("message", REJECTED)
def test_an_unreadable_file_is_rejected_with_its_cause(tmp_path, message):
    with pytest.raises(InputError, match=rf"export\.csv: .*{message}"):
        read(write(tmp_path, REJECTED[message]))


@given(
    st.lists(st.tuples(st.integers(0, len(PLAIN)), st.sampled_from('\n",;.:-\0é9 ')), max_size=6)
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, edits):
    text = PLAIN
    for position, character in edits:
        text = text[:position] + character + text[position + 1 :]
    try:
        times, _, _ = read(write(tmp_path_factory.mktemp("damaged"), text))
    except InputError as error:
        assert "export.csv" in str(error)
    else:
        assert times == sorted(set(times))
