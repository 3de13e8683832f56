"""The output folder, whose files change together or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from boilermon.errors import InputError

RESULTS, EVENTS, REPORT = FILE_NAMES = ("results.csv", "events.csv", "report.html")


@contextmanager
def drafts_in(folder: Path) -> Iterator[dict[str, Path]]:
    """A path to write in place of each file. They take the real names only if all went well."""
    drafts = {name: folder / f"{name}.{os.getpid()}.partial" for name in FILE_NAMES}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for draft in drafts.values():
            draft.touch()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write here: {error.strerror}. Give --out another folder."
        ) from None
    try:
        yield drafts
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
