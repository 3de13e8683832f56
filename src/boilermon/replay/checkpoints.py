"""Saves a replay's progress, so that the same command can resume after an interruption.

A checkpoint is an npz file with a JSON header, the state as JSON, and one array of numbers. Its
keys are stable ids: a later release resumes it, unless the results would differ.
"""

import json
import os
import time
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import polars as pl

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.core.files import replace_file
from boilermon.core.formatting import format_list
from boilermon.core.records import (
    Series,
    iso_time,
    rows_of,
    run_length_encode,
    unknown_column,
    with_fields,
)
from boilermon.engine import Engine, sample_results
from boilermon.physics.basics import Array
from boilermon.replay import folder
from boilermon.replay.fingerprints import (
    CheckpointOptions,
    describe_change,
    fingerprint_input,
    fingerprint_settings,
)
from boilermon.replay.format_1 import fingerprints as old_fingerprints
from boilermon.replay.format_1 import results as old_results
from boilermon.replay.results import file_columns
from boilermon.replay.tables import open_table
from boilermon.sources.files import History

FORMAT = 2
_MIN_INTERVAL_S, _MAX_INTERVAL_S = 2.0, 60.0
_WORK_PER_SAVE = 100  # within those bounds, saving takes a hundredth of the time
_NUMBERS, _TEXTS = "\0numbers", "\0texts"  # keys that no result or tag can have
_DAMAGE_ERRORS = (BadZipFile, EOFError, LookupError, TypeError, ValueError)


class UnusableCheckpointError(Exception):
    """There is a checkpoint, but this replay cannot resume from it. The message says why."""


class Checkpoints:
    """Saves and loads the checkpoint in one folder of drafts."""

    def __init__(
        self, drafts: Path, config: Config, history: History, options: CheckpointOptions
    ) -> None:
        self._drafts, self._config, self._history, self._options = drafts, config, history, options
        # Taken now, because the baseline or the journal may be rewritten while the replay runs.
        self._setting_fingerprints = fingerprint_settings(config, options)
        self._due_at = time.monotonic() + _MIN_INTERVAL_S

    @property
    def is_due(self) -> bool:
        """Whether it is time to save again."""
        return time.monotonic() >= self._due_at

    def save(self, state: Mapping[str, Any]) -> None:
        """Save ``state``: data for JSON, with arrays of floats or texts anywhere in it."""
        header: dict[str, Any] = {"format": FORMAT, "fingerprints": self._fingerprints, "sizes": {}}
        started = time.monotonic()
        for name in folder.APPEND_ONLY:
            with (self._drafts / name).open("ab") as file:
                os.fsync(file.fileno())
                header["sizes"][name] = file.tell()
        text, numbers = _pack(state)
        with (self._drafts / folder.NEXT_CHECKPOINT).open("wb") as file:
            np.savez(file, header=_bytes(json.dumps(header)), text=_bytes(text), numbers=numbers)
        replace_file(self._drafts / folder.NEXT_CHECKPOINT, self._drafts / folder.CHECKPOINT)
        interval_s = _WORK_PER_SAVE * (time.monotonic() - started)
        self._due_at = time.monotonic() + min(max(interval_s, _MIN_INTERVAL_S), _MAX_INTERVAL_S)

    def resume(self) -> dict[str, Any] | None:
        """Return the last saved state, if any, and cut the drafts back to their size at that time.

        Raises UnusableCheckpointError.
        """
        if not (self._drafts / folder.CHECKPOINT).exists():
            return None
        try:
            header, state = self._load()
            self._check_engine_state(state["engine"])
            samples = sample_results(self._config).series
            self._migrate(state, samples, is_format_1=header["format"] == 1)
        except (*_DAMAGE_ERRORS, pl.exceptions.PolarsError):
            raise UnusableCheckpointError("its files are damaged") from None
        self._due_at = time.monotonic() + _MIN_INTERVAL_S
        return state

    @cached_property
    def _fingerprints(self) -> dict[str, str]:
        """Computed on first use, so that a short replay does not read its input twice."""
        return self._setting_fingerprints | fingerprint_input(self._history)

    def _load(self) -> tuple[dict[str, Any], dict[str, Any]]:
        try:
            with (self._drafts / folder.CHECKPOINT).open("rb") as file:
                saved = np.lib.npyio.NpzFile(file, allow_pickle=False)
                header = json.loads(saved["header"].tobytes())
                if header["format"] > FORMAT:
                    problem = f"it has format {header['format']}, which needs a newer boilermon"
                    raise UnusableCheckpointError(problem)
                state = _unpack(saved["text"].tobytes(), saved["numbers"])
            if change := self._find_change(header, state["done_s"]):
                raise UnusableCheckpointError(change)
            for name in folder.APPEND_ONLY:
                if (self._drafts / name).stat().st_size < header["sizes"][name]:
                    raise UnusableCheckpointError(f"its {name} is cut short")
                os.truncate(self._drafts / name, header["sizes"][name])
        except OSError:
            raise UnusableCheckpointError("its files are damaged") from None
        return header, state

    def _find_change(self, header: Mapping[str, Any], done_s: float) -> str:
        if header["format"] == 1:
            return old_fingerprints.describe_change(
                header["basis"], done_s, self._config, self._options, self._history
            )
        return describe_change(header["fingerprints"], self._fingerprints)

    def _check_engine_state(self, engine_state: Mapping[str, Any]) -> None:
        try:
            Engine(self._config, engine_state)
        except InputError:
            raise UnusableCheckpointError("this release cannot use its saved state") from None

    def _migrate(
        self, state: dict[str, Any], samples: Sequence[Series], *, is_format_1: bool
    ) -> None:
        """Give the state and the draft this release's columns. An error leaves the old files."""
        if is_format_1:
            state["notes"] = []
            old_results.migrate_waiting_rows(state)
        saved = [Series(*parts) for parts in state["results"]["series"]]
        if (
            state["results"]["written_s"] == -np.inf
        ):  # an asset that reports late may not have begun
            samples = [s for s in samples if s.asset in {series.asset for series in saved}]
        old_columns, columns = file_columns(saved), file_columns(samples)
        if not old_columns.keys() <= columns.keys():
            raise UnusableCheckpointError("this release of boilermon has other result columns")
        if list(old_columns) == list(columns) and not is_format_1:
            return
        name = folder.PARQUET_PARTS if self._options.is_parquet else folder.CSV
        draft, migrated = self._drafts / name, self._drafts / folder.MIGRATED_DRAFT
        table_at = partial(
            open_table,
            is_parquet=self._options.is_parquet,
            with_milliseconds=self._history.has_milliseconds,
        )
        text_columns = {name for name, values in old_columns.items() if values.dtype == object}
        read_draft = partial(table_at(draft).read, text_columns)
        migrated.write_bytes(b"")
        written, table = read_draft(), table_at(migrated)
        if is_format_1:
            written = old_results.migrate_draft(written, list({s.asset: s for s in saved}.values()))
            old_results.migrate_digests(state, read_draft(), self._history, self._options)
        for time_s, values in written:
            unknown = {name: unknown_column(len(time_s), like) for name, like in columns.items()}
            table.append(time_s, unknown | values)
        _widen_waiting_rows(state, saved, samples)
        if added := [name for name in columns if name not in old_columns]:
            state["notes"].append(
                f"An earlier release of boilermon began this replay. Up to "
                f"{iso_time(state['done_s'])}, these results are empty: {format_list(added)}."
            )
        # The old checkpoint must never be found beside the new draft.
        (self._drafts / folder.CHECKPOINT).unlink()
        replace_file(migrated, draft)
        self.save(state)


def _widen_waiting_rows(
    state: dict[str, Any], saved: Sequence[Series], samples: Sequence[Series]
) -> None:
    """Give the saved series this release's fields, and add an empty series for each new asset."""
    layouts = {sample.asset: rows_of(sample, slice(0)) for sample in samples}
    widened = [*layouts.values(), *(with_fields(s, layouts[s.asset].fields) for s in saved)]
    state["results"]["series"] = [(s.kind, s.asset, s.time_s, dict(s.fields)) for s in widened]


def _bytes(text: str) -> Any:
    return np.frombuffer(text.encode(), np.uint8)


def _pack(state: Mapping[str, Any]) -> tuple[str, Array]:
    """Split a state into JSON text and one array, to which the text refers by position."""
    arrays, end = [np.empty(0)], 0

    def encode_array(values: Any) -> dict[str, Any]:
        nonlocal end
        if values.dtype == object:
            texts, lengths = run_length_encode(values)
            return {_TEXTS: (texts, lengths.tolist())}
        arrays.append(values)
        end += len(values)
        return {_NUMBERS: (end - len(values), end)}

    return json.dumps(state, default=encode_array), np.concatenate(arrays)


def _unpack(text: bytes, numbers: Array) -> dict[str, Any]:
    def decode_array(node: dict[str, Any]) -> Any:
        if _TEXTS in node:
            texts, lengths = node[_TEXTS]
            return np.array(texts, object).repeat(np.array(lengths, np.intp))
        return numbers[slice(*node[_NUMBERS])].copy() if _NUMBERS in node else node

    return dict(json.loads(text, object_hook=decode_array))
