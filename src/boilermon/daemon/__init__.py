"""Runs live monitoring: joins the sources, the engine, the store, the sinks and the console."""

from boilermon.daemon.logs import configure_logging
from boilermon.daemon.service import run_daemon, run_fleet, stop_on_signals

__all__ = ["configure_logging", "run_daemon", "run_fleet", "stop_on_signals"]
