"""Converts the names of the balance's checks in format 1 baselines and states to their ids."""

from collections.abc import Collection

# Both tables describe format 1, so they never change.
_IDS = {
    "feedwater against steam": "water_mass_balance",
    "gas against air in the air heater": "air_heater_heat_balance",
    "feeders against fuel burnt": "fuel_flow_ratio",
    "feedwater temperature against load": "feedwater_temperature",
    "inlet air against outdoor air": "inlet_air_temperature",
    "superheater pressure drop": "superheater_pressure_drop",
    "economiser pressure drop": "economiser_pressure_drop",
    "reheat flow against steam flow": "reheat_flow_ratio",
    "reheat pressure against flow": "reheat_pressure_per_flow",
    "reheater pressure drop": "reheater_pressure_drop",
    "cold reheat against main steam": "cold_reheat_temperature",
    "generator against steam flow": "power_per_steam_flow",
    "air heater leakage": "air_heater_leakage",
    "air heater effectiveness": "air_heater_effectiveness",
}
_PREFIXES = {
    "attemperator ": "spray_heat_balance:",
    "gas against water after ": "stage_heat_balance:",
}


def migrate_check_id(name: str, tags: Collection[str]) -> str:
    """Return the id of the check that format 1 called ``name``. Other names stay as they are."""
    if name in _IDS:
        return _IDS[name]
    for first in tags:  # a tag's own name may contain the word "against"
        second = name.removeprefix(f"{first} against ")
        if second != name and second in tags:
            return f"redundant_sensors:{first}|{second}"
    for old, new in _PREFIXES.items():
        if name.startswith(old):
            return new + name.removeprefix(old)
    first, separator, second = name.partition(" against ")
    return f"redundant_sensors:{first}|{second}" if separator else name
