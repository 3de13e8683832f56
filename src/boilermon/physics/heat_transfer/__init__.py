"""Radiation in the furnace, convection in tube banks, and conduction in walls."""
