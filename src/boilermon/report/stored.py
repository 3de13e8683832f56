"""Reads a report's period from the daemon's store, even while the daemon runs."""

import math
from collections.abc import Callable, Container, Iterable

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_duration
from boilermon.core.records import Event, iso_time
from boilermon.engine import Engine
from boilermon.report.period import Period
from boilermon.report.timeline import Timeline
from boilermon.store import StoreReader

_OPENING_STATES = ("raised", "suspect")
_CLOSING_STATES = ("cleared", "suppressed", "shelved", "out_of_service")
_TOLERATED_MISSING_ROWS = 6  # at each end of the period, before a warning


def read_stored_period(
    config: Config,
    start_s: float = -math.inf,
    end_s: float = math.inf,
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> Period:
    """Read from ``start_s`` to just before ``end_s``, as far as the store still has results."""
    folder, last_s = config.run.state_dir, math.nextafter(end_s, -math.inf)
    with StoreReader(folder, config.plant.name) as store:
        if not (stored_s := store.span_s()):
            raise InputError(f"{folder}: the store holds no results yet.")
        # Fixed now, since the daemon goes on adding rows.
        span_s = max(start_s, stored_s[0]), min(last_s, stored_s[1])
        if not any(len(piece) for piece in store.times(*span_s)):
            raise InputError(
                f"{folder}: the store has no results in that period. It runs from "
                f"{iso_time(stored_s[0])} to {iso_time(stored_s[1])}, and run.retention keeps "
                f"{format_duration(config.run.retention)}. For older times, replay the "
                "historian's files."
            )
        timeline = Timeline(lambda: store.times(*span_s))
        engine = Engine(config, store.engine_state())
        earlier = store.events(end_s=math.nextafter(span_s[0], -math.inf))
        configured = {*config.used_tags, *engine.alarms.alarms}
        period = Period(
            config,
            timeline,
            origin="the live store",
            assumptions=engine.assumptions(),
            capabilities=engine.capabilities(),
            open_at_start=_find_open_events(earlier, configured),
            has_events_file=False,
        )
        for output in store.outputs(*span_s):
            period.add(output)
            for series in output.series[:1]:
                done_s = timeline.covered_between(-math.inf, series.time_s[-1])
                on_progress(done_s / (timeline.covered_s or 1.0))
        # A lost source raises its alarm after the last row.
        period.events += store.events(math.nextafter(span_s[1], math.inf), last_s)
    period.warnings = _describe_missing_time(period, start_s, end_s, stored_s[0])
    period.notes = [*period.warnings, "The assumptions are those of the present config."]
    return period


def _find_open_events(earlier: Iterable[Event], configured: Container[str]) -> list[Event]:
    """Return the faults, alarms and notices that were raised and not cleared.

    Tags and alarms that are no longer ``configured`` are left out, because nothing clears them.
    """
    open_events = {}
    for event in earlier:
        subject = {"sensor": event.asset, "alarm": event.name}.get(event.kind)
        if subject and subject not in configured:
            continue
        if event.state in _OPENING_STATES:
            open_events[event.kind, event.asset, event.name] = event
        elif event.state in _CLOSING_STATES:
            open_events.pop((event.kind, event.asset, event.name), None)
    return list(open_events.values())


def _describe_missing_time(
    period: Period, start_s: float, end_s: float, oldest_s: float
) -> list[str]:
    """Return a warning for each end of the requested period that has no results."""
    timeline, run = period.timeline, period.config.run
    tolerance_s, warnings = _TOLERATED_MISSING_ROWS * max(timeline.step_s, run.step), []
    if tolerance_s < (missing_s := timeline.start_s - start_s) < math.inf:
        reason = "the store has no results then"
        if start_s < oldest_s:
            reason = (
                f"the store's oldest result is from {period.format_time(oldest_s)}, and "
                f"run.retention keeps {format_duration(run.retention)}. For older times, replay "
                "the historian's files"
            )
        warnings.append(
            f"The period is cut short by {format_duration(missing_s)} at its start: {reason}."
        )
    if tolerance_s < (missing_s := end_s - timeline.end_s) < math.inf:
        warnings.append(
            f"The period is cut short by {format_duration(missing_s)} at its end: it has no "
            f"results after {period.format_time(timeline.end_s)}."
        )
    return warnings
