"""Alarms on any numeric result. The state names follow ISA-18.2; no conformity is claimed."""

from boilermon.monitors.alarms.alarm import Alarm, AlarmState
from boilermon.monitors.alarms.monitor import AlarmMonitor

__all__ = ["Alarm", "AlarmMonitor", "AlarmState"]
