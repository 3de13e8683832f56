"""What a report needs of any number of rows, gathered block by block in fixed memory."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from boilermon.core.records import Column, Series, run_length_encode
from boilermon.physics.basics import Array, compact
from boilermon.report.timeline import Timeline

_TEXTS_KEPT = 200


@dataclass(slots=True)
class Summary:
    """Exact figures of one result over the rows where it is known; NaN if there are none."""

    rows: int = 0
    known_s: float = 0.0
    integral: float = 0.0  # over time: kg for a flow in kg/s
    first: float = np.nan
    last: float = np.nan
    last_time_s: float = np.nan
    lowest: float = np.nan
    lowest_time_s: float = np.nan
    highest: float = np.nan

    @property
    def mean(self) -> float:
        return self.integral / self.known_s if self.known_s else self.last

    def add(self, values: Array, time_s: Array, weight_s: Array) -> None:
        low, high = values.argmin(), values.argmax()  # both find a NaN, if there is one
        if not math.isfinite(values.item(low) + values.item(high)):
            if not (is_known := np.isfinite(values)).any():
                return
            values, time_s, weight_s = values[is_known], time_s[is_known], weight_s[is_known]
            low, high = values.argmin(), values.argmax()
        if not self.rows:
            self.first = float(values[0])
        self.rows += len(values)
        self.known_s += float(weight_s.sum())
        self.integral += float(values @ weight_s)
        self.last, self.last_time_s = float(values[-1]), float(time_s[-1])
        if not values[low] >= self.lowest:
            self.lowest, self.lowest_time_s = float(values[low]), float(time_s[low])
        if not values[high] <= self.highest:
            self.highest = float(values[high])


class Digest:
    """The results of one asset. A field that it lacks reads as unknown throughout.

    `plot.line(digest.time_s, digest["psi"], "ψ")` draws a result with every peak and gap.
    Thinned fields do not belong together row by row; to relate two of them, use `sample`.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._previous_s = -np.inf
        self._summaries: dict[str, Summary] = {}
        self._lows: dict[str, Array] = {}
        self._highs: dict[str, Array] = {}
        self._samples: dict[str, Column] = {}
        self._texts: dict[str, Counter[str]] = {}
        self._last_texts: dict[str, str] = {}

    def add(self, series: Series) -> None:
        """Take in the next rows. Those before the timeline's start are left out."""
        timeline = self._timeline
        kept = slice(int(np.searchsorted(series.time_s, timeline.start_s)), None)
        time_s = series.time_s[kept]
        if not len(time_s):
            return
        weight_s = timeline.weights_s(time_s, self._previous_s)
        self._previous_s = float(time_s[-1])
        met, starts = timeline.buckets_among(time_s)
        is_sampled, buckets = timeline.first_times_s[met] == time_s[starts], compact(met)
        sampled_buckets, sampled_rows = compact(met[is_sampled]), starts[is_sampled]
        for field, column in series.fields.items():
            values, is_text = column[kept], column.dtype == object
            if field not in (self._texts if is_text else self._summaries):
                self._start(field, is_text=is_text)
            self._samples[field][sampled_buckets] = values[sampled_rows]
            if is_text:
                self._count(field, values)
                continue
            self._summaries[field].add(values, time_s, weight_s)
            lows, highs = self._lows[field], self._highs[field]
            lows[buckets] = np.fmin(lows[buckets], np.fmin.reduceat(values, starts))
            highs[buckets] = np.fmax(highs[buckets], np.fmax.reduceat(values, starts))

    def state(self) -> dict[str, Any]:
        """All that was taken in, as plain data and arrays."""
        return {
            "previous_s": self._previous_s,
            "summaries": {field: astuple(summary) for field, summary in self._summaries.items()},
            "tables": (self._lows, self._highs, self._samples, self._last_texts),
            "texts": self._texts,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._previous_s = state["previous_s"]
        self._summaries = {field: Summary(*parts) for field, parts in state["summaries"].items()}
        self._lows, self._highs, self._samples, self._last_texts = state["tables"]
        self._texts = {field: Counter(counts) for field, counts in state["texts"].items()}

    @property
    def fields(self) -> list[str]:
        return list(self._samples)

    def has(self, field: str) -> bool:
        """Whether the number is known on any row."""
        return self.summary(field).rows > 0

    def summary(self, field: str) -> Summary:
        return self._summaries.get(field) or Summary()

    def texts(self, field: str) -> Counter[str]:
        """On how many rows a text field said what."""
        return self._texts.get(field, Counter())

    def last_text(self, field: str) -> str:
        return self._last_texts.get(field, "")

    def sample(self, field: str) -> Column:
        """The field on evenly spaced rows, the same for every field of every asset."""
        return self._samples.get(field, self._unknown())

    @property
    def sample_time_s(self) -> Array:
        return self._timeline.first_times_s

    @cached_property
    def time_s(self) -> Array:
        """The times of the thinned fields."""
        return np.fmax.accumulate(self._drawn(self.sample_time_s, self._timeline.last_times_s))

    def __getitem__(self, field: str) -> Array:
        """The lowest and highest value of each short stretch, and NaN at each gap."""
        low, high = self._lows.get(field, self._unknown()), self._highs.get(field, self._unknown())
        with np.errstate(invalid="ignore"):  # a forecast may be infinite
            middle = np.pad(low + high, 1, mode="edge")
        is_falling = middle[2:] < middle[:-2]
        return self._drawn(np.where(is_falling, high, low), np.where(is_falling, low, high))

    def interval(self, field: str, half_width: str) -> tuple[Array, Array]:
        """Lower and upper edge of a band round a thinned field."""
        width = self._highs.get(half_width, self._unknown())
        low = self._lows.get(field, self._unknown()) - width
        high = self._highs.get(field, self._unknown()) + width
        return self._drawn(low, low), self._drawn(high, high)

    def trend(self, field: str, stretch_s: float) -> tuple[Array, Array]:
        """Times and means of the sampled field over stretches of that length."""
        values, start_s = self.sample(field), self._timeline.start_s
        stretch = ((self.sample_time_s - start_s) // stretch_s).astype(int)
        is_known = np.isfinite(values)
        rows = np.bincount(stretch, is_known)
        sums = np.bincount(stretch, np.where(is_known, values, 0.0))
        middle_s = start_s + (np.arange(len(rows)) + 0.5) * stretch_s
        return np.minimum(middle_s, self._timeline.end_s), sums / np.where(rows, rows, np.nan)

    def _drawn(self, first: Array, second: Array) -> Array:
        gaps = self._timeline.buckets_after_gaps
        if not self._timeline.is_thinned:
            return np.insert(first, gaps, np.nan)
        return np.insert(np.column_stack([first, second]).ravel(), 2 * gaps, np.nan)

    def _count(self, field: str, values: Column) -> None:
        counts = self._texts[field]
        texts, lengths = run_length_encode(values)
        for text, rows in zip(texts, lengths.tolist(), strict=True):
            counts[text] = counts.get(text, 0) + rows
        if len(counts) > _TEXTS_KEPT:
            self._texts[field] = Counter(dict(counts.most_common(_TEXTS_KEPT)))
        self._last_texts[field] = texts[-1]

    def _start(self, field: str, *, is_text: bool) -> None:
        if is_text:
            self._texts[field] = Counter()
            self._samples[field] = np.full(len(self.sample_time_s), "", dtype=object)
        else:
            self._summaries[field] = Summary()
            for table in (self._samples, self._lows, self._highs):
                table[field] = self._unknown()

    def _unknown(self) -> Array:
        return np.full(len(self.sample_time_s), np.nan)
