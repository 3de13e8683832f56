"""The journal of tube inspections and repairs: a TOML file that is only appended to."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Moment, Section
from boilermon.config.toml_files import MAX_FILE_BYTES, read_toml, require_format, validate_table
from boilermon.core.errors import InputError
from boilermon.core.files import replace_file

VERSION = 1
_HEADING = f"""\
# Tube inspections and repairs, written by `boilermon inspection`.
# Entries are never changed or removed: a withdrawal is another entry.
version = {VERSION}
"""
# On one date a survey describes the tube as it was found, before any work on it.
_ORDER_ON_A_DATE = ("survey", "chemical_cleaning", "replacement")
READINGS = ("wall_mm", "oxide_mm", "hardness_hv")


class JournalEntry(Section):
    """One entry of the journal."""

    number: Annotated[int, Field(ge=1)]
    """The entry's number, which rises through the file."""
    recorded: Moment
    """When the entry was written."""
    kind: Literal["survey", "chemical_cleaning", "replacement", "withdrawal", "confirmation"]
    """What the entry records."""
    tube: str
    """The tube's name in the config."""
    date: Moment
    """When the survey or the work was done."""
    wall_mm: Annotated[float, Field(gt=0, le=100)] | None = None
    """The measured thickness of sound metal, without oxide, in mm."""
    oxide_mm: Annotated[float, Field(ge=0, le=5)] | None = None
    """The measured thickness of steam-side oxide, in mm."""
    hardness_hv: Annotated[float, Field(ge=50, le=600)] | None = None
    """The measured Vickers hardness."""
    confirmed: bool = False
    """Whether the survey may lower the tube's damage and metal temperature."""
    refers_to: int | None = None
    """The number of the entry that is withdrawn or confirmed."""
    note: str = ""
    """A free-text remark."""

    @property
    def time_s(self) -> float:
        return self.date.timestamp()

    @property
    def identity(self) -> tuple[int, float]:
        """The number and time of recording, which stay unique if a lost journal is restarted."""
        return self.number, self.recorded.timestamp()

    def to_state(self) -> dict[str, Any]:
        """Return the entry as data for a saved state."""
        return self.model_dump(mode="json", exclude_defaults=True)

    @classmethod
    def from_state(cls, saved: dict[str, Any]) -> Self:
        """Rebuild an entry from a saved state."""
        moments = {key: datetime.fromisoformat(saved[key]) for key in ("recorded", "date")}
        return cls.model_validate(saved | moments)

    @model_validator(mode="after")
    def _check_keys_for_kind(self) -> Self:
        if (self.kind == "survey") != any(getattr(self, key) is not None for key in READINGS):
            raise ConfigKeyError(
                "kind",
                f"a survey needs one of {', '.join(READINGS)}, and no other entry may have them.",
            )
        if (self.kind in _ORDER_ON_A_DATE) != (self.refers_to is None):
            raise ConfigKeyError(
                "refers_to",
                "is required in a withdrawal or confirmation, and allowed in no other entry.",
            )
        return self


class Journal(Section):
    """The contents of a journal file."""

    version: Literal[1] = 1
    """The version of the file format."""
    entry: tuple[JournalEntry, ...] = ()
    """The entries, in the order that they were written."""

    @property
    def withdrawn(self) -> set[int | None]:
        """The numbers of the withdrawn entries."""
        return {entry.refers_to for entry in self.entry if entry.kind == "withdrawal"}

    def assign_numbers(self, drafts: Sequence[JournalEntry]) -> list[JournalEntry]:
        """Return new entries with numbers that continue the journal's."""
        last = self.entry[-1].number if self.entry else 0
        return [e.model_copy(update={"number": n}) for n, e in enumerate(drafts, start=last + 1)]

    def valid_entries(
        self, tube: str, from_state: Sequence[JournalEntry] = ()
    ) -> list[JournalEntry]:
        """Return a tube's surveys and repairs that have not been withdrawn, by date.

        ``from_state`` holds the entries of a saved state. Those that this journal lacks still
        apply, so that losing the file undoes nothing.
        """
        withdrawn = self.withdrawn
        valid = [e for e in self.entry if e.tube == tube and e.number not in withdrawn]
        confirmed = {entry.refers_to for entry in valid}
        entries = [
            entry.model_copy(update={"confirmed": entry.confirmed or entry.number in confirmed})
            for entry in valid
            if entry.refers_to is None
        ]
        known = {entry.identity for entry in self.entry}
        entries += [entry for entry in from_state if entry.identity not in known]
        return sorted(entries, key=lambda e: (e.date, _ORDER_ON_A_DATE.index(e.kind), e.number))

    @model_validator(mode="after")
    def _check_numbers(self) -> Self:
        for position in range(1, len(self.entry)):
            if self.entry[position].number <= self.entry[position - 1].number:
                raise ConfigKeyError(
                    ("entry", position, "number"), "must exceed the number before it."
                )
        return self


def read_journal(path: Path | None) -> Journal:
    """Read the journal. A file that does not exist yet is an empty journal."""
    if path is None or not path.exists():
        return Journal()
    table = {"version": VERSION} | read_toml(path)
    require_format(path, table, "version", VERSION, "journal")
    return validate_table(Journal, table, path)


@contextmanager
def open_for_append(path: Path) -> Iterator[tuple[Journal, list[JournalEntry]]]:
    """Yield the journal and an empty list. Entries put in the list are all appended, or none.

    The draft of the new file is also the lock against a second writer.
    """
    path = path.resolve()
    draft = path.with_name(f"{path.name}.lock")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        file = draft.open("xb")
    except FileExistsError:
        raise InputError(
            f"{path}: another command is writing to it. If none is running, delete {draft}."
        ) from None
    new: list[JournalEntry] = []
    try:
        with file:
            yield read_journal(path), new
            text = path.read_bytes() if path.exists() else b""
            if b"\0" in text:
                raise InputError(f"{path}: has been saved as UTF-16. Save it as UTF-8.")
            text = (text or _HEADING.encode()) + "".join(map(_as_toml, new)).encode()
            if len(text) > MAX_FILE_BYTES:
                raise InputError(
                    f"{path}: would exceed {MAX_FILE_BYTES:,} bytes. Nothing was added."
                )
            file.write(text)
        if new and path.exists():
            shutil.copymode(path, draft)
        if new:
            replace_file(draft, path)
            return
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    draft.unlink()


def _as_toml(entry: JournalEntry) -> str:
    return "\n[[entry]]\n" + tomli_w.dumps(entry.model_dump(exclude_defaults=True))
