"""Recommends sootblows and scores the observed ones. Requests are made by daemon/triggers."""

from boilermon.monitors.sootblowing.monitor import SootblowingMonitor

__all__ = ["SootblowingMonitor"]
