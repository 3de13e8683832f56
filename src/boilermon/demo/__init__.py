"""The demo: the simulated plant, served over OPC UA into the real daemon."""

from pathlib import Path

from boilermon.config import Config, load_config

PLANT_FILE = Path(__file__).with_name("plant.toml")


def plant_config() -> Config:
    """The simulated plant as its monitor knows it, without a baseline or connections."""
    return load_config(PLANT_FILE)
