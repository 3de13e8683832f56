"""The demo, which serves the simulated plant over OPC UA to the real daemon."""

from pathlib import Path

from boilermon.config import Config, load_config

PLANT_FILE = Path(__file__).with_name("plant.toml")
PRESSURE_PARTS_FILE = PLANT_FILE.with_name("pressure_parts.toml")  # includes PLANT_FILE


def plant_config() -> Config:
    """Return the config of the simulated boiler, without baseline, pressure parts or sources."""
    return load_config(PLANT_FILE)
