"""Writes this folder's fixtures. Run it with the code of 44fd553 on the path (../README.md)."""

import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

from boilermon import load_config
from boilermon.replay import checkpoints, replay_history
from boilermon.sources.files import read_history
from tests.released import write_fixtures
from tests.released.long_rows import repeat_rows

HERE = Path(__file__).resolve().parent


def replay_every_row(*arguments, **options):
    return replay_history(*arguments, **options | {"every_s": 0.0})


def main():
    config = load_config("every_section.toml")
    data = [path.read_bytes() for path in config.data_files]
    (HERE / "every_section.sha256").write_text(checkpoints._digest(config, data) + "\n")
    interrupt = partial(write_fixtures.interrupt_replay, with_state=False)
    write_fixtures.replay_history = replay_every_row
    interrupt("every-row")
    interrupt("every-row-parquet", is_parquet=True)
    write_fixtures.replay_history = replay_history
    repeat_rows(Path("rows.csv.gz"))
    interrupt("long")
    repeat_rows(Path("rows.csv.gz"), 2)
    basis = checkpoints.Checkpoints(HERE, config, read_history([Path("rows.csv.gz")]), ())._basis
    (HERE / "long.sha256").write_text(basis["the input has"] + "\n")
    for name in ("every-row", "every-row-parquet", "long"):
        write_fixtures.pack(name, HERE / f"checkpoint-{name}.zip")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(HERE.with_name("44fd553"), Path(scratch, "release")))
        shutil.copy(HERE / "every_section.toml", ".")
        main()
