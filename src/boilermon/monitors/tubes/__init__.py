"""Metal temperature, oxide, wall, creep damage and remaining life of monitored tubes."""

from boilermon.config import Config
from boilermon.config.assets.tube_journal import read_journal
from boilermon.monitors.tubes.monitor import TubeMonitor


def tube_monitors(config: Config) -> list[TubeMonitor]:
    journal = read_journal(config.tube_life.journal)
    return [TubeMonitor(config, name, journal) for name in config.tubes]
