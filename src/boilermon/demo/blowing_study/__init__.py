"""Compares sootblowing policies on the simulated plant."""

from boilermon.demo.blowing_study.comparison import Run, compare, summary

__all__ = ["Run", "compare", "summary"]
