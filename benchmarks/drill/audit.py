"""Compares what the daemon has left with one undisturbed pass of the engine over the same rows."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from benchmarks.drill.site import DATABASE, Site
from boilermon import Engine, Event, Series, load_config
from boilermon.core.messages import format_message
from boilermon.store import Store

_TOLERANCE = 1e-7  # of a column's largest value; sums depend a little on how rows are cut


@dataclass
class Audit:
    rows: int = 0
    lost_rows: int = 0  # that the OPC UA server never had
    reported_rows: int = 0  # as unobserved, by the daemon's notices
    unobserved_s: float = 0.0  # in a tube's ledger
    stored_values: int = 0
    delivered_values: int = 0
    events: int = 0
    differences: list[str] = field(default_factory=list)


def audit(site: Site, end_s: float) -> Audit:
    config = load_config(site.file)
    with Store(config.run.state_dir, config.plant.name) as store:
        state, stored, events = store.engine_state(), store.results(), store.events()
    first_s = min(site.plant.time_of(0), *(series.time_s[0] for series in stored))
    truth = site.plant.truth(first_s, max(state["engine"]["last_time_s"], end_s))
    engine = Engine(config)
    expected = engine.step(truth)
    found = Audit(len(truth), len(site.plant.lost_rows), events=len(expected.events))
    for series in (series for series in expected.series if len(series.time_s)):
        kept = next(s for s in stored if s.asset == series.asset)
        found.differences += _unlike("store", series, kept)
        found.differences += _unlike("InfluxDB", series, _delivered(site, series))
        found.stored_values += len(kept.time_s) * len(kept.fields)
        numbers = (values for values in series.fields.values() if values.dtype != object)
        found.delivered_values += sum(int(np.isfinite(values).sum()) for values in numbers)
        if series.kind == "tube":
            found.unobserved_s = 3600 * float(kept.fields["unobserved_h"][-1])
    sources = {source.name for source in config.sources}
    gaps = [event for event in events if event.name == "source_gap"]
    counts = (re.search(r"\(([\d,]+) rows?\)", event.message) for event in gaps)
    found.reported_rows = sum(int(count[1].replace(",", "")) for count in counts if count)
    if found.reported_rows != found.lost_rows:
        found.differences.append(f"notices: {[event.message for event in gaps]}")
    of_plant = [event for event in events if event.asset not in sources]
    found.differences += _unlike_events("store", expected.events, of_plant)
    shown = [replace(e, message=format_message(e.message, config.display)) for e in events]
    found.differences += _unlike_events("InfluxDB", shown, _delivered_events(site))
    found.differences += _unlike_states("state", engine.state(), state, sources)
    return found


def _delivered(site: Site, like: Series) -> Series:
    """On the rows of ``like``, and any others that InfluxDB has."""
    query = f"SELECT * FROM {like.kind} WHERE asset = '{like.asset}'"
    points = {point["time"] / 1000: point for point in site.influx.rows(DATABASE, query)}
    times_s = sorted({*points, *like.time_s.tolist()})
    fields = {}
    for name, values in like.fields.items():
        blank = "" if values.dtype == object else np.nan
        cells = (points.get(time_s, {}).get(name) for time_s in times_s)
        fields[name] = np.array([blank if cell is None else cell for cell in cells], values.dtype)
    return Series(like.kind, like.asset, np.array(times_s), fields)


def _delivered_events(site: Site) -> list[Event]:
    keys = ("kind", "asset", "name", "state", "message")
    points = site.influx.rows(DATABASE, "SELECT * FROM event")
    return [Event(point["time"] / 1000, *(point[key] for key in keys)) for point in points]


def _unlike(where: str, expected: Series, found: Series) -> Iterator[str]:
    if not np.array_equal(expected.time_s, found.time_s):
        odd_s = np.setxor1d(expected.time_s, found.time_s)
        yield f"{where}: {expected.asset} has or lacks {len(odd_s)} rows, from {odd_s[0]}"
        return
    for name, values in expected.fields.items():
        if values.dtype == object:
            is_same = values == found.fields[name]
        else:
            ours, theirs = (
                np.where(np.isfinite(x), x, np.nan) for x in (values, found.fields[name])
            )
            scale = np.max(np.abs(np.nan_to_num(ours)))
            is_same = np.isclose(theirs, ours, 0, _TOLERANCE * scale, equal_nan=True)
        if not is_same.all():
            row = int(np.argmin(is_same))
            yield (
                f"{where}: {expected.column_name(name)} differs on {np.sum(~is_same)} rows, from "
                f"{expected.time_s[row]}: {found.fields[name][row]!r} for {values[row]!r}"
            )


def _unlike_events(where: str, expected: list[Event], found: list[Event]) -> Iterator[str]:
    ours, theirs = (
        Counter((round(e.time_s, 3), e.kind, e.asset, e.name, e.state, e.message) for e in events)
        for events in (expected, found)
    )
    yield from (f"{where}: lacks the event {event}" for event in ours - theirs)
    yield from (f"{where}: has the extra event {event}" for event in theirs - ours)


def _unlike_states(where: str, expected: Any, found: Any, sources: set[str]) -> Iterator[str]:
    """The alarms on the sources themselves are meant to differ."""
    if isinstance(expected, dict) and isinstance(found, dict):
        for key in expected.keys() | found.keys():
            if key not in {f"{source}_lost" for source in sources}:
                pair = (expected.get(key), found.get(key))
                yield from _unlike_states(f"{where}.{key}", *pair, sources)
    elif isinstance(expected, list | tuple) and len(expected) == len(found or ()):
        for place, pair in enumerate(zip(expected, found, strict=True)):
            yield from _unlike_states(f"{where}[{place}]", *pair, sources)
    elif isinstance(expected, float) and isinstance(found, float):
        is_close = math.isclose(expected, found, rel_tol=1e-6, abs_tol=1e-12)
        if not (is_close or (math.isnan(expected) and math.isnan(found))):
            yield f"{where}: {found!r} for {expected!r}"
    elif expected != found:
        yield f"{where}: {found!r:.80} for {expected!r:.80}"
