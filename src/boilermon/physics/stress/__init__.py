"""Pressure and thermal stress in thick-walled cylinders."""
