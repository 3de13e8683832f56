"""A backup is a zip file: the store as it was at one moment, and the files that commands write."""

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
from pathlib import Path

from boilermon.core.records import Event, iso_time
from boilermon.store import checks, database, events
from boilermon.store.checks import Contents
from boilermon.store.database import FILE_NAME, Damaged, StoreError
from boilermon.store.snapshot import require_store

FORMAT = 1
_MANIFEST = "manifest.json"
_MAX_SMALL_MEMBER_BYTES = 20_000_000
_REPLACED = (f"{FILE_NAME}-wal", f"{FILE_NAME}-shm", FILE_NAME, "inbox")
_BAD_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError)

Files = Mapping[str, Path]  # by role, such as "baseline"


@dataclass(slots=True)
class Outcome:
    contents: Contents
    notes: list[str] = field(default_factory=list)


def back_up(
    folder: Path, plant: str, files: Files, target: Path, *, ledger_only: bool = False
) -> Outcome:
    """A daemon may be running. The target appears whole and verified, or not at all."""
    path = require_store(folder)
    if target.exists():
        raise StoreError(f"{target} is there already, and is not overwritten. Name a new file.")
    with _scratch(target.parent) as scratch:
        copy = scratch / FILE_NAME
        _need_room(scratch, 0 if ledger_only else path.stat().st_size)
        with database.explained(path), closing(database.open_to_read(path)) as source:
            database.check_identity(source, path, plant)
            notes = _copy_ledger(source, copy, plant) if ledger_only else _copy_all(source, copy)
        try:
            contents = checks.check(copy, plant, is_thorough=True)
        except Damaged as damage:
            raise Damaged(path, damage.why) from None
        kept = {role: file for role, file in files.items() if file.is_file()}
        manifest = {"format": FORMAT, "plant": plant, "made": iso_time(round(time.time()))}
        draft = scratch / "backup.zip"
        draft.touch(0o600)  # it holds the users' password hashes
        with zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            archive.writestr(_MANIFEST, json.dumps(manifest))
            archive.write(copy, FILE_NAME)
            for role, file in kept.items():
                archive.write(file, f"files/{role}")
        _put_in_place(draft, target)
    notes += [
        f"With the {role}, {file}." if role in kept else f"There is no {role} at {file} yet."
        for role, file in files.items()
    ]
    return Outcome(contents, notes)


def verify_backup(backup: Path, plant: str) -> Outcome:
    with _scratch(None) as scratch:
        return _unpack(backup, plant, scratch)[0]


def restore(folder: Path, plant: str, files: Files, backup: Path) -> Outcome:
    """Nothing is touched until the backup has been verified, and nothing is deleted."""
    if not backup.is_file():
        raise StoreError(f"{backup}: there is no such backup. Check the path.")
    with closing(database.lock(folder)), _scratch(folder) as scratch:
        outcome, saved_files = _unpack(backup, plant, scratch)
        copy, now_s = scratch / FILE_NAME, round(time.time())
        with database.explained(copy), closing(database.open_to_write(copy)) as store, store:
            message = f"The store was restored from {backup.name}. {outcome.notes[0]}"
            database.write_state(store, "engine", database.read_state(store, "engine") or {})
            events.write(store, [Event(now_s, "notice", "boiler", "restored", "raised", message)])
        if old := [folder / name for name in _REPLACED if (folder / name).exists()]:
            prefix = f"replaced-{iso_time(now_s).replace(':', '')}-"
            aside = Path(tempfile.mkdtemp(prefix=prefix, dir=folder))
            for path in old:
                path.rename(aside / path.name)
            outcome.notes.append(f"The store that was there is now in {aside}.")
        _give_to_owner_of(folder, copy)
        _put_in_place(copy, folder / FILE_NAME)
        (folder / database.DRAFT_NAME).unlink(missing_ok=True)
    for role in saved_files.keys() & files.keys():
        outcome.notes.append(_restore_file(role, files[role], saved_files[role]))
    for role in saved_files.keys() - files.keys():
        outcome.notes.append(f"The config names no {role}, so that stays in the backup.")
    return outcome


def _copy_all(source: sqlite3.Connection, copy: Path) -> list[str]:
    with closing(sqlite3.connect(copy)) as target:
        source.backup(target)
    return []


def _copy_ledger(source: sqlite3.Connection, copy: Path, plant: str) -> list[str]:
    """Reads no result, so it works on a store whose damage lies there."""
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


def _unpack(backup: Path, plant: str, scratch: Path) -> tuple[Outcome, dict[str, bytes]]:
    try:
        with zipfile.ZipFile(backup) as archive:
            small = [member for member in archive.infolist() if member.filename != FILE_NAME]
            if sum(member.file_size for member in small) > _MAX_SMALL_MEMBER_BYTES:
                raise ValueError("it holds other, large files")
            members = {member.filename: archive.read(member) for member in small}
            manifest = json.loads(members.pop(_MANIFEST))
            if manifest["format"] > FORMAT:
                raise StoreError(f"{backup} has format {manifest['format']}. Upgrade boilermon.")
            if (owner := manifest["plant"]) != plant:
                raise StoreError(f"{backup} is a backup of plant {owner!r}, not of {plant!r}.")
            _need_room(scratch, archive.getinfo(FILE_NAME).file_size)
            made, copy = manifest["made"], Path(archive.extract(FILE_NAME, scratch))
        contents = checks.check(copy, plant, is_thorough=True)
    except (Damaged, *_BAD_ZIP) as error:
        why = error.why if isinstance(error, Damaged) else error
        raise StoreError(
            f"{backup}: this is no sound backup ({why}). Nothing was changed. Try another."
        ) from None
    files = {name.removeprefix("files/"): content for name, content in members.items()}
    return Outcome(contents, [f"The backup was made at {made}."]), files


def _need_room(scratch: Path, size: int) -> None:
    if size > shutil.disk_usage(scratch).free:
        raise StoreError(
            f"{scratch.parent}: no room for a store of {size / 1e6:,.1f} MB. Make some."
        )


def _restore_file(role: str, path: Path, content: bytes) -> str:
    """One that is there may be newer than the backup, so it stays."""
    if path.exists() and path.read_bytes() == content:
        return f"The {role}, {path}, is as in the backup."
    target = path.with_name(f"{path.name}.from-backup") if path.exists() else path
    target.parent.mkdir(parents=True, exist_ok=True)
    target.touch(0o600 if role == "users" else 0o666)
    target.write_bytes(content)
    _give_to_owner_of(target.parent, target)
    if target == path:
        return f"The {role} was missing, and is back at {path}."
    return f"The {role}, {path}, differs from the backup's and was kept. That one is {target}."


def _give_to_owner_of(folder: Path, path: Path) -> None:
    """What root restores, the daemon's account must be able to write."""
    with suppress(OSError, AttributeError):  # not root, or Windows
        os.chown(path, folder.stat().st_uid, folder.stat().st_gid)


def _put_in_place(draft: Path, target: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    draft.replace(target)


@contextmanager
def _scratch(parent: Path | None) -> Iterator[Path]:
    if parent:
        parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".boilermon-", dir=parent) as name:
        yield Path(name)
