"""Defines the exception for errors that the user can fix, and hints for its messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """A mistake in the command, config or data. The message gives where, what, and the fix."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a hint for an unknown name: the closest known name, or else a short list."""
    names = sorted(known)
    by_lower_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    if not names:
        return "None is defined."
    return f"Known: {', '.join(names[:24])}{', ...' if len(names) > 24 else ''}."
