"""Small tools that many tests share."""

import json
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from boilermon import Block, Engine, load_config

REPOSITORY = Path(__file__).parent.parent
CONFIGS = REPOSITORY / "config"
REPLAY_DATA = REPOSITORY / "replay_data"


def boilermon(*arguments, cwd=None, timeout=300) -> subprocess.CompletedProcess:
    """Run the command line as a user would."""
    command = [sys.executable, "-m", "boilermon", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=timeout)


def read_block(path) -> Block:
    """A plain wide CSV with ISO times, read without the product's own reader."""
    frame = pl.read_csv(path, infer_schema_length=None)
    time_s = frame["time"].str.to_datetime(time_zone="UTC").dt.epoch("ms").to_numpy() / 1e3
    tags = {name: frame[name].cast(pl.Float64).to_numpy().copy() for name in frame.columns[1:]}
    return Block(time_s, tags)


def run_engine(config, block, cuts=(), restart=False):
    """Columns as in results.csv, and events. With `restart`, each cut passes through JSON."""
    engine, outputs = Engine(config), []
    for start, end in pairwise([0, *sorted(cuts), len(block)]):
        outputs.append(engine.step(block[start:end]))
        if restart:
            engine = Engine(config, json.loads(json.dumps(engine.state())))
    outputs.append(engine.finish())
    columns = {}
    for series in (series for output in outputs for series in output.series):
        rows = np.searchsorted(block.time_s, series.time_s)
        for field, values in series.fields.items():
            name = series.column_name(field)
            if name not in columns:
                blank = "" if values.dtype == object else np.nan
                columns[name] = np.full(len(block), blank, dtype=values.dtype)
            columns[name][rows] = values
    return columns, sorted(event for output in outputs for event in output.events)


def assert_same_results(first, second, tolerance=1e-7):
    """Compare two returns of `run_engine`."""
    assert first[0].keys() == second[0].keys()
    for name, values in first[0].items():
        if values.dtype == object:
            np.testing.assert_array_equal(second[0][name], values, err_msg=name)
        else:
            scale = np.max(np.abs(values[np.isfinite(values)]), initial=0.0)
            np.testing.assert_allclose(second[0][name], values, 0, tolerance * scale, err_msg=name)
    assert first[1] == second[1]


def op380_with(folder, text=""):
    """The shipped OP-380 config, under a site file that holds `text`."""
    site = folder / "site.toml"
    site.write_text(f"include = [{json.dumps(str(CONFIGS / 'op380.toml'))}]\n{text}\n", "utf-8")
    return load_config(site)
