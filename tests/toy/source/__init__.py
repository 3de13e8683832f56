"""A source of kind "ramp", which counts up from a start value. It is the smallest example."""
