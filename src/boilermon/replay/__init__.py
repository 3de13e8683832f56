"""Runs a history through the engine, and writes results.csv, events.csv and report.html."""

from boilermon.replay.job import ReplayOutcome, replay_history

__all__ = ["ReplayOutcome", "replay_history"]
