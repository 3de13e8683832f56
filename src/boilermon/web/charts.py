"""Draws trends as SVG paths, with x from 0 to 1000 and y from 0 to 100. The page stretches them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from boilermon.core.display import Display
from boilermon.core.fields import Field
from boilermon.core.formatting import format_number
from boilermon.core.records import Event, Series
from boilermon.physics.basics import Array, Mask

_TICK_STEPS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400, 172800)
_MIN_SPAN_S = 300.0
_MIN_STEPS_FOR_MEDIAN = 10
# The y axis spans at least this many of the last shown digit, so that noise is not magnified.
_MIN_RANGE_DIGITS = 20


class ChartLabel(NamedTuple):
    """A text at a position along one axis."""

    percent: float
    text: str


@dataclass(frozen=True, slots=True)
class TrendChart:
    """The SVG paths and the labels of one trend."""

    line: str
    band: str  # the 95 % interval
    references: list[str]
    y_ticks: list[ChartLabel]
    blow_marks: list[ChartLabel]


class Trends:
    """The results and blows of a period, from which charts are drawn."""

    def __init__(
        self, results: Sequence[Series], every_s: float, blows: Sequence[Event], display: Display
    ) -> None:
        self._results: dict[str, list[Series]] = defaultdict(list)
        for series in results:
            self._results[series.asset].append(series)
        self._every_s, self._blows, self._display = every_s, blows, display
        end_s = max((float(series.time_s[-1]) for series in results), default=0.0)
        first_s = min((float(series.time_s[0]) for series in results), default=0.0)
        self._span_s = max(end_s - first_s, _MIN_SPAN_S)
        self._start_s = end_s - self._span_s

    def time_ticks(self) -> list[ChartLabel]:
        """Return ticks at round times on the site's clock."""
        step_s = next((s for s in _TICK_STEPS_S if self._span_s / s <= 8), _TICK_STEPS_S[-1])
        grain_s, ticks = min(step_s, 900), []  # time zones differ by multiples of 15 min
        first_s = math.ceil(self._start_s / grain_s) * grain_s
        for time_s in range(first_s, int(self._start_s + self._span_s), grain_s):
            local = datetime.fromtimestamp(time_s, self._display.zone)
            time_of_day_s = 3600 * local.hour + 60 * local.minute
            if (86400 * local.toordinal() + time_of_day_s) % step_s == 0:
                text = local.strftime("%H:%M" if time_of_day_s else "%d %b")
                ticks.append(ChartLabel(self._x_percent(time_s), text))
        return [tick for tick in ticks if self._results and 2 < tick.percent < 97]

    def draw(
        self,
        asset: str,
        field: Field,
        references: Sequence[Field | float] = (),
        blows_of: str = "",
        max_ticks: float = 5.6,
    ) -> TrendChart | None:
        """Draw a result with its 95 % interval; None if it has no value in the period.

        ``references`` are other results or constants, in the published unit of ``field``.
        ``blows_of`` is the surface whose blows are marked, or "all".
        """
        time_s, values = self._read_column(asset, field.name)
        if not np.isfinite(values).any():
            return None
        _, u95 = self._read_column(asset, f"{field.name}_u95")
        published = [values, values - u95, values + u95] + [
            self._read_column(asset, reference.name)[1]
            if isinstance(reference, Field)
            else np.full_like(values, reference)
            for reference in references
        ]
        curves = self._display.convert(field, np.array(published))
        known = curves[np.isfinite(curves)]
        min_range = _MIN_RANGE_DIGITS * 10 ** -self._display.field_unit(field).decimals
        low, high = _axis_range(known.min(), known.max(), min_range)
        x = 1000 * (time_s - self._start_s) / self._span_s
        is_joined = self._joins_next_row(time_s)
        line, lower, upper, *reference_lines = (
            _split_at_gaps(x, y, is_joined) for y in 100 * (high - curves) / (high - low)
        )
        band = (f"M{' '.join(a + b[::-1])}Z" for a, b in zip(lower, upper, strict=True))
        return TrendChart(
            _line_path(line),
            "".join(band),
            [_line_path(segments) for segments in reference_lines],
            _y_ticks(low, high, max_ticks),
            self._blow_marks(blows_of),
        )

    def _read_column(self, asset: str, name: str) -> tuple[Array, Array]:
        """Join a result across config changes. Of a header's points, take the largest value."""
        times, columns = [np.empty(0)], [np.empty(0)]
        for series in self._results.get(asset, ()):
            points = [v for key, v in series.fields.items() if key.partition(".")[0] == name]
            times.append(series.time_s)
            columns.append(np.fmax.reduce([np.full(len(series.time_s), np.nan), *points]))
        order = np.argsort(time_s := np.concatenate(times))
        return time_s[order], np.concatenate(columns)[order]

    def _joins_next_row(self, time_s: Array) -> Mask:
        """Mark the steps that are no outage. Replayed history may be coarser than live rows."""
        steps_s = np.diff(time_s)
        typical_s = np.median(steps_s) if len(steps_s) > _MIN_STEPS_FOR_MEDIAN else 0.0
        return steps_s <= 2.5 * max(self._every_s, float(typical_s))

    def _blow_marks(self, surface: str) -> list[ChartLabel]:
        display = self._display
        return [
            ChartLabel(x, f"{display.group_label(blow.name)} at {display.format_time(blow.time_s)}")
            for blow in self._blows
            if surface in (blow.asset, "all") and 0 <= (x := self._x_percent(blow.time_s)) <= 100
        ]

    def _x_percent(self, time_s: float) -> float:
        return round(100 * (time_s - self._start_s) / self._span_s, 1)


def _split_at_gaps(x: Array, y: Array, is_joined: Mask) -> list[list[str]]:
    """Return the "x,y" points of each unbroken segment of a curve."""
    rows = np.flatnonzero(np.isfinite(y))
    breaks = np.flatnonzero((np.diff(rows) > 1) | ~is_joined[rows[:-1]]) + 1
    return [
        [f"{a:.0f},{b:.1f}" for a, b in zip(x[part].tolist(), y[part].tolist(), strict=True)]
        for part in np.split(rows, breaks)
        if len(part)
    ]


def _line_path(segments: list[list[str]]) -> str:
    return "".join(f"M{' '.join(points)}h0" for points in segments)  # h0 shows a single point


def _axis_range(low: float, high: float, min_range: float) -> tuple[float, float]:
    middle, half = (low + high) / 2, 0.56 * max(high - low, min_range)
    return middle - half, middle + half


def _y_ticks(low: float, high: float, max_ticks: float) -> list[ChartLabel]:
    min_step = (high - low) / max_ticks
    decade = 10 ** math.floor(math.log10(min_step))
    step = next(decade * times for times in (1, 2, 5, 10) if decade * times >= min_step)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    levels = [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [
        ChartLabel(
            round(100 * (high - level) / (high - low), 1),
            format_number(level, decimals).replace(",", ""),
        )
        for level in levels
    ]
