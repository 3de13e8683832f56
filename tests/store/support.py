import numpy as np

from boilermon import Event, Output, Series

EVENT = Event(20.0, "alarm", "boiler", "slagging", "acknowledged", "By anna.")
LEDGER = {"tube:leg": {"damage": 0.25}, "engine": {"last_time_s": 20.0}}


def rows(times_s, asset="leg", width=1, events=()):
    """Return results in which each value equals its time."""
    times_s = np.array(times_s, dtype=float)
    fields = {f"x{number}": times_s for number in range(width)}
    fields["flags"] = np.full(len(times_s), "steady", dtype=object)
    return Output([Series("tube", asset, times_s, fields)], list(events))


def contents(store):
    series = [
        (s.asset, list(s.time_s), {k: list(v) for k, v in s.fields.items()})
        for s in store.results()
    ]
    return store.engine_state(), series, store.events()
