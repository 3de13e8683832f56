"""Reports the fouling of the furnace walls and of each stage along the gas path."""

from dataclasses import dataclass

import numpy as np

from boilermon.core.fields import GradedField, boiler, furnace, stage
from boilermon.core.formatting import format_list, format_number, format_percent
from boilermon.physics.basics import Array
from boilermon.report.page import Finding, KeyFigure, ReportSection, ReportTable, SectionPart
from boilermon.report.period import Period
from boilermon.report.plots import BLUE, GREY, ORANGE, PALE, Plot

_NOTABLE_LOSS = 0.03  # of cleanliness; less is within the typical uncertainty
_HEAVY_LOSS = 0.15
_MAX_PLAUSIBLE_CLEANLINESS = 1.05
_MAX_PLAUSIBLE_PSI = 0.68  # bare walls under gas firing reach about 0.65; recalled, unverified
_STAGE_PLOTS_EXPLAINED = (
    "Judge a stage by its cleanliness, ξ_U: its heat transfer coefficient over the clean one. The "
    "duty ratio ξ is its duty over the clean duty, which also rises when fouling upstream leaves "
    "the gas hotter."
)


@dataclass(frozen=True, slots=True)
class _SurfaceRecord:
    """The cleanliness of one surface, on the sampled rows where it is known."""

    label: str
    cleanliness: Array
    blow_count: int

    @property
    def mean(self) -> float:
        return float(self.cleanliness.mean())

    @property
    def worst(self) -> float:
        return float(np.percentile(self.cleanliness, 2))

    @property
    def at_start(self) -> float:
        return self._median_of_tenth(0)

    @property
    def at_end(self) -> float:
        return self._median_of_tenth(-1)

    def _median_of_tenth(self, index: int) -> float:
        tenths = np.array_split(self.cleanliness, min(10, len(self.cleanliness)))
        return float(np.median(tenths[index]))


def build_section(period: Period) -> ReportSection:
    if period.config.boiler is None:
        return ReportSection("Fouling")
    surfaces = {
        name: _SurfaceRecord(
            period.display.asset_label(name), known, len(_blow_times_s(period, name))
        )
        for name, cleanliness in sample_cleanliness(period).items()
        if len(known := cleanliness[np.isfinite(cleanliness)])
    }
    section = ReportSection(
        "Fouling",
        [_surface_table([*surfaces.values()]), *_furnace_plots(period)],
        [*_check_psi(period), *_rank_surfaces([*surfaces.values()])],
        _furnace_key_figures(period, surfaces.get("furnace")),
    )
    stage_plots = [_cleanliness_plot(period, name) for name in period.config.boiler.paths.gas]
    if any(plot.traces for plot in stage_plots):
        section.parts += [_STAGE_PLOTS_EXPLAINED, *stage_plots]
    section.parts += [
        period.plot_result("boiler", boiler.DP_GAS),
        period.plot_result("boiler", boiler.DP_RATIO).horizontal_line(1, "", GREY),
    ]
    return section


def cleanliness_fields(period: Period) -> dict[str, GradedField]:
    """Return the cleanliness result of the furnace and of each stage, along the gas path."""
    stages = period.config.boiler.paths.gas if period.config.boiler else ()
    return {"furnace": furnace.CLEANLINESS, **dict.fromkeys(stages, stage.CLEANLINESS)}


def sample_cleanliness(period: Period) -> dict[str, Array]:
    """Return the cleanliness of the furnace and of each stage, on the sampled rows."""
    fields = cleanliness_fields(period)
    return {name: period.of(name).sample(field.value) for name, field in fields.items()}


def _blow_times_s(period: Period, surface: str) -> list[float]:
    return [e.time_s for e in period.events_of("blow", surface) if e.state == "observed"]


def _furnace_key_figures(period: Period, walls: _SurfaceRecord | None) -> list[KeyFigure]:
    results = period.of("boiler")
    psi, clean_psi = (
        period.format_cell(field, results.summary(field).mean)
        for field in (boiler.PSI.value, boiler.PSI_CLEAN)
    )
    if walls:
        mean = period.display.format_value(furnace.CLEANLINESS.value, walls.mean)
        return [KeyFigure("Mean furnace cleanliness", mean, f"ψ {psi}; {clean_psi} when clean")]
    return [KeyFigure("Mean waterwall ψ", psi)] if results.has(boiler.PSI.value) else []


def _check_psi(period: Period) -> list[Finding]:
    mean = period.of("boiler").summary(boiler.PSI.value).mean
    if not mean > _MAX_PLAUSIBLE_PSI:
        return []
    text = (
        f"ψ averaged {period.format_cell(boiler.PSI.value, mean)}, which is more than clean walls "
        "absorb. Check the furnace's wall area, and that boiler.paths lists every stage, spray and "
        "reheater."
    )
    return [Finding("Implausible ψ", text, needs_attention=True)]


def _rank_surfaces(surfaces: list[_SurfaceRecord]) -> list[Finding]:
    if not surfaces:
        text = "Not known: no surface has both a result and a clean baseline to compare it with."
        return [Finding("Fouling", text, needs_attention=True)]
    fouled = sorted((s for s in surfaces if s.mean < 1 - _NOTABLE_LOSS), key=lambda s: s.mean)
    text = f"Every surface averaged at least {format_percent(1 - _NOTABLE_LOSS)} of clean."
    if fouled:
        dirtiest, *others = fouled
        text = (
            f"Dirtiest surface: {dirtiest.label}, which averaged {format_percent(dirtiest.mean)} "
            f"of clean and fell to {format_percent(dirtiest.worst)}."
        )
        if others:
            means = [f"{s.label} ({format_percent(s.mean)})" for s in others]
            text += f" Next: {format_list(means)}."
    if worsened := [s.label for s in surfaces if s.at_end < s.at_start - 2 * _NOTABLE_LOSS]:
        text += f" Dirtier at the end than at the start: {format_list(worsened)}."
    findings = [Finding("Fouling", text, any(s.mean < 1 - _HEAVY_LOSS for s in surfaces))]
    if too_clean := [s.label for s in surfaces if s.mean > _MAX_PLAUSIBLE_CLEANLINESS]:
        text = (
            f"Cleanliness averaged well above 100 % for {format_list(too_clean)}. Check the "
            "instruments there, or fit the baseline again with boilermon calibrate."
        )
        findings.append(Finding("Above clean", text, needs_attention=True))
    return findings


def _surface_table(surfaces: list[_SurfaceRecord]) -> ReportTable:
    has_blows = any(surface.blow_count for surface in surfaces)
    return ReportTable.from_records(
        "Cleanliness along the gas path",
        [
            {
                "Surface": surface.label,
                "Mean": format_percent(surface.mean, 1),
                "At worst": format_percent(surface.worst, 1),
                "At the start": format_percent(surface.at_start, 1),
                "At the end": format_percent(surface.at_end, 1),
            }
            | ({"Blows": format_number(surface.blow_count)} if has_blows else {})
            for surface in surfaces
        ],
        "Cleanliness is ψ over clean ψ for the furnace, and ξ_U for a stage. At worst: 2 % of rows "
        "were lower. Start and end: the medians of the first and the last tenth of the rows.",
    )


def _furnace_plots(period: Period) -> list[SectionPart]:
    psi = period.new_plot(
        boiler.PSI.value.label,
        "ψ",
        "The fraction of the flame's radiation that the walls absorb. Slag lowers it.",
    )
    period.draw_band(psi, "boiler", boiler.PSI)
    period.draw_trend(psi, "boiler", boiler.PSI.value, "ψ")
    if period.of("boiler").has(boiler.PSI.value):
        period.draw_line(psi, "boiler", boiler.PSI_CLEAN, "Clean ψ at the same load", GREY)
    psi.marks(_blow_times_s(period, "furnace"), "Blow")
    exit_gas = period.new_plot(
        boiler.T_FURNACE_EXIT.label,
        period.unit(boiler.T_FURNACE_EXIT),
        "Two calculations of one temperature. If they drift apart, check the instruments and the "
        "fuel analysis.",
    )
    for field, name, colour in (
        (boiler.T_FURNACE_EXIT_CHECK, "Calculated back from the stages", ORANGE),
        (boiler.T_FURNACE_EXIT, "From the furnace heat balance", BLUE),
    ):
        period.draw_line(exit_gas, "boiler", field, name, colour)
    return [_cleanliness_plot(period, "furnace"), psi, exit_gas]


def _cleanliness_plot(period: Period, name: str) -> Plot:
    cleanliness, results, display = (
        cleanliness_fields(period)[name],
        period.of(name),
        period.display,
    )
    title = f"{display.asset_label(name)}: cleanliness"
    plot = period.new_plot(title, "% of clean", small=name != "furnace")
    period.draw_band(plot, name, cleanliness)
    duty_ratio = display.convert(cleanliness.value, results[stage.XI])  # on the same % axis
    plot.line(results.time_s, duty_ratio, stage.XI.label, PALE)
    period.draw_trend(plot, name, cleanliness.value)
    plot.horizontal_line(display.convert(cleanliness.value, 1.0), "", GREY)
    return plot.marks(_blow_times_s(period, name), "Blow")
