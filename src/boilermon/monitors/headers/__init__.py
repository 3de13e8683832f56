"""Thick-walled parts: the state of the bore, the stress margin, and the ledger of life used."""

from boilermon.monitors.headers.monitor import HeaderMonitor

__all__ = ["HeaderMonitor"]
