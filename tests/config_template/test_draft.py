"""The config that `boilermon init` drafts."""

import re
import subprocess
import sys

import pytest

from boilermon import load_config
from boilermon.cli.init import init
from boilermon.cli.reading import ReadingFlags
from boilermon.core.errors import InputError
from tests.sources.files.exports import write
from tests.support import REPOSITORY


def run_init(export, folder, **flags):
    out = folder / "plant.toml"
    reading = {**vars(ReadingFlags(**flags))}
    del reading["influxdb"]
    init(files=[export], out=out, **reading)
    return out


REPORT = """Time,GEN,30LBA10CT001,30HBK10CP001,30LAB20CF001,SPEED
,Generator load,Main steam temperature,Furnace draught,Feedwater flow,Fan speed
,MW,DEGC,PA,,rpm
6:00,201.5,538.2,-60,610,740
6:02,203.0,539.1,-75,615,742
6:04,207.5,540.4,-52,640,751
"""


def test_stated_units_are_used_and_the_rest_are_commented_out(tmp_path):
    path = run_init(write(tmp_path, REPORT), tmp_path, date="2025-03-06")
    config, text = load_config(path), path.read_text()
    units = {name: tag.unit.name for name, tag in config.tags.items()}
    assert units == {"GEN": "MW", "30LBA10CT001": "degC", "30HBK10CP001": "Pa"}
    assert not config.used_tags and config.files.date is None
    assert '# fluid_temperature = "30LBA10CT001"  # GUESS' in text
    assert re.search(r'# "30LAB20CF001" = \{ unit = "t/h".*# 610 / 6\d+(\.5)? / 640; GUESS', text)
    assert 'the export gives "rpm", which is not a known unit' in text


def test_a_real_dcs_report_gives_its_units(shared, tmp_path):
    path = run_init(shared / "plant-data" / "reheat-unit-kks" / "report-2min.csv", tmp_path)
    config = load_config(path)
    units = {tag: config.tags[tag].unit.name for tag in ("DEH_MWA", "20LAE42CT207", "20HCP204A")}
    assert units == {"DEH_MWA": "MW", "20LAE42CT207": "degC", "20HCP204A": "Pa"}
    assert len(config.tags) == 26 and not config.used_tags
    assert '# fluid_temperature = "20LAE42CT207"  # GUESS' in path.read_text()


def test_kks_codes_suggest_inputs_but_every_guess_is_commented_out(tmp_path):
    path = run_init(REPOSITORY / "replay_data" / "op380_day.csv.gz", tmp_path)
    assert not load_config(path).tags
    text = path.read_text()
    assert '# [boiler.feedwater]\n# flow = "10LAB40CF001"  # GUESS' in text
    assert re.search(r'# "10HAD10CP001" = \{ unit = "bar\(g\)" \}.*GUESS', text)


def test_any_name_stays_one_key_and_the_flags_are_kept(tmp_path):
    names = ['a "b"\\c', "x\n[boiler]", "温度\x7f", "#"]
    header = ";".join('"{}"'.format(name.replace('"', '""')) for name in names)
    export = write(tmp_path, f"time;{header}\n;K;K;K;\n06/03/2025 10:00;1;2;3;4\n")
    config = load_config(run_init(export, tmp_path, date_order="dmy", timezone="Asia/Tokyo"))
    assert list(config.tags) == names[:3] and config.boiler is None
    assert (config.files.date_order, config.plant.timezone) == ("dmy", "Asia/Tokyo")


def test_a_file_is_never_overwritten(tmp_path):
    write(tmp_path, "mine", "plant.toml")
    with pytest.raises(InputError, match="never overwritten"):
        run_init(tmp_path / "export.csv", tmp_path)
    assert (tmp_path / "plant.toml").read_text() == "mine"


def test_the_draft_goes_to_standard_output(tmp_path):
    export = write(tmp_path, "time,flow [t/h]\n2025-03-06T10:00Z,5\n")
    command = [sys.executable, "-m", "boilermon", "init", export]
    draft = subprocess.run(command, capture_output=True, check=True).stdout
    assert load_config(write(tmp_path, draft, "a.toml")).tags["flow [t/h]"].unit.name == "t/h"
