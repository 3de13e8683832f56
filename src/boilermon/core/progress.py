"""How a long job reports its progress without knowing about the terminal."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

# Takes a label, and yields a function to call with the fraction done, from 0 to 1.
ProgressBar = Callable[[str], AbstractContextManager[Callable[[float], None]]]


@contextmanager
def no_progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A `ProgressBar` that shows nothing."""
    yield lambda fraction: None
