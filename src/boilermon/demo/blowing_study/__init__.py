"""Compares sootblowing policies on the simulated plant."""

from boilermon.demo.blowing_study.comparison import (
    PolicyResult,
    compare_policies,
    summarise_results,
)

__all__ = ["PolicyResult", "compare_policies", "summarise_results"]
