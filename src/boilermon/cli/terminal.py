"""Safe printing of text that comes from files and servers."""

import sys


def printable(text: str) -> str:
    """Replace line breaks and control characters with spaces."""
    return "".join(character if character.isprintable() else " " for character in text)


def note(text: str) -> None:
    """Print a remark to standard error, so that it stays out of piped results."""
    print(f"note: {printable(text)}", file=sys.stderr)
