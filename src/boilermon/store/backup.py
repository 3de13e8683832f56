"""Makes, verifies and restores backups.

A backup is a zip file with a snapshot of the store, the baseline, the journal and the users file.
"""

import json
import os
import shutil
import sqlite3
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from boilermon.core.files import replace_file, write_atomically
from boilermon.core.messages import Message
from boilermon.core.records import Event, iso_time
from boilermon.store import checks, database, events
from boilermon.store.checks import StoreContents
from boilermon.store.database import FILE_NAME, StoreDamagedError, StoreError
from boilermon.store.read_only import require_store

FORMAT = 1
_MANIFEST = "manifest.json"
_MAX_SMALL_MEMBER_BYTES = 20_000_000
_STORE_FILES = (f"{FILE_NAME}-wal", f"{FILE_NAME}-shm", FILE_NAME, "inbox")
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    RuntimeError,
)

FilesByRole = Mapping[str, Path]  # a role is "baseline", "journal" or "users"


@dataclass(slots=True)
class BackupOutcome:
    """What a store or backup holds, and notes for the user on what was done."""

    contents: StoreContents
    notes: list[str] = field(default_factory=list)


def back_up(
    folder: Path, plant: str, files: FilesByRole, target: Path, *, ledger_only: bool = False
) -> BackupOutcome:
    """Write a verified backup, or no file at all. A daemon may be running."""
    path = require_store(folder)
    if target.exists():
        raise StoreError(f"{target} already exists, and is not overwritten. Name a new file.")
    with _temporary_folder(target.parent) as scratch:
        copy = scratch / FILE_NAME
        _require_free_space(scratch, 0 if ledger_only else path.stat().st_size)
        with database.translate_errors(path), closing(database.open_to_read(path)) as source:
            database.check_identity(source, path, plant)
            notes = _copy_ledger(source, copy, plant) if ledger_only else _copy_all(source, copy)
        try:
            contents = checks.check(copy, plant, is_thorough=True)
        except StoreDamagedError as damage:
            raise StoreDamagedError(path, damage.reason) from None
        included = {role: file for role, file in files.items() if file.is_file()}
        manifest = {"format": FORMAT, "plant": plant, "made": iso_time(round(time.time()))}
        draft = scratch / "backup.zip"
        draft.touch(0o600)  # it holds the users' password hashes
        with zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            archive.writestr(_MANIFEST, json.dumps(manifest))
            archive.write(copy, FILE_NAME)
            for role, file in included.items():
                archive.write(file, f"files/{role}")
        replace_file(draft, target)
    notes += [
        f"With the {role}, {file}." if role in included else f"There is no {role} at {file} yet."
        for role, file in files.items()
    ]
    return BackupOutcome(contents, notes)


def verify_backup(backup: Path, plant: str) -> BackupOutcome:
    """Check all of a backup. Raises StoreError if it is damaged or of another plant."""
    with _temporary_folder(None) as scratch:
        outcome, *_ = _unpack(backup, plant, scratch)
    return outcome


def restore(folder: Path, plant: str, files: FilesByRole, backup: Path) -> BackupOutcome:
    """Verify a backup, then put it in place of the store, which is moved aside and kept."""
    if not backup.is_file():
        raise StoreError(f"{backup}: there is no such backup. Check the path.")
    with closing(database.lock(folder)), _temporary_folder(folder) as scratch:
        outcome, saved_files, made_s = _unpack(backup, plant, scratch)
        copy, now_s = scratch / FILE_NAME, round(time.time())
        with database.translate_errors(copy), closing(database.open_to_write(copy)) as store, store:
            message = Message(
                "The store was restored from {file}. The backup was made at {made_s:time}.",
                file=backup.name,
                made_s=made_s,
            )
            database.write_state(store, "engine", database.read_state(store, "engine") or {})
            events.write(store, [Event(now_s, "notice", "boiler", "restored", "raised", message)])
        if old := [folder / name for name in _STORE_FILES if (folder / name).exists()]:
            prefix = f"replaced-{iso_time(now_s).replace(':', '')}-"
            aside = Path(tempfile.mkdtemp(prefix=prefix, dir=folder))
            for path in old:
                path.rename(aside / path.name)
            outcome.notes.append(f"The previous store was moved to {aside}.")
        _match_owner(folder, copy)
        replace_file(copy, folder / FILE_NAME)
        (folder / database.DRAFT_NAME).unlink(missing_ok=True)
    for role in saved_files.keys() & files.keys():
        outcome.notes.append(_restore_file(role, files[role], saved_files[role]))
    for role in saved_files.keys() - files.keys():
        outcome.notes.append(f"The config names no {role} file, so it was not restored.")
    return outcome


def _copy_all(source: sqlite3.Connection, copy: Path) -> list[str]:
    with closing(sqlite3.connect(copy)) as target:
        source.backup(target)
    return []


def _copy_ledger(source: sqlite3.Connection, copy: Path, plant: str) -> list[str]:
    """Copy the state and the events. This works even if the results are damaged."""
    source.execute("BEGIN")
    database.create(copy, plant, source.execute("SELECT store_id FROM plant").fetchone()[0])
    with closing(database.open_to_write(copy)) as target, target:
        database.write_state(target, "engine", database.read_state(source, "engine") or {})
        notes = ["Results and the sinks' backlog are left out."]
        try:
            if dispatcher := database.read_state(source, "dispatcher"):
                database.write_state(target, "dispatcher", dispatcher)
        except sqlite3.DatabaseError:
            notes.append("The sootblowing mode was damaged, and is left out.")
        if lost := events.salvage(source, target):
            notes.append(f"Damaged events are left out: {lost:,}.")
    return notes


def _unpack(
    backup: Path, plant: str, scratch: Path
) -> tuple[BackupOutcome, dict[str, bytes], float]:
    """Extract and check the store. Also returns the other files by role, and the backup's time."""
    try:
        with zipfile.ZipFile(backup) as archive:
            small = [member for member in archive.infolist() if member.filename != FILE_NAME]
            if sum(member.file_size for member in small) > _MAX_SMALL_MEMBER_BYTES:
                raise ValueError("it holds large files other than the store")
            members = {member.filename: archive.read(member) for member in small}
            manifest = json.loads(members.pop(_MANIFEST))
            if manifest["format"] > FORMAT:
                raise StoreError(f"{backup} has format {manifest['format']}. Upgrade boilermon.")
            if (owner := manifest["plant"]) != plant:
                raise StoreError(f"{backup} is a backup of plant {owner!r}, not of {plant!r}.")
            _require_free_space(scratch, archive.getinfo(FILE_NAME).file_size)
            made_s = datetime.fromisoformat(manifest["made"]).timestamp()
            copy = Path(archive.extract(FILE_NAME, scratch))
        contents = checks.check(copy, plant, is_thorough=True)
    except (StoreDamagedError, *_ZIP_ERRORS) as error:
        reason = error.reason if isinstance(error, StoreDamagedError) else error
        raise StoreError(
            f"{backup}: this is not a valid backup ({reason}). Nothing was changed. "
            "Try another backup."
        ) from None
    files = {name.removeprefix("files/"): content for name, content in members.items()}
    return BackupOutcome(contents, [f"The backup was made at {iso_time(made_s)}."]), files, made_s


def _require_free_space(scratch: Path, size: int) -> None:
    if size > shutil.disk_usage(scratch).free:
        raise StoreError(
            f"{scratch.parent}: not enough disk space for a store of {size / 1e6:,.1f} MB. "
            "Free some space and try again."
        )


def _restore_file(role: str, path: Path, content: bytes) -> str:
    """Restore a missing file. An existing file is kept, since it may be newer than the backup."""
    if path.exists() and path.read_bytes() == content:
        return f"The {role}, {path}, matches the backup."
    target = path.with_name(f"{path.name}.from-backup") if path.exists() else path
    target.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(target, content, mode=0o600 if role == "users" else 0o666)
    _match_owner(target.parent, target)
    if target == path:
        return f"The {role} was missing, and was restored to {path}."
    return (
        f"The {role}, {path}, differs from the backup and was kept. The backup's copy is {target}."
    )


def _match_owner(folder: Path, path: Path) -> None:
    """Give a file its folder's owner, so that the daemon can write what root has restored."""
    with suppress(OSError, AttributeError):  # not root, or Windows
        os.chown(path, folder.stat().st_uid, folder.stat().st_gid)


@contextmanager
def _temporary_folder(parent: Path | None) -> Iterator[Path]:
    if parent:
        parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".boilermon-", dir=parent) as name:
        yield Path(name)
