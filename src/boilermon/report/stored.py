"""A period as the daemon's store holds it. The daemon may be running."""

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

_BEGINS = ("raised", "suspect")
_ENDS = ("cleared", "suppressed", "shelved", "out_of_service")
_NOTABLE_STEPS = 6  # a period that lacks fewer rows than this at one end counts as whole


def read_stored_period(
    config: Config,
    start_s: float = -math.inf,
    end_s: float = math.inf,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Period:
    """From ``start_s`` to just before ``end_s``, as far as the store still has results."""
    folder, last_s = config.run.state_dir, math.nextafter(end_s, -math.inf)
    with StoreReader(folder, config.plant.name) as store:
        if not (kept_s := store.span_s()):
            raise InputError(f"{folder}: the store holds no results yet.")
        # Fixed now, since the daemon goes on adding rows.
        span_s = max(start_s, kept_s[0]), min(last_s, kept_s[1])
        if not any(len(piece) for piece in store.times(*span_s)):
            raise InputError(
                f"{folder}: the store has no results in that period. It runs from "
                f"{iso_time(kept_s[0])} to {iso_time(kept_s[1])}, and run.retention keeps "
                f"{format_duration(config.run.retention)}. For older times, replay the "
                "historian's files."
            )
        timeline = Timeline(lambda: store.times(*span_s))
        engine = Engine(config, store.engine_state())
        earlier = store.events(end_s=math.nextafter(span_s[0], -math.inf))
        watched = {*config.used_tags, *engine.alarms.alarms}
        period = Period(
            config,
            timeline,
            origin="the live store",
            assumptions=engine.assumptions(),
            capabilities=engine.capabilities(),
            standing=_standing(earlier, watched),
            has_events_file=False,
        )
        for output in store.outputs(*span_s):
            period.add(output)
            for series in output.series[:1]:
                done_s = timeline.covered_between(-math.inf, series.time_s[-1])
                on_progress(done_s / (timeline.covered_s or 1.0))
        # A lost source raises its alarm after the last row.
        period.events += store.events(math.nextafter(span_s[1], math.inf), last_s)
    period.warnings = _shortfalls(period, start_s, end_s, kept_s[0])
    period.notes = [*period.warnings, "The assumptions are those of the config as it is now."]
    return period


def _standing(earlier: Iterable[Event], watched: Container[str]) -> list[Event]:
    """The faults, alarms and notices that had begun and not ended.

    Only of tags and alarms that are still ``watched``: nothing ends one that has left the config.
    """
    begun = {}
    for event in earlier:
        subject = {"sensor": event.asset, "alarm": event.name}.get(event.kind)
        if subject and subject not in watched:
            continue
        if event.state in _BEGINS:
            begun[event.kind, event.asset, event.name] = event
        elif event.state in _ENDS:
            begun.pop((event.kind, event.asset, event.name), None)
    return list(begun.values())


def _shortfalls(period: Period, start_s: float, end_s: float, oldest_s: float) -> list[str]:
    """What the report lacks of the period that was asked for."""
    timeline, run = period.timeline, period.config.run
    least_s, found = _NOTABLE_STEPS * max(timeline.step_s, run.step), []
    if least_s < (missing_s := timeline.start_s - start_s) < math.inf:
        why = "the store has no results then"
        if start_s < oldest_s:
            why = (
                f"the store's oldest result is from {period.moment(oldest_s)}, and run.retention "
                f"keeps {format_duration(run.retention)}. For older times, replay the "
                "historian's files"
            )
        found.append(
            f"The period is cut short by {format_duration(missing_s)} at its start: {why}."
        )
    if least_s < (missing_s := end_s - timeline.end_s) < math.inf:
        found.append(
            f"The period is cut short by {format_duration(missing_s)} at its end: it has no "
            "results "
            f"after {period.moment(timeline.end_s)}."
        )
    return found
