"""Manages the output folder. Its files are replaced only when all new ones are complete."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from boilermon.core.errors import InputError

DRAFTS = "replay.partial"
EVENTS, REPORT, CSV, PARQUET = "events.csv", "report.html", "results.csv", "results.parquet"
CHECKPOINT, NEXT_CHECKPOINT, LEDGER_HASHES = "checkpoint.npz", "next.npz", "ledger.txt"
EVENT_LOG, PARQUET_PARTS = "events.jsonl", "results.parts"
PARQUET_PIECE = "rows-{}.parquet"  # in results.parquet, when that is a folder
MIGRATED_DRAFT = "results.migrated"  # the draft of an earlier release, while it is converted
APPEND_ONLY = (CSV, PARQUET_PARTS, EVENT_LOG)
_LOCK = "lock"


def file_names(*, is_parquet: bool) -> tuple[str, str, str]:
    """Return the names of the files that a replay writes: results, events and report."""
    return PARQUET if is_parquet else CSV, EVENTS, REPORT


@contextmanager
def open_drafts(folder: Path, *, is_parquet: bool) -> Iterator[Path]:
    """Yield a locked folder for the drafts. On success they are moved into ``folder``.

    After an error or an interruption, the drafts are kept if they have a checkpoint.
    """
    drafts = folder / DRAFTS
    with closing(_lock(drafts)) as lock:
        try:
            yield drafts
            results, *others = file_names(is_parquet=is_parquet)
            if (drafts / results).is_dir() or (folder / results).is_dir():
                remove(folder / results)
            for name in (*others, results):  # the results last: a checkpoint needs them
                (drafts / name).replace(folder / name)
            (drafts / CHECKPOINT).unlink(missing_ok=True)
        finally:
            if not (drafts / CHECKPOINT).exists():
                clear(drafts)
                lock.close()
                with suppress(OSError):
                    (drafts / _LOCK).unlink()
                    drafts.rmdir()


def clear(drafts: Path) -> None:
    """Remove all drafts and the checkpoint."""
    working = (CHECKPOINT, NEXT_CHECKPOINT, LEDGER_HASHES, MIGRATED_DRAFT, *APPEND_ONLY)
    for name in (*working, EVENTS, REPORT, PARQUET):
        remove(drafts / name)


def remove(path: Path) -> None:
    """Remove a file, or a folder that holds only a replay's Parquet files."""
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
        return
    pieces = set(path.glob(PARQUET_PIECE.format("*")))
    if others := set(path.iterdir()) - pieces:
        raise InputError(
            f"{path} is to be replaced, but {min(others).name} in it is not from a replay. "
            "Move that file away, and repeat the command."
        )
    for piece in pieces:
        piece.unlink()
    path.rmdir()


def _lock(drafts: Path) -> sqlite3.Connection:
    """Lock the folder with SQLite, whose locks work on every system and end with the process."""
    try:
        drafts.mkdir(parents=True, exist_ok=True)
        (drafts / NEXT_CHECKPOINT).touch()
    except OSError as error:
        raise InputError(
            f"{drafts.parent}: cannot write here: {error.strerror}. Give --out another folder."
        ) from None
    lock = sqlite3.connect(drafts / _LOCK, timeout=0)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        is_busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        problem = "another replay is writing here" if is_busy else f"cannot lock {DRAFTS}: {error}"
        raise InputError(f"{drafts.parent}: {problem}. Give --out another folder.") from None
    return lock
