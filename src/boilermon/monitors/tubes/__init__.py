"""Metal temperature, oxide, wall, creep damage and remaining life of monitored tubes."""

from collections.abc import Callable
from functools import partial

from boilermon.config import Config
from boilermon.config.assets.tube_journal import read_journal
from boilermon.monitors.tubes.monitor import TubeMonitor


def tube_monitor_factories(config: Config) -> list[Callable[[], TubeMonitor]]:
    """Read the inspection journal, and return a function that builds each tube's monitor."""
    journal = read_journal(config.tube_life.journal)
    return [partial(TubeMonitor, config, name, journal) for name in config.tubes]


def tube_monitors(config: Config) -> list[TubeMonitor]:
    """Build the monitor of every tube."""
    return [factory() for factory in tube_monitor_factories(config)]
