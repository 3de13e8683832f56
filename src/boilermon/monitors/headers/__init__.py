"""Bore temperature, stress margin, fatigue and creep of headers, drums and thick pipes."""

from boilermon.monitors.headers.monitor import HeaderMonitor

__all__ = ["HeaderMonitor"]
