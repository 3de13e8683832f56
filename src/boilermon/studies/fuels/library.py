"""The fuels of a study, and blends of them written as "coal=80+straw=20"."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from boilermon.core.errors import InputError, did_you_mean
from boilermon.physics.ash.slagging import estimate_alkali_capture
from boilermon.physics.basics import Array
from boilermon.physics.combustion.feedstock import Feedstock
from boilermon.studies.ash.melts import MeltTable
from boilermon.studies.fuels.analysis import LibraryFuel

_BLEND_PART = r"\s*([^=]+?)\s*=\s*(\d+\.?\d*|\.\d+)\s*%?\s*(?:\+|$)"
_SUM_TOLERANCE_PCT = 0.11  # accepts 33.3 three times


@dataclass(frozen=True, slots=True)
class FuelLibrary:
    """Fuel analyses by name. Every array of fractions has a column for each, in this order."""

    analyses: Mapping[str, LibraryFuel]
    melt_tables: Sequence[MeltTable] = ()
    capture: float | None = None  # fraction of soluble alkali that the ash binds; None: estimate

    @property
    def names(self) -> list[str]:
        return list(self.analyses)

    @property
    def fuels(self) -> Feedstock:
        """The fuels as received, one per row."""
        return Feedstock.concatenate([analysis.feedstock() for analysis in self.analyses.values()])

    def select(self, names: Sequence[str]) -> Self:
        """Return a library of only these fuels, in this order."""
        return replace(self, analyses={name: self.analyses[name] for name in names})

    def require_fuel(self, name: str, where: str) -> str:
        """Return ``name`` if it is in the library. ``where`` starts the error message."""
        if name not in self.analyses:
            hint = did_you_mean(name, self.names)
            raise InputError(f"{where}: no fuel is named {name!r}. {hint}")
        return name

    def alkali_capture(self, feed: Feedstock) -> Array:
        """The fraction of each row's soluble alkali that the ash binds: as given, or estimated."""
        if self.capture is None:
            return estimate_alkali_capture(feed)
        return np.full(len(feed.chlorine), self.capture)


class Blend(NamedTuple):
    """One fuel or blend: its components, and one row of their mass fractions."""

    library: FuelLibrary
    mass_fractions: Array

    def feed(self) -> Feedstock:
        """The blended fuel as received."""
        return self.library.fuels.blend(self.mass_fractions)


def parse_blend(text: str, library: FuelLibrary, where: str, *, by_heat: bool) -> Blend:
    """Read "coal" or "coal=80+straw=20", in per cent by heat or by mass."""
    if text in library.analyses or "=" not in text:
        return Blend(library.select([library.require_fuel(text, where)]), np.ones((1, 1)))
    if not re.fullmatch(f"(?:{_BLEND_PART})+", text):
        raise InputError(f"{where}: cannot read {text!r}. Write coal=80+straw=20, in per cent.")
    parts = [
        (library.require_fuel(name, where), float(pct))
        for name, pct in re.findall(_BLEND_PART, text)
    ]
    if len(dict(parts)) < len(parts):
        raise InputError(f"{where}: {text!r} names a fuel twice. Name each once.")
    if abs((total := sum(pct for _, pct in parts)) - 100) > _SUM_TOLERANCE_PCT:
        raise InputError(f"{where}: the parts of {text!r} add up to {total:g} %, not 100 %.")
    components = library.select([name for name, pct in parts if pct])
    fractions = np.array([[pct / total for _, pct in parts if pct]])
    return Blend(components, components.fuels.mass_fractions(fractions) if by_heat else fractions)


def parse_blends(
    texts: Sequence[str] | None, library: FuelLibrary, *, by_heat: bool
) -> dict[str, Blend]:
    """Read the values of ``--fuel``. Without any, take each fuel of the library on its own."""
    return {
        text: parse_blend(text, library, "--fuel", by_heat=by_heat)
        for text in texts or library.names
    }
