from boilermon.config import Config
from boilermon.monitors.base import Monitor


def header_monitors(config: Config) -> list[Monitor]:
    return []
