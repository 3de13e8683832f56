"""Renders findings, plots and tables as one HTML file. All text is escaped here."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, Self

import jinja2
import numpy as np
from markupsafe import Markup, escape

from boilermon.report.plots import Plot


@dataclass(frozen=True, slots=True)
class Finding:
    """A conclusion in plain words, shown at the top of the page and in the terminal."""

    topic: str
    text: str
    needs_attention: bool = False


@dataclass(frozen=True, slots=True)
class KeyFigure:
    """One of the few large numbers above the findings."""

    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True, slots=True)
class ReportTable:
    """A table of formatted text. Columns of numbers are aligned on the right."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    folded: bool = False  # opens on a click

    @classmethod
    def from_records(cls, title: str, rows: Sequence[Mapping[str, str]], caption: str = "") -> Self:
        """Build a table from rows that map each column's heading to its cell."""
        return cls(title, [*rows[0]] if rows else [], [[*row.values()] for row in rows], caption)


@dataclass(frozen=True, slots=True)
class Bullets:
    """A bulleted list."""

    title: str
    lines: Sequence[str]


SectionPart = Plot | ReportTable | Bullets | str  # a string is a paragraph


@dataclass(slots=True)
class ReportSection:
    """A titled part of a page. Empty plots, tables and lists are left out."""

    title: str
    parts: list[SectionPart] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    key_figures: list[KeyFigure] = field(default_factory=list)


def render_page(title: str, subtitle: str, sections: Sequence[ReportSection]) -> str:
    """Return the HTML of a page: the key figures and findings, then each section with content."""
    shown = [(s.title, parts) for s in sections if (parts := list(filter(_has_content, s.parts)))]
    numbers = {title: number for number, (title, _) in enumerate(shown, 1)}
    plots = [part for _, parts in shown for part in parts if isinstance(part, Plot)]
    arrays: dict[tuple[str, bytes], int] = {}
    figures = [
        _pack_arrays(
            {"data": plot.traces, "layout": plot.layout, "isTime": bool(plot.timeline)}, arrays
        )
        for plot in plots
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("boilermon.report", "assets"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.tests |= {
        "plot": lambda part: isinstance(part, Plot),
        "table": lambda part: isinstance(part, ReportTable),
        "bullets": lambda part: isinstance(part, Bullets),
    }
    environment.filters["numeric_columns"] = _numeric_columns
    environment.filters["typeset"] = _typeset
    library = resources.files("plotly") / "package_data" / "plotly.min.js"
    return environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        key_figures=[figure for section in sections for figure in section.key_figures],
        findings=[(f, numbers.get(s.title)) for s in sections for f in s.findings],
        sections=shown,
        figures=figures,
        arrays=[[kind, base64.b64encode(data).decode()] for kind, data in arrays],
        plotly_js=library.read_text(encoding="utf-8") if plots else "",
    )


def _has_content(part: SectionPart) -> bool:
    match part:
        case Plot():
            return bool(part.traces)
        case ReportTable():
            return bool(part.rows)
        case Bullets():
            return bool(part.lines)
    return bool(part)


def _typeset(text: str) -> Markup:
    """Escape a text, keep numbers on one line with their units, and set subscripts."""
    kept_together = escape(text).replace(" %", "\xa0%").replace(" °", "\xa0°")
    kept_together = kept_together.replace(Markup("&lt; "), Markup("&lt;\xa0"))
    return kept_together.replace("ξ_U", Markup("ξ<sub>U</sub>"))


def _numeric_columns(table: ReportTable) -> list[bool]:
    """Mark the columns that hold numbers."""
    return [
        index > 0
        and any(row[index] for row in table.rows)
        and all(len(row[index]) < 24 and not row[index][:1].isalpha() for row in table.rows)
        for index in range(len(table.columns))
    ]


def _pack_arrays(node: Any, arrays: dict[tuple[str, bytes], int]) -> Any:
    """Convert a figure for JSON. Each array is stored once, as bytes: most curves share their x."""
    if isinstance(node, dict):
        return {key: _pack_arrays(child, arrays) for key, child in node.items()}
    if isinstance(node, np.ndarray) and node.ndim == 1 and node.dtype.kind == "f":
        kind = "f4" if node.dtype == np.float32 else "f8"
        data = np.where(np.isfinite(node), node, np.nan).astype(f"<{kind}").tobytes()
        return {"packed": arrays.setdefault((kind, data), len(arrays))}
    if isinstance(node, list | tuple | np.ndarray):
        return [_pack_arrays(child, arrays) for child in node]
    if isinstance(node, float | np.floating):
        return float(node) if np.isfinite(node) else None
    return node.item() if isinstance(node, np.generic) else node
