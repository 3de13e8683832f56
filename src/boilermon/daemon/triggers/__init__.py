"""Turns the engine's sootblowing advice into requests to the DCS."""

from boilermon.daemon.triggers.controller import TriggerController

__all__ = ["TriggerController"]
