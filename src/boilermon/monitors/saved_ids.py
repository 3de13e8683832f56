"""Saves the attributes of a plain record under stable ids, so that they can be renamed freely."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from boilermon.core.errors import InputError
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


@contextmanager
def refuse_unusable_state(subject: str) -> Iterator[None]:
    """Turn an error in restoring ``subject``, such as "state of the alarms", into an InputError."""
    try:
        yield
    except (StateMismatchError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The saved {subject} cannot be used ({type(error).__name__}: {error}). Nothing was "
            "changed. Restore a backup with `boilermon store restore`, or use the release that "
            "wrote the state."
        ) from error
