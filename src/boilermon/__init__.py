"""On-line monitor of efficiency, fouling and pressure-part life for drum boilers.

The public Python API is the names in ``__all__``; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from boilermon.config import load_config
    from boilermon.core.errors import InputError
    from boilermon.core.records import Block, Event, Output, Series
    from boilermon.engine import Engine

__all__ = ["Block", "Engine", "Event", "InputError", "Output", "Series", "load_config"]

_HOMES = {"load_config": "config", "Engine": "engine", "InputError": "core.errors"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `boilermon --help` does not load numpy.
    if name not in __all__:
        raise AttributeError(f"module 'boilermon' has no attribute {name!r}")
    return getattr(import_module(f"boilermon.{_HOMES.get(name, 'core.records')}"), name)
