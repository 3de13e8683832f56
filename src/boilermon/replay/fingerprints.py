"""Hashes what a replay's results depend on, so that a checkpoint is not resumed after a change.

The hashes are saved in checkpoints. They are made from config keys and values, and so stay the
same when Python classes or attributes are renamed.
"""

import hashlib
import json
from dataclasses import astuple, dataclass, is_dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from boilermon.config import Config
from boilermon.config.inputs import Input
from boilermon.config.keys import key_names
from boilermon.config.units import ConfigUnit
from boilermon.sources.files import History

# No result depends on these sections. [files] and [history] act only through the input's rows.
_UNUSED_SECTIONS = ("files", "history", "http", "run", "sources", "triggers")
_SUBJECTS = {"data_files": "the baseline or the journal", "input": "the input"}


@dataclass(frozen=True, slots=True)
class CheckpointOptions:
    """The flags that decide what a replay writes."""

    has_ledger: bool
    write_sinks: bool
    is_parquet: bool
    every_s: float


def fingerprint_settings(config: Config, options: CheckpointOptions) -> dict[str, str]:
    """Return a hash of each flag, of each config section, and of the data files."""
    unused = _UNUSED_SECTIONS if options.write_sinks else (*_UNUSED_SECTIONS, "sinks")
    data = [path.read_bytes() if path.exists() else b"" for path in config.data_files]
    parts = {
        "flag:--state": options.has_ledger,
        "flag:--write-sinks": options.write_sinks,
        "flag:--format": options.is_parquet,
        "flag:--every": float(options.every_s),
        **{f"config:{key}": table for key, table in _encode(config).items() if key not in unused},
        "data_files": [hashlib.sha256(content).hexdigest() for content in data],
    }
    return {key: _hash(part) for key, part in parts.items()}


def fingerprint_input(history: History) -> dict[str, str]:
    """Return a hash of the input's tag names, times and values. This reads all of the input."""
    # One hash for each column, so that it does not matter how the rows are cut into blocks.
    columns = [hashlib.sha256() for _ in range(1 + len(history.tags))]
    for block in history.blocks():
        for column, values in zip(columns, (block.time_s, *block.tags.values()), strict=True):
            column.update(np.ascontiguousarray(values).data)
    return {"input": _hash([history.tags, [column.hexdigest() for column in columns]])}


def describe_change(saved: dict[str, str], present: dict[str, str]) -> str:
    """Return the first difference between two sets of fingerprints, or "" if they are equal."""
    for key in (*present, *saved):
        if saved.get(key) != present.get(key):
            group, _, name = key.partition(":")
            if group == "flag":
                return f"the flags have changed ({name})"
            if group == "config":
                return f"the config has changed in [{name}]"
            return f"{_SUBJECTS.get(key, key)} has changed"
    return ""


def _hash(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()


def _encode(value: object) -> Any:
    """Convert a config value to data for JSON. Keys that were not given are left out."""
    if isinstance(value, BaseModel):
        names = key_names(type(value))  # the last name of a key is its original, stable one
        given = {names[name][-1]: _encode(getattr(value, name)) for name in value.model_fields_set}
        return dict(sorted(given.items()))
    if isinstance(value, dict):  # its order is that of the result columns, so it is kept
        return {name: _encode(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [_encode(item) for item in value]
    if isinstance(value, Input):
        return [value.weights, value.constant, value.barometers, value.basis]
    if isinstance(value, ConfigUnit):
        return [value.scale, value.offset, value.basis]
    if is_dataclass(value) and not isinstance(value, type):
        return _encode(astuple(value))
    if isinstance(value, Path):  # a file may move; the contents that matter are hashed separately
        return "path"
    return value.isoformat() if isinstance(value, date) else value
