"""Which monitors a config has, in the order in which they run."""

from collections.abc import Callable, Iterator
from functools import partial

from boilermon.config import Config
from boilermon.config.plant.baseline import load_baseline
from boilermon.monitors.alarms import AlarmMonitor
from boilermon.monitors.balance.monitor import BalanceMonitor
from boilermon.monitors.base import Monitor
from boilermon.monitors.blows import BlowLog
from boilermon.monitors.deposit import DepositMonitor
from boilermon.monitors.headers import HeaderMonitor
from boilermon.monitors.sootblowing import SootblowingMonitor
from boilermon.monitors.tubes import tube_monitor_factories


def monitor_factories(config: Config) -> Iterator[Callable[[], Monitor]]:
    """Yield a function that builds each monitor. A monitor may use the results of earlier ones."""
    if boiler := config.boiler:
        yield partial(BalanceMonitor, config, boiler, load_baseline(boiler.baseline))
        if config.deposit:
            yield partial(DepositMonitor, config.deposit, boiler)
    if config.blowers:
        yield partial(BlowLog, config.blowers)
    for name in config.headers:
        yield partial(HeaderMonitor, name, config)
    yield from tube_monitor_factories(config)
    if config.blowers:
        yield partial(SootblowingMonitor, config)
    yield partial(AlarmMonitor, config)
