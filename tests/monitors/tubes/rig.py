"""A test rig for one tube: its config, its journal, and a monitor fed without screening."""

import csv
import json
from datetime import UTC, datetime

import numpy as np

from boilermon.config import load_config
from boilermon.config.assets.tube_journal import JournalEntry, open_for_append
from boilermon.monitors.base import Signals
from boilermon.monitors.links import BalanceResults, Links
from boilermon.monitors.tubes import tube_monitors

START_S = datetime(2005, 1, 1, tzinfo=UTC).timestamp()
BAROMETER_PA = 101325.0

PLANT = """
[plant]
name = "rig"
[tags]
metal = { unit = "°C", may_be_constant = true }
steam = { unit = "°C", may_be_constant = true }
gas = { unit = "°C", may_be_constant = true }
pressure = { unit = "MPa(g)", may_be_constant = true }
flow = { unit = "kg/s", may_be_constant = true }
blower = { unit = "state" }
[blowers]
furnace = { running = "blower" }
[tube_life]
journal = "journal.toml"
"""
GEOMETRY = """
[tubes.t]
steel = "T22"
outside_diameter = "50.8 mm"
wall = "3.5 mm"
pressure = "pressure"
"""
MEASURED = GEOMETRY + 'metal_temperature = "metal"\n'
BARE = MEASURED + 'oxide.law = "none"\n'
# Lim's model 1.
HEATED = f"""{GEOMETRY}
conductivity = "34.606 W/(m K)"
steam_temperature = "steam"
gas_temperature = "gas"
steam_film = "2427.84 W/(m2 K)"
gas_film = "121.85 W/(m2 K)"
hardness_hv = 400
"""


def reference(shared, name):
    """The rows of a reference table, with numbers as numbers."""

    def value(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    with (shared / "reference" / name).open() as file:
        return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(file)]


class Rig:
    def __init__(self, folder, tube, settings='max_hold = "250 h"\n'):
        folder.mkdir(exist_ok=True)
        self.path = folder / "plant.toml"
        self.path.write_text(PLANT + settings + tube, encoding="utf-8")
        self.config = load_config(self.path)
        (self.monitor,) = tube_monitors(self.config)
        self.events = []

    def run(self, hours, balance=None, **tags):
        """Run rows at these hours, in °C and MPa(g), and return the published fields."""
        time_s = START_S + 3600 * np.atleast_1d(np.asarray(hours, dtype=float))
        tags = {name: np.zeros(len(time_s)) + tags.get(name, np.nan) for name in self.config.tags}
        tags |= {name: tags[name] + 273.15 for name in ("metal", "steam", "gas")}
        tags["pressure"] = 1e6 * tags["pressure"] + BAROMETER_PA
        signals = Signals(time_s, tags, np.full(len(time_s), BAROMETER_PA))
        with np.errstate(all="ignore"):
            output = self.monitor.step(
                signals, Links(balance or BalanceResults.unknown(len(time_s)))
            )
        self.events += output.events
        return output.series[0].fields

    def last(self, hours, **tags):
        return {name: values[-1] for name, values in self.run(hours, **tags).items()}

    def restart(self):
        """Rebuild the monitor from its state, as the daemon does when the journal changes."""
        state = json.loads(json.dumps(self.monitor.state()))
        self.config = load_config(self.path)
        (self.monitor,) = tube_monitors(self.config)
        self.monitor.resume(state)

    def enter(self, kind, hours=0, **fields):
        date = datetime.fromtimestamp(START_S + 3600 * hours, UTC)
        entry = JournalEntry(number=1, recorded=date, kind=kind, tube="t", date=date, **fields)
        with open_for_append(self.config.tube_life.journal) as (journal, new):
            new += journal.assign_numbers([entry])
        self.restart()


def until(end_h, start_h=0, step_h=250):
    return np.arange(start_h, end_h + step_h / 2, step_h)
