"""What flows between sources, the engine and sinks. Times are Unix seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

AssetKind = Literal["boiler", "furnace", "stage", "spray", "blower", "header", "tube"]
EventKind = Literal["blow", "alarm", "sensor", "notice"]
BLOWER_SUFFIX = "_blower"  # after a group's name, which may also be that of its surface

# Float64 with NaN for unknown, or text (dtype object) with "" for nothing to say.
Column = NDArray[Any]


class Quality(StrEnum):
    """How far a result can be trusted."""

    GOOD = "good"
    ESTIMATED = "estimated"  # a bad input was replaced by an estimate
    UNCERTAIN = "uncertain"
    WITHHELD = "withheld"  # no value


class BoilerState(StrEnum):
    """The operating state of the boiler."""

    UNKNOWN = "unknown"
    OFF = "off"
    STARTING = "starting"  # fired below the minimum load
    MOVING = "moving"
    STEADY = "steady"


@dataclass(frozen=True, slots=True)
class Block:
    """Aligned rows of tag values, each in its tag's own unit; NaN is a missing or bad sample.

    Times rise strictly. A configured tag that is absent counts as missing throughout.
    """

    time_s: NDArray[np.float64]
    tags: Mapping[str, NDArray[np.float64]]

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "Block":
        return Block(self.time_s[rows], {tag: values[rows] for tag, values in self.tags.items()})


@dataclass(frozen=True, slots=True)
class Series:
    """Results of one asset, stamped with the input row that they describe.

    An asset has the same fields, in the same order, in every series that it yields.
    """

    kind: AssetKind
    asset: str
    time_s: NDArray[np.float64]
    fields: Mapping[str, Column]

    def column_name(self, field_name: str) -> str:
        """The field's name in results.csv."""
        return field_name if self.kind == "boiler" else f"{self.asset}.{field_name}"


@dataclass(frozen=True, slots=True, order=True)
class Event:
    """One row of events.csv."""

    time_s: float
    kind: EventKind
    asset: str
    name: str
    state: str
    message: str  # a core.messages.Message wherever it holds a quantity or names an asset

    @property
    def quantities(self) -> dict[str, float]:
        """The numbers in the message by name, in SI."""
        return getattr(self.message, "quantities", {})


@dataclass(slots=True)
class Output:
    """The results and events of a block of rows."""

    series: list[Series] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    def extend(self, other: "Output") -> None:
        self.series += other.series
        self.events += other.events

    def of(self, asset: str) -> Series | None:
        """The series of a named asset; the boiler as a whole is ``"boiler"``."""
        return next((series for series in self.series if series.asset == asset), None)


@dataclass(frozen=True, slots=True)
class Capability:
    """A group of results, and the config keys that it still needs; it is computed if none."""

    results: str
    needs: tuple[str, ...] = ()


def rows_of(series: Series, rows: slice | NDArray[Any]) -> Series:
    """Return the selected rows of a series."""
    fields = {name: values[rows] for name, values in series.fields.items()}
    return replace(series, time_s=series.time_s[rows], fields=fields)


def unknown_column(rows: int, like: Column) -> Column:
    """Return a column without values, of text if ``like`` is text."""
    return np.array([""], object).repeat(rows) if like.dtype == object else np.full(rows, np.nan)


def with_fields(series: Series, like: Mapping[str, Column]) -> Series:
    """Give a series the fields of ``like``, in that order. Those that it lacks are unknown."""
    rows, own = len(series.time_s), series.fields
    fields = {n: own[n] if n in own else unknown_column(rows, values) for n, values in like.items()}
    return replace(series, fields=fields)


def run_length_encode(texts: Column) -> tuple[list[str], NDArray[np.intp]]:
    """Return the text of each run of equal texts in a column, and the length of each run."""
    addresses = np.frombuffer(texts.tobytes(), np.intp)  # far quicker to compare than the texts
    changes = np.flatnonzero(addresses[1:] != addresses[:-1])
    changes = changes[texts[changes] != texts[changes + 1]]
    bounds = np.concatenate([[0], changes + 1, [len(texts)]]) if len(texts) else changes
    return texts[bounds[:-1]].tolist(), bounds[1:] - bounds[:-1]


def isin(texts: Column, *words: str) -> NDArray[np.bool_]:
    """Mark the rows that hold one of these words; none, if the column is not text."""
    if texts.dtype != object:
        return np.zeros(len(texts), dtype=bool)
    if len(texts) == 1:
        return np.array([texts[0] in words])
    found, lengths = run_length_encode(texts)
    return np.repeat(np.array([text in words for text in found], dtype=bool), lengths)


def iso_time(time_s: float) -> str:
    """Format Unix seconds as ISO 8601 in UTC, with milliseconds only where there are any."""
    moment = datetime.fromtimestamp(round(time_s, 3), UTC)
    digits = "milliseconds" if moment.microsecond else "seconds"
    return moment.isoformat(timespec=digits).replace("+00:00", "Z")
