"""Lists the series found in the files, and matches them to the config's tags."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import isclose

import numpy as np
from numpy.typing import NDArray

from boilermon.config.units import ConfigUnit, Dimension
from boilermon.core.errors import InputError, did_you_mean
from boilermon.sources.files.grid import MAX_COLUMNS, CellGrid, quote_cell
from boilermon.sources.files.headings import name_variants, parse_unit_cell

# Identifies a series: one name, or several parts such as an InfluxDB field, measurement and tags.
SeriesKey = tuple[str, ...]

_PATH_END = re.compile(r"[^\\/\]]*$")  # of \\server\tag or [provider]folder/tag


@dataclass(frozen=True, slots=True)
class TagLabel:
    """The unit and description of a series, as the file gives them."""

    unit: str = ""
    description: str = ""


class SeriesCatalogue:
    """Gives each series of all files an index.

    `wanted` maps the config's tags to their units. If it is None, every series is read.
    """

    def __init__(self, wanted: Mapping[str, ConfigUnit] | None) -> None:
        self.wanted = wanted
        self._indices: dict[SeriesKey, int] = {}
        self._labels: dict[int, list[TagLabel]] = {}
        self._exact = {tag: tag for tag in wanted or ()}
        self._case_insensitive = {_normalise_unicode(tag.casefold()): tag for tag in wanted or ()}

    def match(self, names: Sequence[str]) -> tuple[int, str] | None:
        """Return (distance, tag) for the wanted tag that best matches one of a series' names.

        Distance 0 is an exact match. Higher distances ignore letter case, then a unit in brackets,
        then a server path.
        """
        path_ends = [
            end[0] for name in names if (end := _PATH_END.search(name_variants(name).bare))
        ]
        variants = zip(*map(name_variants, names), strict=True)
        for distance, candidates in enumerate([*variants, path_ends]):
            is_folded = distance % 2 == 1  # see the order of NameVariants
            lookup = self._case_insensitive if is_folded else self._exact
            for name in candidates:
                if tag := lookup.get(_normalise_unicode(name) if is_folded else name):
                    return distance, tag
        return None

    def register(self, key: SeriesKey, label: TagLabel) -> int:
        """Record a series with its label, and return its index."""
        index = self._indices.setdefault(key, len(self._indices))
        if index >= MAX_COLUMNS:
            raise InputError(
                f"The files hold more than {MAX_COLUMNS:,} tags, which is the limit. Export "
                "fewer tags."
            )
        if label not in (labels := self._labels.setdefault(index, [])):
            labels.append(label)
        return index

    def is_switch(self, tag: str) -> bool:
        """Whether the config declares the tag as an on/off state."""
        return self.wanted is not None and self.wanted[tag].dimension is Dimension.STATE

    def no_matching_tag_error(self, grid: CellGrid, names: Sequence[str], place: str) -> InputError:
        """Build the error for a file that holds none of the config's tags."""
        example = next(iter(self.wanted or ()), "")
        return grid.error(
            f"none of the config's tags was found {place}. For example, {example!r} is missing. "
            f"{did_you_mean(example, names)} Check the names under [tags], and that this is the "
            "right export."
        )

    def tags(self) -> tuple[list[str], NDArray[np.intp]]:
        """Return the tags that were found, and each series' position in that list."""
        names = short_names(list(self._indices))
        found = dict.fromkeys(names)
        tags = [tag for tag in self.wanted or found if tag in found]
        position = {tag: index for index, tag in enumerate(tags)}
        return tags, np.array([position[name] for name in names], np.intp)

    def labels(self) -> dict[str, TagLabel]:
        """Return each tag's label. The unit is empty if the files disagree on it."""
        labels = {}
        for index, name in enumerate(short_names(list(self._indices))):
            units = {label.unit for label in self._labels[index]} - {""}
            description = max((label.description for label in self._labels[index]), key=len)
            labels[name] = TagLabel(units.pop() if len(units) == 1 else "", description)
        return labels

    def unit_warnings(self) -> Iterator[str]:
        """Yield a warning for each tag whose unit differs between files or from the config."""
        for index, tag in enumerate(short_names(list(self._indices))):
            units = filter(None, (parse_unit_cell(label.unit) for label in self._labels[index]))
            stated = list({(unit.scale, unit.offset): unit for unit in units}.values())
            if self.wanted is None and len(stated) > 1:
                yield (
                    f"{tag} is given in both {stated[0].name} and {stated[1].name}. The values "
                    "were not converted, so its column mixes the two units. Export it in one unit."
                )
            for unit in stated if self.wanted else ():
                if self.wanted and not _units_agree(unit, configured := self.wanted[tag]):
                    yield (
                        f"The export gives {tag} in {unit.name}, but its values were read in the "
                        f"config's unit, {configured.name}. If the export is right, every result "
                        f"from this tag is wrong: correct tags.{tag}.unit."
                    )


def joined_names(key: SeriesKey) -> list[str]:
    """Return every name that may identify a series: subsets of its key, joined by dots."""
    parts = [part for part in key if part][:8]
    return [".".join(c) for size in range(len(parts), 0, -1) for c in combinations(parts, size)]


def short_names(keys: list[SeriesKey]) -> list[str]:
    """Name each series by the first part of its key and the parts that differ between series.

    A generic first part, such as "value", is omitted.
    """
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
        names.append(".".join(parts) or quote_cell(key[0]))
    return names


def _normalise_unicode(name: str) -> str:
    """Combine letters with their accents, which macOS stores as separate characters."""
    return unicodedata.normalize("NFC", name)


def _units_agree(stated: ConfigUnit, configured: ConfigUnit) -> bool:
    """Compare two units. A header of "bar" or "%" states no basis, so it agrees with any."""
    same_basis = not (stated.basis and configured.basis) or stated.basis == configured.basis
    same_size = isclose(stated.scale, configured.scale) and isclose(
        stated.offset, configured.offset
    )
    return configured.dimension is Dimension.STATE or (same_basis and same_size)
