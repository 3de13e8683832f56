"""The one error a user is meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Bad usage, config or data. The message says where, what, and how to fix it."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A hint for a name that is not among the known ones: the nearest, or else a short list."""
    names = sorted(known)
    by_lower_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    if not names:
        return "None is defined."
    return f"Known: {', '.join(names[:24])}{', ...' if len(names) > 24 else ''}."
