"""Runs the monitors of one unit in order, and saves and restores their state."""

from boilermon.engine.engine import Engine, sample_results

__all__ = ["Engine", "sample_results"]
