"""What fouled: the furnace walls, and each stage along the gas path."""

from dataclasses import dataclass

import numpy as np

from boilermon.core.formatting import format_list, format_number, format_percent
from boilermon.physics.basics import Array
from boilermon.report.page import Finding, KeyFigure, Part, Section, Table
from boilermon.report.period import Period
from boilermon.report.plots import BLUE, GREY, ORANGE, PALE, Plot

_NOTABLE_LOSS = 0.03  # of clean heat transfer; less is within the usual uncertainty
_HEAVY_LOSS = 0.15
_ABOVE_CLEAN = 1.05
_HIGHEST_PSI = 0.68  # bare walls under gas firing reach about 0.65; recalled, unverified
_XI_EXPLAINED = (
    "Judge a stage by ξ_U, its heat transfer coefficient over the clean one. ξ is its duty over "
    "the clean duty, which also rises when fouling upstream sends it hotter gas."
)


@dataclass(frozen=True, slots=True)
class _Surface:
    """Heat transfer over that of the clean surface, on the sampled rows where it is known."""

    name: str
    cleanliness: Array
    blows_s: list[float]

    @property
    def mean(self) -> float:
        return float(self.cleanliness.mean())

    @property
    def worst(self) -> float:
        return float(np.percentile(self.cleanliness, 2))

    def tenth(self, which: int) -> float:
        tenths = np.array_split(self.cleanliness, min(10, len(self.cleanliness)))
        return float(np.median(tenths[which]))


def section(period: Period) -> Section:
    result = Section("Fouling")
    if period.config.boiler is None:
        return result
    boiler, stages = period.of("boiler"), period.config.boiler.paths.gas
    surfaces = [
        _Surface(name, ratio[np.isfinite(ratio)], _blows_s(period, name))
        for name, ratio in cleanliness(period).items()
        if np.isfinite(ratio).any()
    ]
    result.findings += _findings(surfaces)
    if boiler.has("psi"):
        clean = boiler.summary("psi_clean").mean
        remark = f"{format_number(clean, 3)} when clean" if boiler.has("psi_clean") else ""
        mean = format_number(boiler.summary("psi").mean, 3)
        result.key_figures.append(KeyFigure("Mean waterwall ψ", mean, remark))
        if boiler.summary("psi").mean > _HIGHEST_PSI:
            text = (
                f"ψ averaged {mean}, which is more than clean walls absorb. Check the furnace's "
                "wall area, and that boiler.paths lists every stage, spray and reheater."
            )
            result.findings.insert(0, Finding("Implausible ψ", text, needs_attention=True))
    result.parts += [_table(surfaces), *_furnace_plots(period)]
    if any(period.of(name).has("xi") or period.of(name).has("xi_u") for name in stages):
        result.parts += [_XI_EXPLAINED, *(_stage_plot(period, name) for name in stages)]
    drop = period.plot("Gas-side pressure drop", "Pa", small=True)
    ratio = period.plot("Pressure drop over its clean value", "Ratio", small=True)
    result.parts += [
        period.draw(drop, "boiler", "dp_gas_pa", "Pressure drop"),
        period.draw(ratio, "boiler", "dp_ratio", "Ratio").level(1, "", GREY),
    ]
    return result


def cleanliness(period: Period) -> dict[str, Array]:
    """Heat transfer of the furnace and each stage over its clean value, on the sampled rows."""
    boiler = period.of("boiler")
    stages = period.config.boiler.paths.gas if period.config.boiler else ()
    furnace = boiler.sample("psi") / boiler.sample("psi_clean")
    return {"furnace": furnace, **{name: period.of(name).sample("xi_u") for name in stages}}


def _blows_s(period: Period, surface: str) -> list[float]:
    return [e.time_s for e in period.events_of("blow", surface) if e.state == "observed"]


def _findings(surfaces: list[_Surface]) -> list[Finding]:
    if not surfaces:
        text = "Not known: no surface has both a result and a clean baseline to hold it against."
        return [Finding("Fouling", text, needs_attention=True)]
    fouled = sorted((s for s in surfaces if s.mean < 1 - _NOTABLE_LOSS), key=lambda s: s.mean)
    text = (
        f"No surface averaged more than {format_percent(_NOTABLE_LOSS)} below its clean heat "
        "transfer."
    )
    if fouled:
        worst, *others = fouled
        text = (
            f"Dirtiest was {_called(worst)}: heat transfer averaged "
            f"{format_percent(1 - worst.mean)} "
            f"below clean, and fell to {format_percent(1 - worst.worst)} below."
        )
        if others:
            text += (
                " Then "
                f"{format_list([f'{_called(s)} ({format_percent(1 - s.mean)})' for s in others])}."
            )
    if worsened := [s for s in surfaces if s.tenth(-1) < s.tenth(0) - 2 * _NOTABLE_LOSS]:
        text += f" Dirtier at the end than at the start: {format_list([*map(_called, worsened)])}."
    findings = [Finding("Fouling", text, any(s.mean < 1 - _HEAVY_LOSS for s in surfaces))]
    if too_clean := [_called(s) for s in surfaces if s.mean > _ABOVE_CLEAN]:
        text = (
            f"Heat transfer averaged well above its clean value in {format_list(too_clean)}. "
            "Check the "
            "instruments there, or fit the baseline again with boilermon calibrate."
        )
        findings.append(Finding("Above clean", text, needs_attention=True))
    return findings


def _called(surface: _Surface) -> str:
    return "the furnace" if surface.name == "furnace" else surface.name


def _table(surfaces: list[_Surface]) -> Table:
    has_blows = any(surface.blows_s for surface in surfaces)
    return Table(
        "Heat transfer as a share of clean, along the gas path",
        ["Surface", "Mean", "At worst", "First tenth", "Last tenth", *["Blows"] * has_blows],
        [
            [
                s.name,
                *(format_percent(share, 1) for share in (s.mean, s.worst, s.tenth(0), s.tenth(-1))),
            ]
            + [format_number(len(s.blows_s))] * has_blows
            for s in surfaces
        ],
        "ψ over clean ψ for the furnace, ξ_U for the stages. At worst: 2 % of rows were lower.",
    )


def _furnace_plots(period: Period) -> list[Part]:
    boiler = period.of("boiler")
    time_s = boiler.time_s
    psi = period.plot(
        "Waterwall efficiency ψ",
        "ψ",
        "The share of the flame's radiation that the walls absorb. Slag lowers it.",
    )
    psi.band(time_s, *boiler.interval("psi", "psi_u95"), "95 % interval")
    period.draw(psi, "boiler", "psi", "ψ")
    if boiler.has("psi"):
        psi.line(time_s, boiler["psi_clean"], "Clean, at the same load", GREY)
    psi.marks(_blows_s(period, "furnace"), "Blow")
    exit_gas = period.plot(
        "Furnace exit gas temperature",
        "°C",
        "Two ways to the same temperature. If they drift apart, suspect an instrument or the fuel.",
    )
    exit_gas.line(time_s, boiler["t_furnace_exit_check_c"], "Worked back from the stages", ORANGE)
    exit_gas.line(time_s, boiler["t_furnace_exit_c"], "From the furnace's balance", BLUE)
    return [psi, exit_gas]


def _stage_plot(period: Period, name: str) -> Plot:
    stage = period.of(name)
    plot = period.plot(f"Cleanliness of {name}", "Share of clean", small=True)
    plot.band(stage.time_s, *stage.interval("xi_u", "xi_u_u95"), "95 % interval")
    plot.line(stage.time_s, stage["xi"], "ξ", PALE)
    period.draw(plot, name, "xi_u", "ξ_U")
    return plot.level(1, "", GREY).marks(_blows_s(period, name), "Blow")
