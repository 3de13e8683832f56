"""Adds ``cleanliness`` and ``inhibit`` to the results of a format 1 checkpoint.

Those results are in three places: the draft of the results file, the rows that are waiting to be
written to it, and the digests for the report.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from boilermon.core.records import Column, Series, iso_time, rows_of
from boilermon.physics.basics import Array
from boilermon.replay.fingerprints import CheckpointOptions
from boilermon.report.digest import Digest
from boilermon.report.timeline import Timeline
from boilermon.sources.files import History
from boilermon.store.migration import (
    BLOCKED_BY,
    FURNACE,
    FURNACE_INPUTS,
    INHIBIT,
    STAGE_SOURCES,
    add_blower_inhibit,
    add_stage_cleanliness,
    derive_furnace,
    derive_inhibit,
    derive_inhibits,
)

Rows = tuple[Array, dict[str, Column]]  # times, and columns by their names in the results file


def migrate_waiting_rows(state: dict[str, Any]) -> None:
    """Add cleanliness to the saved series."""
    migrated: list[Series] = []
    for parts in state["results"]["series"]:
        series = add_blower_inhibit(Series(*parts))
        migrated += filter(None, [add_stage_cleanliness(series), derive_furnace(series)])
    state["results"]["series"] = [(s.kind, s.asset, s.time_s, dict(s.fields)) for s in migrated]


def migrate_draft(old: Iterator[Rows], layouts: Sequence[Series]) -> Iterator[Rows]:
    """Yield the rows that were already written, with the added columns."""
    for time_s, columns in old:
        for layout in layouts:
            for added, source in STAGE_SOURCES.items() if layout.kind == "stage" else ():
                columns[layout.column_name(added)] = columns[layout.column_name(source)]
            if layout.kind == "blower":
                blocked_by = columns[layout.column_name(BLOCKED_BY)]
                columns[layout.column_name(INHIBIT)] = derive_inhibits(blocked_by)
        if furnace := _furnace_of_rows(time_s, columns):
            columns |= {furnace.column_name(name): v for name, v in furnace.fields.items()}
        yield time_s, columns


def migrate_digests(
    state: dict[str, Any], written: Iterator[Rows], history: History, options: CheckpointOptions
) -> None:
    """Add cleanliness to the report's digests, and note in the state whatever is not exact."""
    waiting = [Series(*parts) for parts in state["results"]["series"]]
    kinds, digests = {series.asset: series.kind for series in waiting}, state["digests"]
    for asset, digest in digests.items():
        digest["kind"] = kinds[asset]
        if kinds[asset] == "stage":
            for table in (digest["summaries"], *digest["tables"], digest["texts"]):
                table |= {a: deepcopy(table[s]) for a, s in STAGE_SOURCES.items() if s in table}
        elif kinds[asset] == "blower":
            _add_inhibit_to_digest(digest)
    if FURNACE not in kinds:
        return
    ledger_end_s = state["ledger_end_s"]
    has_new_rows = ledger_end_s is not None and ledger_end_s < history.last_s
    times = partial(history.times, ledger_end_s if has_new_rows else -np.inf)
    timeline, resumed_at = Timeline(times), iso_time(state["done_s"])
    if options.every_s:  # most rows were not written, so only the report's own samples are left
        pieces = _furnace_of_samples(digests["boiler"], timeline, times())
        if timeline.is_thinned:
            state["notes"].append(
                "An earlier release of boilermon began this replay. Up to "
                f"{resumed_at}, the report's furnace cleanliness is based on a sample of the "
                "rows, so its mean and extremes are approximate. The results file is not affected."
            )
    else:
        pieces = _furnace_of_all_rows(written, waiting, state["results"]["written_s"])
    furnace = Digest(timeline)
    for series in pieces:
        furnace.add(series)
    digests[FURNACE] = furnace.state()
    if options.write_sinks:
        state["notes"].append(
            f"An earlier release of boilermon wrote the results up to {resumed_at} to the sinks, "
            "without `cleanliness` and `inhibit`."
        )


def _add_inhibit_to_digest(digest: dict[str, Any]) -> None:
    _, _, samples, last_texts = digest["tables"]
    if BLOCKED_BY not in samples:
        return
    samples[INHIBIT] = derive_inhibits(samples[BLOCKED_BY])
    last_texts[INHIBIT] = derive_inhibit(last_texts[BLOCKED_BY])
    counts: Counter[str] = Counter()
    for text, rows in digest["texts"][BLOCKED_BY].items():
        counts[derive_inhibit(text)] += rows
    digest["texts"][INHIBIT] = counts


def _furnace_of_rows(time_s: Array, columns: Mapping[str, Column]) -> Series | None:
    # The boiler's columns are named as its fields.
    return derive_furnace(Series("boiler", "boiler", time_s, columns))


def _furnace_of_all_rows(
    written: Iterator[Rows], waiting: Sequence[Series], written_s: float
) -> Iterator[Series]:
    yield from filter(None, (_furnace_of_rows(*rows) for rows in written))
    yield from (rows_of(s, s.time_s > written_s) for s in waiting if s.asset == FURNACE)


def _furnace_of_samples(
    boiler_digest: Mapping[str, Any], timeline: Timeline, times: Iterator[Array]
) -> Iterator[Series]:
    """Yield every row so far, each with the value of the last sampled row up to it."""
    _, _, samples, _ = boiler_digest["tables"]
    for time_s in times:
        if not len(time_s := time_s[time_s <= boiler_digest["previous_s"]]):
            continue
        buckets = timeline.buckets_of(time_s)
        columns = {name: samples[name][buckets] for name in FURNACE_INPUTS}
        yield from filter(None, [_furnace_of_rows(time_s, columns)])
