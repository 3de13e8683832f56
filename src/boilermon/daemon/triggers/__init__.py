"""Turns the engine's advice into requests to the DCS."""

from boilermon.daemon.triggers.desk import Desk

__all__ = ["Desk"]
