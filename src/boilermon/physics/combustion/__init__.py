"""Fuels, their air demand and flue gas, and boiler efficiency."""
