"""The sootblowing monitor alone, fed with synthetic results of the heat balance."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np

from boilermon import Output, Series
from boilermon.monitors.base import Signals
from boilermon.monitors.links import BalanceResults, Graded, Links, StageResults
from boilermon.monitors.sootblowing import SootblowingMonitor

GROUPS = ["furnace", "sh2", "sh3", "rh2", "sh1", "rh1", "eco"]  # in gas order
U95 = 0.01
_GAS_C = [1100, 950, 850, 740, 540, 430, 330]
_STEAM_C = [440, 500, 490, 380, 370, 260]


def minutes(hours):
    return 60.0 * np.arange(round(60 * hours))


def advise(config, time_s, given, cuts=(), state=None):
    """`given` has a surface's cleanliness, a tag in SI, "<group>.running" or a boiler result.

    Returns the fields by group, and the events. Each cut passes through JSON. `state` is a saved
    state to start from.
    """
    defaults = {"state": "steady", "load": 0.9}
    for group in GROUPS:
        defaults |= {group: 1.0, f"{group}.u95": U95, f"{group}.quality": "good"}
    defaults |= dict.fromkeys(config.tags, np.nan)
    for group, blower in config.blowers.items():
        defaults[blower.running.tags[0]] = given.get(f"{group}.running", 0.0)
    columns = {name: _column(value, len(time_s)) for name, value in (defaults | given).items()}

    monitor, outputs = SootblowingMonitor(config), []
    if state:
        assert monitor.resume(state) == []
    for start, end in pairwise([0, *sorted(cuts), len(time_s)]):
        rows = {name: values[start:end] for name, values in columns.items()}
        signals = Signals(time_s[start:end], rows, np.full(end - start, 1e5))
        published = Output([Series("boiler", "boiler", signals.time_s, rows)])
        links = Links(_balance(rows), published=published)
        with np.errstate(all="ignore"):
            outputs.append(monitor.step(signals, links))
        saved, monitor = json.dumps(monitor.state()), SootblowingMonitor(config)
        assert monitor.resume(json.loads(saved)) == []
    fields = {
        group: {
            field: np.concatenate([o.of(f"{group}_blower").fields[field] for o in outputs])
            for field in outputs[0].series[0].fields
        }
        for group in GROUPS
    }
    return fields, sorted(event for output in outputs for event in output.events)


def _balance(rows):
    ones = np.ones(len(rows["load"]))
    stages = {
        name: replace(
            StageResults.unknown(len(ones)),
            duty_w=20e6 * ones,
            gas_in_k=(gas_c[0] + 273.15) * ones,
            gas_out_k=(gas_c[1] + 273.15) * ones,
            steam_in_k=(steam_c + 273.15) * ones,
            steam_out_k=(steam_c + 273.15) * ones,
        )
        for name, gas_c, steam_c in zip(GROUPS[1:], pairwise(_GAS_C), _STEAM_C, strict=True)
    }
    return BalanceResults(
        state=rows["state"],
        load=rows["load"],
        efficiency=replace(Graded.unknown(len(ones)), value=0.92 * ones),
        stack_loss=0.055 * ones,
        stack_k=403.15 * ones,
        evaporator_w=130e6 * ones,
        zeta=ones,
        stages=stages,
        cleanliness={g: Graded(rows[g], rows[f"{g}.u95"], rows[f"{g}.quality"]) for g in GROUPS},
    )


def _column(value, rows):
    column = np.broadcast_to(value, rows)
    return column.astype(object if column.dtype.kind in "UO" else float)


def sawtooth(time_s, every_h, rate_per_h, removal, start=0.0):
    """Cleanliness and running tag of a surface that is blown for 10 minutes on a timer."""
    running = (time_s % (3600 * every_h) < 600) & (time_s > 600)
    deposit, cleanliness = start, []
    for is_running in running:
        deposit = deposit * (1 - removal) ** (0.1 * is_running) + rate_per_h / 60
        cleanliness.append(np.exp(-deposit))
    return np.array(cleanliness), running
