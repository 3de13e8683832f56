"""The demo's scenario and settings, and the history that it starts from."""

from pathlib import Path

import numpy as np

from boilermon.calibration import fit_baseline
from boilermon.config import Config
from boilermon.config.plant.baseline import save_baseline
from boilermon.core.records import Block
from boilermon.demo import plant_config
from boilermon.demo.unit import ControlledUnit
from boilermon.engine import Engine
from boilermon.physics.basics import DAY_S, HOUR_S
from boilermon.simulator import Scenario, scenarios, simulate
from boilermon.simulator.running import START_S
from boilermon.store import Store

HISTORY_H = 4.0

# The console opens at hour 4. Blows follow at once, a trip at hour 8, and a hot start after it.
SCENARIO = Scenario(
    hours=48,
    load=(
        *((1.5, 0.7), (1.8, 0.95), (5.6, 0.95), (5.8, 0.75), (6.8, 0.75), (7.0, 1.0), (12, 1.0)),
        *((12.3, 0.85), (20, 0.85), (20.5, 0.55), (25, 0.55), (25.5, 1.0), (33, 1.0)),
        *((33.3, 0.8), (40, 0.8), (40.2, 0.95), (45, 0.95), (45.3, 0.7)),
    ),
    slagging=((0, 2.0),),
    fouling=((0, 2.0),),
    fouled_h=10.0,
    timers=(),
    outages=((8.0, 9.5),),
)

# The DCS's timers, as (hour of the day, group). They run only while boilermon is not in control.
TIMERS = (
    *((hour, "furnace") for hour in (0.5, 8.5, 16.5)),
    *((hour, "sh2") for hour in (11.0, 23.0)),
    *((hour, "sh3") for hour in (2.2, 14.2)),
    *((hour, "rh2") for hour in (11.5, 23.5)),
    *((13.0, "sh1"), (13.5, "rh1"), (15.0, "eco")),
)
_HISTORY_BLOCK_S = 360.0

# Economics alone would let the furnace slag for longer than a visitor would wait.
SOOTBLOWING = {"cleanliness_limit": "90 %", "minimum_interval": "3 h"}

# Far tighter than the default, so that a visitor has an alarm to handle. A blow clears it.
ALARMS = {"rules": {"sh2_fouled": {"below": 0.875, "deadband": 0.02}}}


def calibrate(path: Path, seed: int) -> None:
    """Fit the baseline as a plant would: to the tags of a clean run, here a short one."""
    config, clean = plant_config(), scenarios.clean(days=0.375, plateau_h=1.5)
    run = simulate(config, clean, seed=seed + 1, instrument_seed=seed, start_s=START_S - DAY_S)
    save_baseline(fit_baseline(config, [run.block]), path)


def store_history(config: Config, unit: ControlledUnit) -> Block:
    """Fill the store with the first hours, for the daemon to continue. Returns the last row."""
    count = round(HISTORY_H * HOUR_S / _HISTORY_BLOCK_S)
    blocks = [unit.advance(_HISTORY_BLOCK_S) for _ in range(count)]
    tags = {tag: np.concatenate([part.tags[tag] for part in blocks]) for tag in config.tags}
    block, engine = Block(np.concatenate([part.time_s for part in blocks]), tags), Engine(config)
    output = engine.step(block)
    with Store(config.run.state_dir, config.plant.name) as store:
        store.commit(engine.state(), output)
    return block[-1:]
