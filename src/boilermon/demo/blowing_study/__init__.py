"""Compares sootblowing policies on the simulated plant."""

from boilermon.demo.blowing_study.comparison import PolicyResult, compare, summary

__all__ = ["PolicyResult", "compare", "summary"]
