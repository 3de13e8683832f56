from boilermon.config import Config
from boilermon.monitors.base import Monitor


def tube_monitors(config: Config) -> list[Monitor]:
    return []
