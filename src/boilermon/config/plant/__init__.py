"""The boiler: its circuits, fuel, baseline, sootblowing rules and alarms."""
