"""Recommends sootblows and scores those that are seen. It never requests one."""

from boilermon.monitors.sootblowing.monitor import SootblowingMonitor

__all__ = ["SootblowingMonitor"]
