"""Configs and runs that the tests of headers share."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import tomli_w

from boilermon import Block
from boilermon.config.loading import load_config
from tests.monitors.headers.finite_elements import P91_RIG
from tests.monitors.headers.transients import START_S
from tests.support import CONFIGS, run_engine

WALL_TAGS = [f"TE{n:02}" for n in range(1, 14, 2)]
REFERENCE_CASES = (
    "sh_outlet.cold_start",
    "sh_outlet.attemperator_quench",
    "p91_rig.steam_admission",
)


@cache
def shipped(name):
    return load_config(CONFIGS / f"{name}.toml")


def config_of(transient):
    return shipped("p91_rig" if transient.part is P91_RIG else "sh_outlet")


def loaded(table):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plant.toml"
        path.write_text(tomli_w.dumps(table), encoding="utf-8")
        return load_config(path)


def _all_tags(tag_keys):
    tags = {f"TE{n:02}": {"unit": "°C", **tag_keys} for n in (*range(1, 14), 20)}
    return tags | {"PT01": {"unit": "MPa(g)"}, "FT01": {"unit": "kg/s"}}


def sh_outlet(tag_keys=None, **changes):
    """The shipped header, with other keys."""
    include = [str(CONFIGS / "sh_outlet.toml")]
    tags = _all_tags(tag_keys or {})
    return loaded({"include": include, "headers": {"sh_outlet": changes}, "tags": tags})


def own_part(**keys):
    """A part with no other keys than these and its size, in a steel with built-in properties."""
    size = {"steel": "10CrMo9-10", "outer_diameter": "324 mm", "wall": "70 mm", "pressure": "PT01"}
    headers = {"part": size | keys}
    return loaded({"plant": {"name": "test"}, "headers": headers, "tags": _all_tags({})})


def sensors(numbers):
    """Of the thirteen, which lie 15° apart."""
    return [{"tag": f"TE{n:02}", "angle": f"{15 * (n - 1)} deg"} for n in numbers]


def run(config, block, **options):
    """The header's fields without its name, and all events."""
    columns, events = run_engine(config, block, **options)
    return {name.partition(".")[2]: values for name, values in columns.items()}, events


def copy_block(block):
    return Block(block.time_s, {tag: values.copy() for tag, values in block.tags.items()})


def uniform(wall_c, pressure_mpa, rows, step_s=10.0, noise_k=0.15, digits=1):
    """A wall that is the same all round; temperature and pressure may be arrays."""
    random = np.random.default_rng(3)
    tags = {t: np.round(wall_c + random.normal(0, noise_k, rows), digits) for t in WALL_TAGS}
    tags["PT01"] = pressure_mpa + np.zeros(rows)
    return Block(START_S + step_s * np.arange(rows), tags)


def sensor_events(events):
    return [(e.asset, e.name, e.state) for e in events if e.kind == "sensor"]
