"""Every command in replay_data/README.md, run on a copy of the shipped files."""

import re
import shlex
import shutil

import polars as pl
import pytest
from typer.testing import CliRunner

from boilermon.cli import app
from tests.support import CONFIGS, REPOSITORY

FOLDER = REPOSITORY / "replay_data"
README = (FOLDER / "README.md").read_text(encoding="utf-8")


def test_every_recording_is_small_and_has_a_command():
    for recording in FOLDER.glob("*.csv.gz"):
        assert recording.stat().st_size < 150_000
        assert f"replay_data/{recording.name}" in README


@pytest.mark.parametrize("command", re.findall(r"^boilermon (.+)$", README, re.MULTILINE))
def test_the_command_gives_results(command, tmp_path, monkeypatch):
    for folder in (CONFIGS, FOLDER):
        shutil.copytree(folder, tmp_path / folder.name)
    arguments = shlex.split(command)
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    if arguments[0] == "calibrate":
        assert "psi_trim" in (tmp_path / arguments[-1]).read_text(encoding="utf-8")
    else:
        results = pl.read_csv(tmp_path / arguments[-1] / "results.csv", infer_schema_length=None)
        headline = results["psi" if "op380" in command else "sh_outlet.hoop_mpa.1"]
        assert headline.count() > 0.7 * len(results)
