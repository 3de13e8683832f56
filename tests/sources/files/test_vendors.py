"""One recording in each historian's export format. FT1 is bad at the second timestamp."""

from datetime import UTC, datetime

import polars as pl
import pytest
import xlsxwriter

from boilermon import InputError
from tests.sources.files.exports import read, seconds, write

TIMES = seconds(*(f"2025-03-16T10:0{minute}Z" for minute in range(3)))
COLUMNS = {"FT1": [1.5, None, 3.5], "TT2": [10.25, 20.25, 30.25]}
TAGS = {"FT1": "t/h", "TT2": "°C"}


def long(header, row, good="", bad="", lost="9.5"):
    lines = [
        row.format(
            tag=tag,
            t=datetime.fromtimestamp(time_s, UTC),
            ms=int(time_s * 1000),
            value=value or lost,
            q=good if value else bad,
        )
        for tag, values in COLUMNS.items()
        for time_s, value in zip(TIMES, values, strict=True)
    ]
    return "\n".join([header, *lines]) + "\n"


def wide(header, row, good="", bad="", lost="9.5"):
    lines = [
        row.format(
            t=datetime.fromtimestamp(time_s, UTC), a=a or lost, b=b, q=good if a else bad, ok=good
        )
        for time_s, a, b in zip(TIMES, *COLUMNS.values(), strict=True)
    ]
    return "\n".join([header, *lines]) + "\n"


ROW = "{tag},{t:%F %T},{value},{q}"
PAIRS = "{t:%F %T},{a},{t:%F %T},{b}"
ANNOTATED = "#group,false,false,true,false,false,true,true,true\n#default,_result,,,,,,,\n"
EXPORTS = {
    "PI archive": long(
        "tag,time,value,status,questionable,substituted",
        "{tag},{t:%d-%b-%y %T},{value},{q},False,False",
        *("0", "-246"),
    ),
    "PI states": long("Tag,Timestamp,Value", "{tag},{t:%F %T},{value}", lost="I/O Timeout"),
    "PI Web API": long(
        "Name,Timestamp,Value,UnitsAbbreviation,Good,Questionable",
        "{tag},{t:%FT%T}.0000000Z,{value},,{q},False",
        *("True", "False"),
    ),
    "PI DataLink, names above": wide(
        "FT1,,TT2,\nTimestamp,Value,Timestamp,Value", PAIRS, lost="Bad Input"
    ),
    "PI DataLink, names over times": wide("FT1,,TT2", PAIRS, lost="Shutdown"),
    "PI DataLink, counts": wide(
        ",FT1,,TT2\nNumber of Values:,3,Number of Values:,3", PAIRS, lost="Comm Fail"
    ),
    "Wonderware": long(
        "DateTime,TagName,Value,vValue,Quality,QualityDetail,OPCQuality",
        "{t:%F %T}.0000000,{tag},{value},{value},{q}",
        *("0,192,192", "1,24,0"),
    ),
    "Wonderware, brief": long("TagName,DateTime,Value,Quality", ROW, "0", "1", lost="NULL"),
    "IP.21": long(
        "NAME\tIP_TREND_TIME\tIP_TREND_VALUE\tIP_TREND_QSTATUS",
        "{tag}\t{t:%d-%b-%y %T}.0\t{value}\t{q}",
        *("Good", "Suspect"),
    ),
    "Ignition": long(
        "tagpath,intvalue,floatvalue,dataintegrity,t_stamp", "{tag},,{value},{q},{ms}", "192", "0"
    ),
    "Proficy": long("[Data]\nTagname,TimeStamp,Value,DataQuality", ROW, "Good NonSpecific", "Bad"),
    "Proficy, per cent": long("tagname,timestamp,value,quality", ROW, "100", "0"),
    "PHD": long("Tag Name,Timestamp,Value,Confidence", ROW, "100", "-1"),
    "WinCC archive": long("ValueName,Timestamp,RealValue,Quality", ROW, "128", "28"),
    "WinCC trend": wide(
        '"FT1 Time";"FT1 ValueY";"TT2 Time";"TT2 ValueY"', PAIRS.replace(",", ";"), lost="###"
    ).encode("utf-16"),
    "OPC UA": long("NodeId,SourceTimestamp,Value,StatusCode", ROW, "0x00000000", "0x80310000"),
    "OPC DA": long("Item,Time,Value,Q", ROW, "192", "64"),
    "FactoryTalk": long(
        "Date,Time,Millitm,Tagname,Value,Status", "{t:%m/%d/%Y,%T},0,{tag},{value},{q}", bad="E"
    ),
    "InfluxDB 1": long("name,time,tag,value", "plant,{ms}000000,{tag},{value}", lost=""),
    "InfluxDB 1, grouped": long("name,tags,time,value", "plant,tag={tag},{ms},{value}", lost=""),
    "InfluxDB 2": long(
        f"{ANNOTATED},result,table,_start,_time,_value,_field,_measurement,tag",
        ",,0,2025-01-01T00:00:00Z,{t:%FT%TZ},{value},value,plant,{tag}",
        lost="",
    ),
    "InfluxDB 2, pivoted": wide(
        ",result,table,_start,_time,_measurement,FT1,TT2",
        ",,0,2025-01-01T00:00:00Z,{t:%FT%TZ},plant,{a},{b}",
        lost="",
    ),
    "Grafana": long('sep=;\n"Series";"Time";"Value"', '"{tag}";"{t:%FT%TZ}";{value}', lost="null"),
    "Chinese": long("测点,时间,数值,质量", ROW, "好", "坏").encode("gbk"),
    "Polish": long("Zmienna,Czas,Wartość", "{tag},{t:%F %T},{value}", lost="").encode("utf-16"),
    "unknown words": long("Quando,Segnale,Misura", "{t:%F %T},{tag},{value}", lost=""),
    "named qualities": wide("t,FT1,TT2,FT1_Q,TT2_Q", "{t:%F %T},{a},{b},{q},{ok}", "192", "0"),
    "value and quality": wide(
        "t,FT1.Value,FT1.Quality,TT2.Value,TT2.Quality",
        "{t:%F %T},{a},{q},{b},{ok}",
        *("Good", "Uncertain"),
    ),
    "bare statuses": wide("t,FT1,Status,TT2,Status", "{t:%F %T},{a},{q},{b},{ok}", "Good", "Bad"),
    "qualities below names": wide(
        ",FT1,,TT2,\nTime,Value,Quality,Value,Quality", "{t:%F %T},{a},{q},{b},{ok}", "Good", "Bad"
    ),
    "qualities below repeated names": wide(
        ",FT1,FT1,TT2,TT2\nTime,Value,Quality,Value,Quality",
        "{t:%F %T},{a},{q},{b},{ok}",
        *("192", "0"),
    ),
    "triples": wide(
        "FT1,,,TT2,,\nTime,Value,Quality,Time,Value,Quality",
        "{t:%F %T},{a},{q},{t:%F %T},{b},{ok}",
        *("Good", "Bad"),
    ),
    "shift report": wide("Date: 16.03.2025\nTime,FT1,TT2\n,T/H,DEGC", "{t:%R},{a},{b}", lost="***"),
}


@pytest.mark.parametrize("tags", [None, TAGS], ids=["all", "config"])
@pytest.mark.parametrize("export", EXPORTS)
def test_every_historians_export_gives_the_same_table(tmp_path, export, tags):
    assert read(write(tmp_path, EXPORTS[export]), tags=tags)[:2] == (TIMES, COLUMNS)


def test_long_workbook_and_parquet(tmp_path):
    frame = pl.read_csv(long("Tag,Time,Value,Quality", ROW, 192, 0).encode(), try_parse_dates=True)
    frame.write_parquet(tmp_path / "a.parquet")
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        frame.write_excel(book)
    for name in ("a.parquet", "a.xlsx"):
        assert read(tmp_path / name)[:2] == (TIMES, COLUMNS)


def test_good_quality_selects_the_flags_to_keep(tmp_path):
    path = write(tmp_path, long("Tag,Time,Value,Quality", ROW, "3", "1"))
    with pytest.raises(InputError, match=r"codes 1 and 3.*--good-quality 3"):
        read(path)
    assert read(path, good_quality=[3])[1] == COLUMNS
    assert read(path, good_quality="any")[1]["FT1"] == [1.5, 9.5, 3.5]


def test_tags_named_like_quality_columns_stay_tags(tmp_path):
    text = "t,pump,pump status,Steam quality\n2025-03-16 10:00,5,0,0.98\n"
    assert read(write(tmp_path, text))[1] == {
        "pump": [5],
        "pump status": [0],
        "Steam quality": [0.98],
    }


def test_a_path_matches_the_tag_at_its_end(tmp_path):
    text = long("Path,Time,Value", r"\\PI01\{tag},{t:%F %T},{value}", lost="")
    assert read(write(tmp_path, text), tags=TAGS)[1] == COLUMNS


def test_a_single_tag_file_is_matched_by_its_file_name_or_title(tmp_path):
    paths = [
        write(tmp_path, wide("Time,Value", "{t:%F %T},{a}", lost="Bad"), "FT1.csv"),
        write(tmp_path, wide("Tag: TT2\nTime,Value", "{t:%F %T},{b}"), "other.csv"),
    ]
    assert read(*paths, tags=TAGS)[1] == COLUMNS


def test_two_boilers_in_one_file_are_never_mixed(tmp_path):
    rows = [f"FT1,2025-03-16 10:0{n // 2},{n},B{n % 2}" for n in range(20)]
    path = write(tmp_path, "\n".join(["Tag,Time,Value,Unit", *rows]))
    with pytest.raises(InputError, match="--tag-column"):
        read(path)
    with pytest.raises(
        InputError, match=r"'FT1.B0' and 'FT1.B1' both match the config's tag 'FT1'"
    ):
        read(path, tags=TAGS, tag_column=["Tag", "Unit"])
    columns = read(path, tags={"FT1.B1": "t/h"}, tag_column=["Tag", "Unit"])[1]
    assert columns == {"FT1.B1": list(range(1, 20, 2))}


@pytest.mark.parametrize(
    ("header", "row"),
    [("Tag,Time,Value,Units", ROW), ("Units,Tag,Time,Value", "{q},{tag},{t:%F %T},{value}")],
)
def test_a_unit_beside_the_values_is_checked(tmp_path, header, row):
    text = long(header, row, "DEG F", "DEG F")
    assert "gives TT2 in degF" in read(write(tmp_path, text), tags=TAGS)[2]
