"""Condenses an asset's results for the report, block by block and in fixed memory."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from boilermon.core.fields import Field
from boilermon.core.records import AssetKind, Column, Series, run_length_encode
from boilermon.physics.basics import Array, slice_if_contiguous
from boilermon.report.timeline import Timeline

_MAX_DISTINCT_TEXTS = 200


@dataclass(slots=True)
class ResultSummary:
    """Exact statistics of one result over the rows where it is known; NaN if there are none.

    Checkpoints save these attributes by position: add new ones at the end.
    """

    rows: int = 0
    known_s: float = 0.0
    integral: float = 0.0  # over time: kg for a flow in kg/s
    first: float = np.nan
    last: float = np.nan
    last_time_s: float = np.nan
    minimum: float = np.nan
    minimum_time_s: float = np.nan
    maximum: float = np.nan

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
        if not values[low] >= self.minimum:
            self.minimum, self.minimum_time_s = float(values[low]), float(time_s[low])
        if not values[high] <= self.maximum:
            self.maximum = float(values[high])


class Digest:
    """The condensed results of one asset, in published units. A missing field reads as unknown.

    `digest[field]` against `digest.time_s` is a thinned curve that keeps every peak and gap.
    Two thinned curves do not match row by row; to relate two results, use `sample`.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.kind: AssetKind | None = None  # known from the first series
        self._timeline = timeline
        self._previous_s = -np.inf
        self._summaries: dict[str, ResultSummary] = {}
        self._lows: dict[str, Array] = {}
        self._highs: dict[str, Array] = {}
        self._samples: dict[str, Column] = {}
        self._texts: dict[str, Counter[str]] = {}
        self._last_texts: dict[str, str] = {}

    def add(self, series: Series) -> None:
        """Add the next rows. Rows before the timeline's start are ignored."""
        self.kind, timeline = series.kind, self._timeline
        kept = slice(int(np.searchsorted(series.time_s, timeline.start_s)), None)
        time_s = series.time_s[kept]
        if not len(time_s):
            return
        weight_s = timeline.weights_s(time_s, self._previous_s)
        self._previous_s = float(time_s[-1])
        touched, starts = timeline.buckets_among(time_s)
        is_sampled, buckets = (
            timeline.first_times_s[touched] == time_s[starts],
            slice_if_contiguous(touched),
        )
        sampled_buckets, sampled_rows = slice_if_contiguous(touched[is_sampled]), starts[is_sampled]
        for field, column in series.fields.items():
            values, is_text = column[kept], column.dtype == object
            if field not in (self._texts if is_text else self._summaries):
                self._add_field(field, is_text=is_text)
            self._samples[field][sampled_buckets] = values[sampled_rows]
            if is_text:
                self._count_texts(field, values)
                continue
            self._summaries[field].add(values, time_s, weight_s)
            lows, highs = self._lows[field], self._highs[field]
            lows[buckets] = np.fmin(lows[buckets], np.fmin.reduceat(values, starts))
            highs[buckets] = np.fmax(highs[buckets], np.fmax.reduceat(values, starts))

    def state(self) -> dict[str, Any]:
        """Return the digest as plain data and arrays, for a checkpoint. Its keys are stable."""
        return {
            "kind": self.kind,
            "previous_s": self._previous_s,
            "summaries": {field: astuple(summary) for field, summary in self._summaries.items()},
            "tables": (self._lows, self._highs, self._samples, self._last_texts),
            "texts": self._texts,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.kind, self._previous_s = state.get("kind"), state["previous_s"]
        self._summaries = {
            field: ResultSummary(*parts) for field, parts in state["summaries"].items()
        }
        self._lows, self._highs, self._samples, self._last_texts = state["tables"]
        self._texts = {field: Counter(counts) for field, counts in state["texts"].items()}

    @property
    def fields(self) -> list[str]:
        return list(self._samples)

    def has(self, field: Field) -> bool:
        """Return whether a numeric result is known on any row."""
        return self.summary(field).rows > 0

    def summary(self, field: Field) -> ResultSummary:
        return self._summaries.get(field.name) or ResultSummary()

    def text_counts(self, field: Field) -> Counter[str]:
        """Return the number of rows on which a text result had each of its values."""
        return self._texts.get(field.name, Counter())

    def last_text(self, field: Field) -> str:
        return self._last_texts.get(field.name, "")

    def sample(self, field: Field) -> Column:
        """Return a result on evenly spaced rows, which are the same for all results and assets."""
        return self._samples.get(field.name, self._unknown())

    @property
    def sample_time_s(self) -> Array:
        return self._timeline.first_times_s

    @cached_property
    def time_s(self) -> Array:
        """The times of the thinned curves."""
        return np.fmax.accumulate(self._interleave(self.sample_time_s, self._timeline.last_times_s))

    def __getitem__(self, field: Field) -> Array:
        """Return a thinned curve: each bucket's minimum and maximum, and NaN at each gap."""
        low, high = (
            self._lows.get(field.name, self._unknown()),
            self._highs.get(field.name, self._unknown()),
        )
        with np.errstate(invalid="ignore"):  # a forecast may be infinite
            middle = np.pad(low + high, 1, mode="edge")
        is_falling = middle[2:] < middle[:-2]
        return self._interleave(np.where(is_falling, high, low), np.where(is_falling, low, high))

    def band(self, field: Field, half_width: Field) -> tuple[Array, Array]:
        """Return the lower and upper edge of the uncertainty band around a thinned curve."""
        width = self._highs.get(half_width.name, self._unknown())
        low = self._lows.get(field.name, self._unknown()) - width
        high = self._highs.get(field.name, self._unknown()) + width
        return self._interleave(low, low), self._interleave(high, high)

    def interval_means(self, field: Field, interval_s: float) -> tuple[Array, Array]:
        """Return the middle times and the means of the samples, over intervals of this length."""
        values, start_s = self.sample(field), self._timeline.start_s
        interval = ((self.sample_time_s - start_s) // interval_s).astype(int)
        is_known = np.isfinite(values)
        rows = np.bincount(interval, is_known)
        sums = np.bincount(interval, np.where(is_known, values, 0.0))
        middle_s = start_s + (np.arange(len(rows)) + 0.5) * interval_s
        return np.minimum(middle_s, self._timeline.end_s), sums / np.where(rows, rows, np.nan)

    def _interleave(self, first: Array, second: Array) -> Array:
        gaps = self._timeline.buckets_after_gaps
        if not self._timeline.is_thinned:
            return np.insert(first, gaps, np.nan)
        return np.insert(np.column_stack([first, second]).ravel(), 2 * gaps, np.nan)

    def _count_texts(self, field: str, values: Column) -> None:
        counts = self._texts[field]
        texts, lengths = run_length_encode(values)
        for text, rows in zip(texts, lengths.tolist(), strict=True):
            counts[text] = counts.get(text, 0) + rows
        if len(counts) > _MAX_DISTINCT_TEXTS:
            self._texts[field] = Counter(dict(counts.most_common(_MAX_DISTINCT_TEXTS)))
        self._last_texts[field] = texts[-1]

    def _add_field(self, field: str, *, is_text: bool) -> None:
        if is_text:
            self._texts[field] = Counter()
            self._samples[field] = np.full(len(self.sample_time_s), "", dtype=object)
        else:
            self._summaries[field] = ResultSummary()
            for table in (self._samples, self._lows, self._highs):
                table[field] = self._unknown()

    def _unknown(self) -> Array:
        return np.full(len(self.sample_time_s), np.nan)
