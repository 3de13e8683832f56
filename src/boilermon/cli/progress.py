"""A progress bar on standard error, shown only to a terminal."""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar, and yield a function to call with the fraction done, from 0 to 1."""
    console = Console(stderr=True)
    # Bars from worker processes would overwrite each other.
    is_hidden = not console.is_terminal or multiprocessing.parent_process() is not None
    with Progress(
        console=console, transient=True, disable=is_hidden, redirect_stdout=False
    ) as progress:
        task = progress.add_task(label, total=1.0)
        yield lambda fraction: progress.update(task, completed=fraction)
