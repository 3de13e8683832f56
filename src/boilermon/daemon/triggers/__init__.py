"""Turns the engine's advice into requests to the DCS."""

from boilermon.daemon.triggers.controller import TriggerController

__all__ = ["TriggerController"]
