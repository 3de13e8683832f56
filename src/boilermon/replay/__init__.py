"""Runs a history through the engine, and writes results.csv, events.csv and report.html."""

from boilermon.replay.job import Outcome, replay_history

__all__ = ["Outcome", "replay_history"]
