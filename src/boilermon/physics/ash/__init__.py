"""Ash composition, slagging and fouling indices, and deposition."""
