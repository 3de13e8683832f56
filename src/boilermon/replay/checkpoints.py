"""How far a replay has come, kept so that the same command can carry on from there.

A checkpoint is JSON and one array of numbers. Only the code that wrote it ever reads it.
"""

import hashlib
import json
import os
import time
import zlib
from collections.abc import Mapping
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

import boilermon
from boilermon.config import Config
from boilermon.core.records import run_length_encode
from boilermon.physics.basics import Array
from boilermon.replay.folder import CHECKPOINT, GROWING, NEXT_CHECKPOINT
from boilermon.sources.files import History

FORMAT = 1
LEAST_PAUSE_S, _LONGEST_PAUSE_S = 2.0, 60.0
_WORK_PER_SAVE = 100  # within those bounds, saving takes a hundredth of the time
_NUMBERS, _TEXTS = "\0numbers", "\0texts"  # keys that no result or tag can have


class Unusable(Exception):
    """There is a checkpoint, but not for this replay. The message says why."""


class Checkpoints:
    def __init__(self, drafts: Path, config: Config, history: History, options: object) -> None:
        self._drafts, self._history = drafts, history
        data = [path.read_bytes() for path in config.data_files if path.exists()]
        self._given = {"the config has": _digest(config, data), "the flags have": _digest(options)}
        self._due_at = time.monotonic() + LEAST_PAUSE_S

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due_at

    def save(self, state: Mapping[str, Any]) -> None:
        """`state` is data for JSON, with arrays of floats or texts anywhere in it."""
        header: dict[str, Any] = {"format": FORMAT, "basis": self._basis, "sizes": {}}
        started = time.monotonic()
        for name in GROWING:
            with (self._drafts / name).open("ab") as file:
                os.fsync(file.fileno())
                header["sizes"][name] = file.tell()
        text, numbers = _packed(state)
        with (self._drafts / NEXT_CHECKPOINT).open("wb") as file:
            np.savez(file, header=_bytes(json.dumps(header)), text=_bytes(text), numbers=numbers)
            file.flush()
            os.fsync(file.fileno())
        (self._drafts / NEXT_CHECKPOINT).replace(self._drafts / CHECKPOINT)
        pause_s = _WORK_PER_SAVE * (time.monotonic() - started)
        self._due_at = time.monotonic() + min(max(pause_s, LEAST_PAUSE_S), _LONGEST_PAUSE_S)

    def resume(self) -> dict[str, Any] | None:
        """The state last saved, if any. The drafts are cut back to where they then ended."""
        if not (self._drafts / CHECKPOINT).exists():
            return None
        try:
            with (self._drafts / CHECKPOINT).open("rb") as file:
                saved = np.lib.npyio.NpzFile(file, allow_pickle=False)
                header = json.loads(saved["header"].tobytes())
                if header["format"] != FORMAT:
                    raise Unusable("boilermon has changed")
                for subject, digest in self._basis.items():
                    if header["basis"][subject] != digest:
                        raise Unusable(f"{subject} changed")
                state = _unpacked(saved["text"].tobytes(), saved["numbers"])
            for name in GROWING:
                if (self._drafts / name).stat().st_size < header["sizes"][name]:
                    raise Unusable(f"its {name} is cut short")
                os.truncate(self._drafts / name, header["sizes"][name])
        except (OSError, BadZipFile, EOFError, LookupError, TypeError, ValueError):
            raise Unusable("its files are damaged") from None
        self._due_at = time.monotonic() + LEAST_PAUSE_S
        return state

    @cached_property
    def _basis(self) -> dict[str, str]:
        """All that the results depend on. It takes a pass over the rows, hence the delay."""
        versions = [version(name) for name in ("boilermon", "numpy", "scipy", "polars", "seuif97")]
        rows = hashlib.sha256()
        for block in self._history.blocks():
            for values in (block.time_s, *block.tags.values()):
                rows.update(np.ascontiguousarray(values).data)
        return {
            "boilermon has": _digest(_code(), versions),
            **self._given,
            "the input has": _digest(self._history.tags, rows.digest()),
        }


def _code() -> list[int]:
    """Two installations from git may differ and have the same version."""
    sources = sorted(Path(boilermon.__file__).parent.rglob("*.py"))
    return [zlib.crc32(path.read_bytes()) for path in sources]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _bytes(text: str) -> Any:
    return np.frombuffer(text.encode(), np.uint8)


def _packed(state: Mapping[str, Any]) -> tuple[str, Array]:
    arrays, end = [np.empty(0)], 0

    def stand_in(values: Any) -> dict[str, Any]:
        nonlocal end
        if values.dtype == object:
            texts, lengths = run_length_encode(values)
            return {_TEXTS: (texts, lengths.tolist())}
        arrays.append(values)
        end += len(values)
        return {_NUMBERS: (end - len(values), end)}

    return json.dumps(state, default=stand_in), np.concatenate(arrays)


def _unpacked(text: bytes, numbers: Array) -> dict[str, Any]:
    def restored(node: dict[str, Any]) -> Any:
        if _TEXTS in node:
            texts, lengths = node[_TEXTS]
            return np.array(texts, object).repeat(np.array(lengths, np.intp))
        return numbers[slice(*node[_NUMBERS])].copy() if _NUMBERS in node else node

    return dict(json.loads(text, object_hook=restored))
