import subprocess
import sys

import pytest

from boilermon.cli import main
from tests.servers import small_plant
from tests.support import CONFIGS, REPOSITORY, boilermon

DAY = REPOSITORY / "replay_data" / "op380_day.csv.gz"
LOCAL = "Zeit;metal;pressure\n" + "".join(f"06/03/2025 1{h}:00;580,5;140\n" for h in range(4))


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """The command line within this process, beside a small plant and its export."""
    small_plant(tmp_path, '[plant]\ntimezone = "Europe/Warsaw"\n[files]\ndate_order = "mdy"\n')
    (tmp_path / "local.csv").write_text(LOCAL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["boilermon", *arguments.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capfd.readouterr()

    return run


def test_a_day_of_the_boiler_gives_three_files_and_a_summary(tmp_path):
    done = boilermon("replay", CONFIGS / "op380.toml", DAY, "--out", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Cost of fouling" in done.stdout and "report.html" in done.stdout
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.index("Cost of fouling") < report.index("Waterwall efficiency ψ</h3>")
    assert report.count("* plotly.js v") == 1


@pytest.mark.parametrize(
    ("flags", "times"),
    [
        ("--every 2h", [f"2025-06-03T{h}:00:00Z" for h in ("08", "10", "11")]),
        ("--to 2025-06-03T11:00", ["2025-06-03T08:00:00Z"]),
        ("--date-order dmy --from 2025-03-06T13:00", ["2025-03-06T12:00:00Z"]),
        ("--timezone UTC --from 2025-06-03T14:30+02:00", ["2025-06-03T13:00:00Z"]),
    ],
)
def test_flags_override_the_config(run, tmp_path, flags, times):
    assert run(f"replay site.toml local.csv --out out {flags}")[0] == 0
    rows = (tmp_path / "out" / "results.csv").read_text().splitlines()[1:]
    assert [row.split(",")[0] for row in rows] == times


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv --out out", "absent.csv: there is no such file"),
        ("local.csv --out local.csv", "cannot write here"),
        ("out/results.csv --out out", "would be overwritten"),
        ("local.csv --out out --write-sinks", "no [[sinks]]"),
        ("local.csv --out out --from yesterday", "--from: 'yesterday' is not a time"),
        ("local.csv --out out --from 2025-06-03 --to 2025-06-03", "--to must be later"),
        ("local.csv --out out --timezone Mars", "'Mars' is not a time zone"),
        ("local.csv --out out --every 10", "--every: '10' is not an interval"),
        ("local.csv --out out --every 0s", "--every: '0s' must be from"),
        ("local.csv --out out --decimal dot", "--decimal: 'dot' should be 'point' or 'comma'"),
        ("local.csv --out out --encoding zip", "--encoding: 'zip' is not an encoding"),
    ],
)
def test_bad_usage_is_one_message_and_writes_nothing(run, tmp_path, arguments, message):
    code, printed, errors = run(f"replay site.toml {arguments}")
    assert (code, printed) == (2, "")
    assert message in errors
    assert not (tmp_path / "out").exists()


def test_a_results_file_in_the_other_format_is_pointed_out(run):
    assert "not from this replay" not in run("replay site.toml local.csv --out out")[2]
    notes = run("replay site.toml local.csv --out out --format parquet")[2]
    assert "results.csv is not from this replay" in notes


def test_convert_prints_plain_csv_and_sends_notes_to_stderr(run, tmp_path):
    (tmp_path / "odd.csv").write_text("Zeit;=A1;b\n06.03.2025 10:00:00,5;-1,5;Bad\n", "utf-16")
    code, printed, notes = run("convert odd.csv --timezone Europe/Warsaw")
    assert (code, printed) == (0, "time,'=A1,b\n2025-03-06T09:00:00.500Z,-1.5,\n")
    assert "'Bad'" in notes


def test_help_loads_no_numerical_stack():
    command = [sys.executable, "-X", "importtime", "-m", "boilermon", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "replay" in done.stdout and "typer" in loaded
    assert not loaded & {"numpy", "scipy", "polars", "plotly", "pydantic", "asyncua", "distributed"}
