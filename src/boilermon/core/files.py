"""Replaces files in one step, so that a reader or a power cut never finds half a file."""

import os
import secrets
from contextlib import suppress
from pathlib import Path


def write_atomically(path: Path, content: bytes | str, *, mode: int = 0o666) -> None:
    """Write a whole file. Text is written as UTF-8.

    A file that exists keeps its owner and permissions. A new file gets ``mode``, less the umask.
    """
    path = path.resolve()  # replace the target of a link, not the link
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.draft")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content.encode() if isinstance(content, str) else content)
        with suppress(OSError, AttributeError):  # Windows has no chown
            before = path.stat()
            draft.chmod(before.st_mode)
            os.chown(draft, before.st_uid, before.st_gid)
        replace_file(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def replace_file(draft: Path, target: Path) -> None:
    """Flush a finished draft to disk, then give it the target's name."""
    handle = os.open(draft, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
    draft.replace(target)
