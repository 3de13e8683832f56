"""Pure functions over arrays, in SI units: no I/O, no config objects, no state."""
