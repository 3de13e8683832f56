"""The sootblowing monitor alone, fed with made-up results of the heat balance."""

import json
from itertools import pairwise

import numpy as np

from boilermon import Output, Series
from boilermon.monitors.base import Signals
from boilermon.monitors.sootblowing import SootblowingMonitor

GROUPS = ["furnace", "sh2", "sh3", "rh2", "sh1", "rh1", "eco"]  # in gas order
U95 = 0.01
_GAS_C = [1100, 950, 850, 740, 540, 430, 330]
_STEAM_C = [440, 500, 490, 380, 370, 260]


def minutes(hours):
    return 60.0 * np.arange(round(60 * hours))


def advise(config, time_s, given, cuts=()):
    """`given` has a surface's cleanliness, a tag in SI, "<group>.running" or any result column.

    Returns the fields by group, and the events. Each cut passes through JSON.
    """
    usual = {"state": "steady", "load": 0.9, "psi_clean": 1.0, "efficiency": 0.92}
    usual |= {"t_stack_corrected_c": 130.0, "loss_stack": 0.055, "q_evaporator_mw": 130.0}
    for group in GROUPS:
        name = "psi" if group == "furnace" else f"{group}.xi_u"
        usual |= {name: given.get(group, 1.0), f"{name}_u95": U95, f"{name}_quality": "good"}
    for stage, gas_c, steam_c in zip(GROUPS[1:], pairwise(_GAS_C), _STEAM_C, strict=True):
        fields = {"q_mw": 20.0, "t_gas_in_c": gas_c[0], "t_gas_out_c": gas_c[1]}
        fields |= {"t_steam_in_c": steam_c, "t_steam_out_c": steam_c}
        usual |= {f"{stage}.{field}": value for field, value in fields.items()}
    usual |= dict.fromkeys(config.tags, np.nan)
    for group, blower in config.blowers.items():
        usual[blower.running.tags[0]] = given.get(f"{group}.running", 0.0)
    columns = {name: _column(value, len(time_s)) for name, value in (usual | given).items()}

    monitor, outputs = SootblowingMonitor(config), []
    for start, end in pairwise([0, *sorted(cuts), len(time_s)]):
        rows, assets = slice(start, end), {}
        for name, values in columns.items():
            asset, _, field = name.rpartition(".")
            assets.setdefault(asset or "boiler", {})[field] = values[rows]
        upstream = Output([Series("stage", a, time_s[rows], f) for a, f in assets.items()])
        signals = Signals(time_s[rows], assets["boiler"], np.full(end - start, 1e5))
        with np.errstate(all="ignore"):
            outputs.append(monitor.step(signals, upstream))
        saved, monitor = json.dumps(monitor.state()), SootblowingMonitor(config)
        monitor.restore(json.loads(saved))
    fields = {
        group: {
            field: np.concatenate([o.of(f"{group}_blower").fields[field] for o in outputs])
            for field in outputs[0].series[0].fields
        }
        for group in GROUPS
    }
    return fields, sorted(event for output in outputs for event in output.events)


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
