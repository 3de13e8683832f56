import re
import subprocess
import sys

import pytest

from boilermon import load_config
from boilermon.cli.init import init
from boilermon.cli.reading import Reading
from boilermon.core.errors import InputError
from tests.sources.files.exports import write
from tests.support import REPOSITORY


def drafted(export, folder, **flags):
    out = folder / "plant.toml"
    reading = {**vars(Reading(**flags))}
    del reading["influxdb"]
    init(files=[export], out=out, **reading)
    return out


def test_stated_units_are_in_force_and_the_rest_are_comments(shared, tmp_path):
    path = drafted(shared / "plant-data" / "reheat-unit-kks" / "report-2min.csv", tmp_path)
    config = load_config(path)
    units = {tag: config.tags[tag].unit.name for tag in ("DEH_MWA", "20LAE42CT207", "20HCP204A")}
    assert units == {"DEH_MWA": "MW", "20LAE42CT207": "degC", "20HCP204A": "Pa"}
    assert len(config.tags) == 26 and not config.used_tags
    assert '# fluid_temperature = "20LAE42CT207"  # GUESS' in path.read_text()


def test_kks_codes_suggest_inputs_but_no_guess_is_in_force(tmp_path):
    path = drafted(REPOSITORY / "replay_data" / "op380_day.csv.gz", tmp_path)
    assert not load_config(path).tags
    text = path.read_text()
    assert '# [boiler.feedwater]\n# flow = "10LAB40CF001"  # GUESS' in text
    assert re.search(r'# "10HAD10CP001" = \{ unit = "bar\(g\)" \}.*GUESS', text)


def test_any_name_stays_one_key_and_the_flags_are_kept(tmp_path):
    names = ['a "b"\\c', "x\n[boiler]", "温度\x7f", "#"]
    header = ";".join('"{}"'.format(name.replace('"', '""')) for name in names)
    export = write(tmp_path, f"time;{header}\n;K;K;K;\n06/03/2025 10:00;1;2;3;4\n")
    config = load_config(drafted(export, tmp_path, date_order="dmy", timezone="Asia/Tokyo"))
    assert list(config.tags) == names[:3] and config.boiler is None
    assert (config.files.date_order, config.plant.timezone) == ("dmy", "Asia/Tokyo")


def test_a_file_is_never_overwritten(tmp_path):
    write(tmp_path, "mine", "plant.toml")
    with pytest.raises(InputError, match="never overwritten"):
        drafted(tmp_path / "export.csv", tmp_path)
    assert (tmp_path / "plant.toml").read_text() == "mine"


def test_the_draft_goes_to_standard_output(tmp_path):
    export = write(tmp_path, "time,flow [t/h]\n2025-03-06T10:00Z,5\n")
    command = [sys.executable, "-m", "boilermon", "init", export]
    draft = subprocess.run(command, capture_output=True, check=True).stdout
    assert load_config(write(tmp_path, draft, "a.toml")).tags["flow [t/h]"].unit.name == "t/h"
