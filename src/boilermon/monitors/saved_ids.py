"""Saves the attributes of a plain record under stable ids, so that they can be renamed freely."""

from collections.abc import Mapping
from typing import Any

from boilermon.monitors.base import State, StateMismatchError


def save_by_id(record: object, ids: Mapping[str, str]) -> State:
    """Return the record's values by id. ``ids`` maps each id to an attribute."""
    return {key: getattr(record, name) for key, name in ids.items()}


def load_by_id(state: Mapping[str, Any], ids: Mapping[str, str]) -> dict[str, Any]:
    """Return the saved values by attribute. A missing or unknown id raises StateMismatchError."""
    if missing := [key for key in ids if key not in state]:
        raise StateMismatchError(f"the entry {missing[0]!r} is missing")
    if unknown := [key for key in state if key not in ids]:
        raise StateMismatchError(f"the entry {unknown[0]!r} is unknown")
    return {name: state[key] for key, name in ids.items()}
