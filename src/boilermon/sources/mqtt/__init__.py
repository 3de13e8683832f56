"""The source of kind "mqtt": tag values as numbers, JSON or Sparkplug B, and trigger signals."""
