"""The typed description of a plant, its units, and the reading of config files."""

from boilermon.config.loading import load_config
from boilermon.config.schema import Config

__all__ = ["Config", "load_config"]
