"""Describes plots in one style, as plain data that plotly.js draws in the browser."""

from collections.abc import Sequence
from datetime import datetime
from html import escape
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from boilermon.physics.basics import Array
from boilermon.report.clock import to_local_clock
from boilermon.report.timeline import Timeline

# Distinguishable with any kind of colour vision (Okabe and Ito's palette, then two more).
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7"),
    *("#56b4e9", "#d55e00", "#6b5b95", "#8c6d31"),
)
BLUE, ORANGE = COLOURS[:2]
GREY, PALE, LIGHT_BLUE, DARK_BLUE = "#7b8794", "#bcc5ce", "#86bcdb", "#00304d"
LIMIT = "#b3261e"

_MAX_MARKS = 250
# For ticks less than a day apart (in milliseconds). With the year, the labels would overlap.
_TICK_FORMATS = [{"dtickrange": [60e3, 86_399e3], "value": "%H:%M\n%b %-d"}]


class Plot:
    """One plot. Each method adds to it and returns it; a curve with no known value is left out.

    With a timeline, x is in Unix seconds, and is shown on the clock of `zone`.
    `add` and `layout` take anything that plotly.js does.
    """

    def __init__(
        self,
        title: str,
        y_label: str,
        x_label: str = "",
        *,
        caption: str = "",
        small: bool = False,  # two to a row
        timeline: Timeline | None = None,
        zone: str = "UTC",
    ) -> None:
        self.title, self.caption, self.small, self.timeline = title, caption, small, timeline
        self.traces: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {
            "xaxis": _axis(x_label),
            "yaxis": _axis(y_label) | {"automargin": True},
            "shapes": [],
            "hovermode": "x unified",
        }
        self._colours_used, self._zone = 0, zone
        if timeline is not None:
            _set_time_axis(self.layout, timeline, zone, max_labels=8 if small else 20)

    def line(
        self, x: ArrayLike, y: ArrayLike, name: str, colour: str = "", *, dashed: bool = False
    ) -> Self:
        """Add a line, which is broken wherever y is unknown."""
        is_known = np.pad(np.isfinite(np.asarray(y, float)), 1)
        style = {"width": 1.2 if self.timeline else 2, "dash": "dash" if dashed else "solid"}
        group = f"line {len(self.traces)}"
        self._add_curve(x, y, name, colour, mode="lines", line=style, legendgroup=group)
        # A value between two unknown ones needs a marker to be visible.
        if (is_isolated := is_known[1:-1] & ~is_known[:-2] & ~is_known[2:]).any():
            self.add(
                x=self._convert_x(x)[is_isolated],
                y=np.asarray(y, np.float32)[is_isolated],
                mode="markers",
                marker={"size": 2.5, "color": style["color"]},
                legendgroup=group,
                showlegend=False,
                hoverinfo="skip",
            )
        return self

    def points(
        self, x: ArrayLike, y: ArrayLike, name: str, colour: str = "", *, size: float = 4
    ) -> Self:
        """Add a scatter of points."""
        self.layout["hovermode"] = "closest"
        opacity = 0.45 if np.size(y) > 100 else 1
        x = np.where(np.isfinite(np.asarray(y, float)), x, np.nan)  # or it would stretch the axis
        return self._add_curve(
            x, y, name, colour, mode="markers", marker={"size": size, "opacity": opacity}
        )

    def band(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, colour: str = BLUE
    ) -> Self:
        """Add a shaded interval, broken wherever an edge is unknown. Add it before its line."""
        edges = np.array([self._convert_x(x), low, high], dtype=float)
        rows = np.flatnonzero(np.isfinite(edges).all(axis=0))
        if not len(rows):
            return self
        segments = np.split(edges[:, rows], np.flatnonzero(np.diff(rows) > 1) + 1, axis=1)
        return self.add(
            x=np.concatenate([[*s[0], *s[0, ::-1], np.nan] for s in segments]),
            y=np.concatenate([[*s[1], *s[2, ::-1], np.nan] for s in segments]).astype(np.float32),
            name=_escape_label(name),
            mode="none",
            fill="toself",
            fillcolor=f"{colour}30",
            hoverinfo="skip",
        )

    def horizontal_line(
        self, y: float, name: str, colour: str = LIMIT, *, is_upper: bool = False
    ) -> Self:
        """Add a horizontal line, such as a limit. The y axis extends to show it."""
        label = {
            "text": _escape_label(name),
            "textposition": "end",
            "yanchor": "top" if is_upper else "bottom",
        }
        self.layout["shapes"].append(
            {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y}
            | {"line": {"color": colour, "width": 1, "dash": "dash"}}
            | {"label": label | {"font": {"color": colour, "size": 11}}}
        )
        return self

    def marks(self, x: Sequence[float], name: str, colour: str = "#323f4b") -> Self:
        """Mark events along the top edge, unless there are so many that the marks would merge."""
        if not (self.traces and 0 < len(x) <= _MAX_MARKS):
            return self
        self.layout["yaxis2"] = {"overlaying": "y", "range": [0, 1], "visible": False}
        self.layout["yaxis2"]["fixedrange"] = True
        return self.add(
            x=self._convert_x(x),
            y=np.full(len(x), 0.98, np.float32),
            yaxis="y2",
            name=_escape_label(name),
            mode="markers",
            marker={"symbol": "triangle-down", "size": 6, "color": colour},
            hoverinfo="skip",
        )

    def add(self, **trace: Any) -> Self:
        """Add a trace of any type. Arrays may be numpy's; users' text in it must be escaped."""
        self.traces.append(trace)
        return self

    def _add_curve(self, x: ArrayLike, y: ArrayLike, name: str, colour: str, **style: Any) -> Self:
        values = np.asarray(y, dtype=np.float32)
        if not np.isfinite(values).any():
            return self
        if not colour:
            colour = COLOURS[self._colours_used % len(COLOURS)]
            self._colours_used += 1
        for part in {"line", "marker"} & set(style):
            style[part]["color"] = colour
        return self.add(x=self._convert_x(x), y=values, name=_escape_label(name), **style)

    def _convert_x(self, x: ArrayLike) -> Array:
        values: Array = np.asarray(x, dtype=float)
        return to_local_clock(values, self._zone) * 1e3 if self.timeline else values


def _escape_label(text: str) -> str:
    """Escape a label, because plotly.js interprets HTML tags in it."""
    return escape(text, quote=False).replace("ξ_U", "ξ<sub>U</sub>")


def _axis(label: str) -> dict[str, Any]:
    return {
        "title": {"text": _escape_label(label), "standoff": 8},
        "gridcolor": "#e9edf1",
        "linecolor": "#c5ced6",
        "zeroline": False,
        "hoverformat": ".4~g",
        "exponentformat": "power",
        "separatethousands": True,
        "minexponent": 5,
    }


def _set_time_axis(layout: dict[str, Any], timeline: Timeline, zone: str, max_labels: int) -> None:
    def format_local(time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, ZoneInfo(zone)):%Y-%m-%d %H:%M:%S}"

    margin_s = max(0.004 * timeline.covered_s, 1.0)
    span = [format_local(timeline.start_s - margin_s), format_local(timeline.end_s + margin_s)]
    layout["xaxis"] |= {"type": "date", "range": span, "hoverformat": "%Y-%m-%d %H:%M:%S"}
    layout["xaxis"] |= {
        "tickangle": 0,
        "nticks": max_labels * 3 // 4,
        "tickformatstops": _TICK_FORMATS,
    }
    if not timeline.cuts_s:
        return
    cuts_s = [(start + margin_s, end - margin_s) for start, end in timeline.cuts_s]
    # Label the first row of each day that has room on the shortened axis.
    days = to_local_clock(timeline.first_times_s, zone) // 86400
    starts_s = timeline.first_times_s[np.diff(days, prepend=-np.inf) > 0]
    cut_s = [sum(end - start for start, end in cuts_s if end < t) for t in starts_s]
    positions_s = starts_s - cut_s
    min_spacing_s = (timeline.end_s - timeline.start_s - sum(b - a for a, b in cuts_s)) / max_labels
    labelled = [0]
    for index, position_s in enumerate(positions_s):
        if position_s - positions_s[labelled[-1]] > min_spacing_s:
            labelled.append(index)
    layout["xaxis"] |= {
        "rangebreaks": [
            {"bounds": [format_local(start), format_local(end)]} for start, end in cuts_s
        ],
        "tickvals": [format_local(starts_s[index]) for index in labelled],
        "tickformat": "%b %-d<br>%Y",
        "ticks": "outside",
        "tickcolor": "#c5ced6",
        "showgrid": False,
    }
    layout["shapes"] += [
        {
            "type": "line",
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "x0": format_local(end),
            "x1": format_local(end),
        }
        | {"line": {"color": "#aab4be", "width": 1, "dash": "dot"}, "layer": "below"}
        for _, end in cuts_s
    ]
