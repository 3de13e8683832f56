"""The journal of tube inspections and repairs: a TOML file that is only ever added to."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, model_validator

from boilermon.config.loading import MAX_FILE_BYTES, read_toml, validate_table
from boilermon.config.plant.fuel import Moment
from boilermon.config.quantities import ConfigKeyError, Section
from boilermon.core.errors import InputError

VERSION = 1
_HEADING = f"""\
# Tube inspections and repairs, written by `boilermon inspection`.
# Entries are never changed or removed: a withdrawal is another entry.
version = {VERSION}
"""
# On one date a survey describes the tube as it was found, before any work on it.
_ORDER_ON_A_DATE = ("survey", "chemical_cleaning", "replacement")
READINGS = ("wall_mm", "oxide_mm", "hardness_hv")


class Entry(Section):
    number: Annotated[int, Field(ge=1)]
    recorded: Moment
    kind: Literal["survey", "chemical_cleaning", "replacement", "withdrawal", "confirmation"]
    tube: str
    date: Moment
    wall_mm: Annotated[float, Field(gt=0, le=100)] | None = None
    oxide_mm: Annotated[float, Field(ge=0, le=5)] | None = None
    hardness_hv: Annotated[float, Field(ge=50, le=600)] | None = None
    confirmed: bool = False  # the survey may lower the damage and the temperature
    refers_to: int | None = None  # the entry that is withdrawn or confirmed
    note: str = ""

    @property
    def time_s(self) -> float:
        return self.date.timestamp()

    @property
    def identity(self) -> tuple[int, float]:
        """Tells entries apart even if a lost journal has been started afresh."""
        return self.number, self.recorded.timestamp()

    def saved(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> Self:
        moments = {key: datetime.fromisoformat(saved[key]) for key in ("recorded", "date")}
        return cls.model_validate(saved | moments)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.kind == "survey") != any(getattr(self, key) is not None for key in READINGS):
            raise ConfigKeyError(
                "kind", f"a survey, and nothing else, has one of {', '.join(READINGS)}."
            )
        if (self.kind in _ORDER_ON_A_DATE) != (self.refers_to is None):
            raise ConfigKeyError(
                "refers_to", "belongs to every withdrawal and confirmation, and no other."
            )
        return self


class Journal(Section):
    version: Literal[1] = 1
    entry: tuple[Entry, ...] = ()

    @property
    def withdrawn(self) -> set[int | None]:
        return {entry.refers_to for entry in self.entry if entry.kind == "withdrawal"}

    def numbered(self, drafts: Sequence[Entry]) -> list[Entry]:
        last = self.entry[-1].number if self.entry else 0
        return [e.model_copy(update={"number": n}) for n, e in enumerate(drafts, start=last + 1)]

    def in_force(self, tube: str, remembered: Sequence[Entry] = ()) -> list[Entry]:
        """A tube's surveys and repairs by date.

        What a saved state remembers stays in force unless this journal knows better, so that
        losing the file undoes nothing.
        """
        withdrawn = self.withdrawn
        standing = [e for e in self.entry if e.tube == tube and e.number not in withdrawn]
        confirmed = {entry.refers_to for entry in standing}
        entries = [
            entry.model_copy(update={"confirmed": entry.confirmed or entry.number in confirmed})
            for entry in standing
            if entry.refers_to is None
        ]
        known = {entry.identity for entry in self.entry}
        entries += [entry for entry in remembered if entry.identity not in known]
        return sorted(entries, key=lambda e: (e.date, _ORDER_ON_A_DATE.index(e.kind), e.number))

    @model_validator(mode="after")
    def _numbers_rise(self) -> Self:
        for position in range(1, len(self.entry)):
            if self.entry[position].number <= self.entry[position - 1].number:
                raise ConfigKeyError(
                    ("entry", position, "number"), "must exceed the number before it."
                )
        return self


def read_journal(path: Path | None) -> Journal:
    """Empty until the first entry has been written."""
    if path is None or not path.exists():
        return Journal()
    table = read_toml(path)
    if table.get("version", VERSION) != VERSION:
        raise InputError(f"{path}: written by a newer boilermon. Upgrade to read it.")
    return validate_table(Journal, table, path)


@contextmanager
def open_for_append(path: Path) -> Iterator[tuple[Journal, list[Entry]]]:
    """The journal as it stands, and a list for new entries, which land all together or not at all.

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
    new: list[Entry] = []
    try:
        with file:
            yield read_journal(path), new
            text = path.read_bytes() if path.exists() else b""
            if b"\0" in text:
                raise InputError(f"{path}: has been saved as UTF-16. Save it as UTF-8.")
            text = (text or _HEADING.encode()) + "".join(map(_as_toml, new)).encode()
            if len(text) > MAX_FILE_BYTES:
                raise InputError(f"{path}: would pass {MAX_FILE_BYTES:,} bytes. Nothing was added.")
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if new and path.exists():
            shutil.copymode(path, draft)
    except BaseException:
        draft.unlink()
        raise
    if new:
        draft.replace(path)
    else:
        draft.unlink()


def _as_toml(entry: Entry) -> str:
    return "\n[[entry]]\n" + tomli_w.dumps(entry.model_dump(exclude_defaults=True))
