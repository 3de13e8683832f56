"""Thick-walled parts: the state of the bore, the stress margin, and the ledger of life used."""

from boilermon.config import Config
from boilermon.monitors.base import Monitor
from boilermon.monitors.headers.monitor import HeaderMonitor


def header_monitors(config: Config) -> list[Monitor]:
    return [HeaderMonitor(name, config) for name in config.headers]
