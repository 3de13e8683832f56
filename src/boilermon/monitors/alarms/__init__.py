"""Alarms on any result, with the states of ISA-18.2."""

from boilermon.monitors.alarms.alarm import Alarm
from boilermon.monitors.alarms.monitor import AlarmMonitor

__all__ = ["Alarm", "AlarmMonitor"]
