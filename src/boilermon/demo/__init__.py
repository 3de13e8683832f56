"""The demo: the simulated plant, served over OPC UA into the real daemon."""

from pathlib import Path

from boilermon.config import Config, load_config

PLANT_FILE = Path(__file__).with_name("plant.toml")
PRESSURE_PARTS_FILE = PLANT_FILE.with_name("pressure_parts.toml")  # includes it


def plant_config() -> Config:
    """The simulated boiler as its monitor knows it: no baseline, pressure parts or sources."""
    return load_config(PLANT_FILE)
