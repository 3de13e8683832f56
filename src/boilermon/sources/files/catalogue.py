"""The series that files hold, and which tag each one is."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import isclose

import numpy as np
from numpy.typing import NDArray

from boilermon.config.units import Dimension, Unit
from boilermon.core.errors import InputError, did_you_mean
from boilermon.sources.files.grid import MAX_COLUMNS, Grid, quoted
from boilermon.sources.files.headings import spellings, unit_in

# A series is known by one name, or by several: an InfluxDB field, its measurement and its tags.
Key = tuple[str, ...]

_PATH_END = re.compile(r"[^\\/\]]*$")  # of \\server\tag or [provider]folder/tag


@dataclass(frozen=True, slots=True)
class Label:
    """What a file says of a series, in its own words."""

    unit: str = ""
    description: str = ""


class Catalogue:
    """Numbers the series of all files. With `wanted` tags, no others are taken in."""

    def __init__(self, wanted: Mapping[str, Unit] | None) -> None:
        self.wanted = wanted
        self._numbers: dict[Key, int] = {}
        self._labels: dict[int, list[Label]] = {}
        self._exact = {tag: tag for tag in wanted or ()}
        self._folded = {_composed(tag.casefold()): tag for tag in wanted or ()}

    def match(self, names: Sequence[str]) -> tuple[int, str] | None:
        """The wanted tag that one of a series' names spells, after how far off the spelling is."""
        ends = [end[0] for name in names if (end := _PATH_END.search(spellings(name)[2]))]
        for distance, candidates in enumerate([*zip(*map(spellings, names), strict=True), ends]):
            for name in candidates:
                if (
                    tag := self._folded.get(_composed(name))
                    if distance % 2
                    else self._exact.get(name)
                ):
                    return distance, tag
        return None

    def number(self, key: Key, label: Label) -> int:
        number = self._numbers.setdefault(key, len(self._numbers))
        if number >= MAX_COLUMNS:
            raise InputError(f"The files hold over {MAX_COLUMNS:,} tags. Export fewer.")
        if label not in (labels := self._labels.setdefault(number, [])):
            labels.append(label)
        return number

    def is_switch(self, tag: str) -> bool:
        return self.wanted is not None and self.wanted[tag].dimension is Dimension.STATE

    def no_tag_error(self, grid: Grid, names: Sequence[str], place: str) -> InputError:
        example = next(iter(self.wanted or ()), "")
        return grid.error(
            f"none of the config's tags is {place}; {example!r}, for one, is not. "
            f"{did_you_mean(example, names)}"
        )

    def tags(self) -> tuple[list[str], NDArray[np.intp]]:
        """The tags that were found, and the position of each series among them."""
        names = short_names(list(self._numbers))
        found = dict.fromkeys(names)
        tags = [tag for tag in self.wanted or found if tag in found]
        position = {tag: index for index, tag in enumerate(tags)}
        return tags, np.array([position[name] for name in names], np.intp)

    def labels(self) -> dict[str, Label]:
        """A unit that the files disagree on is left out."""
        labels = {}
        for number, name in enumerate(short_names(list(self._numbers))):
            units = {label.unit for label in self._labels[number]} - {""}
            description = max((label.description for label in self._labels[number]), key=len)
            labels[name] = Label(units.pop() if len(units) == 1 else "", description)
        return labels

    def warnings(self) -> Iterator[str]:
        """What the files say of units that the values, as read, do not reflect."""
        for number, tag in enumerate(short_names(list(self._numbers))):
            units = filter(None, (unit_in(label.unit) for label in self._labels[number]))
            stated = list({(unit.scale, unit.offset): unit for unit in units}.values())
            if self.wanted is None and len(stated) > 1:
                yield f"{tag} is headed both {stated[0].name} and {stated[1].name}."
            for unit in stated if self.wanted else ():
                if self.wanted and not _may_be_the_same(unit, own := self.wanted[tag]):
                    yield (
                        f"{tag} is headed {unit.name}, but was read in the config's unit, "
                        f"{own.name}. If the file is right, every result from this tag is wrong: "
                        f"change tags.{tag}.unit."
                    )


def joined_names(key: Key) -> list[str]:
    """Every name that a series may go by: some of its parts in order, joined by dots."""
    parts = [part for part in key if part][:8]
    return [".".join(c) for size in range(len(parts), 0, -1) for c in combinations(parts, size)]


def short_names(keys: list[Key]) -> list[str]:
    """The first part of each key, unless that is a mere "value", and the parts that differ."""
    differing = {
        size: [
            len(set(parts)) > 1 for parts in zip(*(k for k in keys if len(k) == size), strict=True)
        ]
        for size in set(map(len, keys))
    }
    names = []
    for key in keys:
        differs = differing[len(key)]
        is_generic = key[0].lower() in ("value", "mean", "last") and any(differs)
        parts = [p for n, p in enumerate(key) if p and (differs[n] or not (n or is_generic))]
        names.append(".".join(parts) or quoted(key[0]))
    return names


def _composed(name: str) -> str:
    """macOS writes é as an e and an accent."""
    return unicodedata.normalize("NFC", name)


def _may_be_the_same(stated: Unit, own: Unit) -> bool:
    """A heading of "bar" or "%" leaves the basis open, and so agrees with any."""
    same_basis = not (stated.basis and own.basis) or stated.basis == own.basis
    same_size = isclose(stated.scale, own.scale) and isclose(stated.offset, own.offset)
    return own.dimension is Dimension.STATE or (same_basis and same_size)
