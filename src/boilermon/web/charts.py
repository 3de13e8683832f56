"""Trends as SVG paths. x runs from 0 to 1000 and y from 0 to 100; the page stretches them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from boilermon.core.formatting import format_number
from boilermon.core.records import Event, Series
from boilermon.physics.basics import Array
from boilermon.web.figures import Display

_TICKS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400, 172800)
_SHORTEST_S = 300.0
_ENOUGH_STEPS = 10
# So that noise on a steady value is not magnified into drama. In the result's own unit.
_LEAST_RANGE = {"psi": 0.04, "efficiency": 0.02, "load": 0.2, "cleanliness": 0.1}

Label = tuple[float, str]  # a place in per cent of the plot, and what is written there


@dataclass(frozen=True, slots=True)
class Chart:
    line: str
    band: str
    references: list[str]
    levels: list[Label]
    marks: list[Label]


class Trends:
    """A period's results, and the charts that can be drawn of them."""

    def __init__(
        self, results: Sequence[Series], every_s: float, blows: Sequence[Event], display: Display
    ) -> None:
        self._results = sorted(results, key=lambda series: series.time_s[0])
        self._every_s, self._blows, self._display = every_s, blows, display
        end_s = max((float(series.time_s[-1]) for series in results), default=0.0)
        first_s = min((float(series.time_s[0]) for series in results), default=0.0)
        self._span_s = max(end_s - first_s, _SHORTEST_S)
        self._start_s = end_s - self._span_s

    def times(self) -> list[Label]:
        """Round times of the plant's day."""
        step_s = next((s for s in _TICKS_S if self._span_s / s <= 8), _TICKS_S[-1])
        grain_s, labels = min(step_s, 900), []
        first_s = math.ceil(self._start_s / grain_s) * grain_s
        for time_s in range(first_s, int(self._start_s + self._span_s), grain_s):
            local = datetime.fromtimestamp(time_s, self._display.zone)
            of_day_s = 3600 * local.hour + 60 * local.minute
            if (86400 * local.toordinal() + of_day_s) % step_s == 0:
                labels.append((self._place(time_s), f"{local:{'%H:%M' if of_day_s else '%d %b'}}"))
        return [label for label in labels if self._results and 2 < label[0] < 97]

    def chart(
        self, asset: str, field: str, references: Sequence[str | float] = (), blown: str = ""
    ) -> Chart | None:
        """``references`` are other fields, or constants; ``blown`` is the surface to mark."""
        time_s, values = self._column(asset, field)
        others = [
            self._column(asset, other)[1] if isinstance(other, str) else np.full_like(values, other)
            for other in references
        ]
        spread = self._column(asset, f"{field}_u95")[1]
        return self._drawn(field, time_s, values, spread, others, blown)

    def cleanliness(self, surface: str, limit: float | None) -> Chart | None:
        asset, field = ("boiler", "psi") if surface == "furnace" else (surface, "xi_u")
        time_s, values = self._column(asset, field)
        clean = self._column(asset, "psi_clean")[1] if surface == "furnace" else 1.0
        spread = self._column(asset, f"{field}_u95")[1] / clean
        limits = [np.full_like(values, limit)] if limit else []
        return self._drawn("cleanliness", time_s, values / clean, spread, limits, surface)

    def _column(self, asset: str, field: str) -> tuple[Array, Array]:
        """Joined across changes of the config; of a header's points, the largest."""
        times, columns = [np.empty(0)], [np.empty(0)]
        for series in (series for series in self._results if series.asset == asset):
            points = [v for name, v in series.fields.items() if name.partition(".")[0] == field]
            times.append(series.time_s)
            columns.append(np.fmax.reduce([np.full(len(series.time_s), np.nan), *points]))
        order = np.argsort(time_s := np.concatenate(times))
        return time_s[order], np.concatenate(columns)[order]

    def _drawn(
        self,
        field: str,
        time_s: Array,
        values: Array,
        spread: Array,
        others: list[Array],
        blown: str,
    ) -> Chart | None:
        if not np.isfinite(values).any():
            return None
        scale = self._display.scale(field)
        curves = scale.of(np.array([values, values - spread, values + spread, *others]))
        known = curves[np.isfinite(curves)]
        low, high = _widened(known.min(), known.max(), scale.factor * _LEAST_RANGE.get(field, 20))
        x, y = 1000 * (time_s - self._start_s) / self._span_s, 100 * (high - curves) / (high - low)
        # No line is drawn across an outage. Replayed history may be coarser than the live rows.
        steps_s = np.diff(time_s)
        usual_s = np.median(steps_s) if len(steps_s) > _ENOUGH_STEPS else 0.0
        is_joined = steps_s <= 2.5 * max(self._every_s, float(usual_s))

        def stretches(curve: Array) -> list[list[str]]:
            rows = np.flatnonzero(np.isfinite(curve))
            breaks = np.flatnonzero((np.diff(rows) > 1) | ~is_joined[rows[:-1]]) + 1
            return [
                [
                    f"{a:.0f},{b:.1f}"
                    for a, b in zip(x[part].tolist(), curve[part].tolist(), strict=True)
                ]
                for part in np.split(rows, breaks)
                if len(part)
            ]

        def line(curve: Array) -> str:
            return "".join(f"M{' '.join(points)}h0" for points in stretches(curve))

        outlines = zip(stretches(y[1]), stretches(y[2]), strict=True)
        return Chart(
            line(y[0]),
            "".join(f"M{' '.join(lower + upper[::-1])}Z" for lower, upper in outlines),
            [line(curve) for curve in y[3:]],
            _levels(low, high, 4.0 if field == "cleanliness" else 5.6),
            [
                (self._place(blow.time_s), f"{blow.name} at {self._display.clock(blow.time_s)}")
                for blow in self._blows
                if blown in (blow.asset, "all") and 0 <= self._place(blow.time_s) <= 100
            ],
        )

    def _place(self, time_s: float) -> float:
        return round(100 * (time_s - self._start_s) / self._span_s, 1)


def _widened(low: float, high: float, least: float) -> tuple[float, float]:
    middle, half = (low + high) / 2, 0.56 * max(high - low, least)
    return middle - half, middle + half


def _levels(low: float, high: float, most: float) -> list[Label]:
    rough = (high - low) / most
    decade = 10 ** math.floor(math.log10(rough))
    step = next(decade * times for times in (1, 2, 5, 10) if decade * times >= rough)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    levels = [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [
        (
            round(100 * (high - level) / (high - low), 1),
            format_number(level, decimals).replace(",", ""),
        )
        for level in levels
    ]
