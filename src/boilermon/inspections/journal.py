"""Adds, withdraws, confirms and lists the entries of a plant's inspection journal."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from boilermon.config import Config
from boilermon.config.assets.tube_journal import (
    READINGS,
    Journal,
    JournalEntry,
    open_for_append,
    read_journal,
)
from boilermon.core.errors import InputError

ENTRY_COLUMNS = (
    *("number", "kind", "tube", "date", "wall_mm", "oxide_mm", "hardness_hv"),
    *("standing", "refers_to", "note"),
)
EntryRow = dict[str, object]  # has every key of ENTRY_COLUMNS


def list_entries(config: Config) -> list[EntryRow]:
    journal = read_journal(_journal_path(config))
    return _to_rows(journal, journal.entry)


def add_entries(config: Config, entries: Sequence[JournalEntry]) -> list[EntryRow]:
    """Append the entries that the journal does not have yet, and return them.

    If one conflicts with the journal, nothing is added.
    """
    with open_for_append(_journal_path(config)) as (journal, new):
        new += journal.assign_numbers(
            [entry for entry in entries if not _is_duplicate(entry, journal)]
        )
    return _to_rows(journal, new)


def amend_entries(
    config: Config, kind: Literal["withdrawal", "confirmation"], numbers: Iterable[int], note: str
) -> list[EntryRow]:
    """Append a withdrawal or a confirmation of each numbered entry, and return those."""
    with open_for_append(_journal_path(config)) as (journal, new):
        by_number, amendments = {entry.number: entry for entry in journal.entry}, []
        now = datetime.now(UTC).replace(microsecond=0)
        for number in dict.fromkeys(numbers):
            if (entry := by_number.get(number)) is None:
                raise InputError(
                    f"the journal has no entry {number}. See `boilermon inspection list`."
                )
            if number in journal.withdrawn or entry.kind == "withdrawal":
                raise InputError(
                    f"entry {number} has been withdrawn, or is itself a withdrawal. To restore a "
                    "withdrawn entry, add it again."
                )
            if kind == "confirmation" and entry.kind != "survey":
                raise InputError(
                    f"entry {number} is a {entry.kind}. Only a survey can be confirmed."
                )
            amendments.append(
                JournalEntry(
                    number=number,
                    recorded=now,
                    kind=kind,
                    tube=entry.tube,
                    date=entry.date,
                    refers_to=number,
                    note=note,
                )
            )
        new += journal.assign_numbers(amendments)
    return _to_rows(journal, new)


def _journal_path(config: Config) -> Path:
    if config.tube_life.journal is None:
        raise InputError(
            'the config names no journal. Add journal = "FILE.toml" under [tube_life].'
        )
    return config.tube_life.journal


def _is_duplicate(entry: JournalEntry, journal: Journal) -> bool:
    """Return whether the journal has all of an entry. Raises if it has a different reading."""
    same_work = [
        e for e in journal.valid_entries(entry.tube) if (e.kind, e.date) == (entry.kind, entry.date)
    ]
    is_duplicate = bool(same_work)
    for key in (key for key in READINGS if getattr(entry, key) is not None):
        earlier = [other for other in same_work if getattr(other, key) is not None]
        is_duplicate &= bool(earlier)
        for other in earlier:
            if getattr(other, key) != getattr(entry, key):
                raise InputError(
                    f"{entry.tube}: entry {other.number} already has {key} = "
                    f"{getattr(other, key):g} for that date, not {getattr(entry, key):g}. "
                    "Withdraw it first. Nothing was added."
                )
    return is_duplicate


def _to_rows(journal: Journal, entries: Iterable[JournalEntry]) -> list[EntryRow]:
    withdrawn, rows = journal.withdrawn, []
    confirmed = {e.refers_to for e in journal.entry if e.number not in withdrawn}
    for entry in entries:
        if entry.number in withdrawn:
            status = "withdrawn"
        else:
            status = "confirmed" if entry.confirmed or entry.number in confirmed else "in_force"
        rows.append(entry.model_dump() | {"date": entry.date.isoformat(), "standing": status})
    return rows
