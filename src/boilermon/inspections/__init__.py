"""Tube inspections: reading surveys, writing the journal, and ranking the tubes by urgency."""
