"""What does each fuel do to the boiler's gas temperatures, sprays and efficiency?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from boilermon.core.arguments import require_range
from boilermon.core.errors import InputError
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.combustion.feedstock import Feedstock
from boilermon.studies.fuels.boiler_file import SAME_DEPOSITS_CAVEAT
from boilermon.studies.fuels.inverse import solve_psi
from boilermon.studies.fuels.library import Blend
from boilermon.studies.fuels.operation import OperatingPoint
from boilermon.studies.fuels.results import boiler_tables
from boilermon.studies.fuels.tube import TUBE_CAVEAT
from boilermon.studies.rows import ResultRow


@dataclass(frozen=True, slots=True)
class BoilerStudy:
    """The results of ``boilermon study boiler``."""

    summary: list[ResultRow]  # one row per fuel
    gas_paths: dict[str, list[ResultRow]]  # by fuel: one row per zone and stage
    notes: list[str]

    @property
    def gas_path(self) -> list[ResultRow]:
        """The gas paths of all fuels as one table."""
        return [{"fuel": name} | row for name, rows in self.gas_paths.items() for row in rows]


def run_boiler_study(
    operation: OperatingPoint,
    blends: Mapping[str, Blend],
    assumptions: Sequence[str],
    *,
    psi: float | None = None,
    exit_temperature_c: float | None = None,
) -> BoilerStudy:
    """Solve the boiler for each blend.

    The wall deposit is that of ``operation``, unless ψ is given, or an exit temperature for which
    each blend's ψ is solved. The notes start with the ``assumptions`` that still apply.
    """
    require_range("--psi", psi, 0.05, operation.design.furnace.deposit_emissivity)
    feeds, notes = [blend.feed() for blend in blends.values()], list(assumptions)
    if exit_temperature_c is not None:
        exit_k = exit_temperature_c + ZERO_CELSIUS_K
        solved_psi = np.array([solve_psi(operation, feed.fuel, exit_k) for feed in feeds])
        operation = replace(operation, psi=solved_psi)
        notes = [text for text in notes if text != SAME_DEPOSITS_CAVEAT]
    elif psi is not None:
        operation = replace(operation, psi=psi)

    summary, gas_paths = boiler_tables(operation, list(blends), Feedstock.concatenate(feeds))
    if operation.design.tube:
        notes.append(TUBE_CAVEAT)
    notes += [f"{row['fuel']}: {row['boiler_flags']}." for row in summary if row["boiler_flags"]]
    study = BoilerStudy(summary, gas_paths, notes)
    if psi and _needs_impossible_deposit(study.gas_path):
        raise InputError(f"--psi: {psi:g} is inconsistent with this furnace and firing. Lower it.")
    return study


def _needs_impossible_deposit(gas_path: Sequence[ResultRow]) -> bool:
    """Whether a zone was solved although no deposit resistance gives its ψ."""
    gas_c, resistances = (
        np.array([row.get(column, 0) for row in gas_path], float)
        for column in ("t_gas_out_c", "deposit_resistance_m2k_kw")
    )
    return bool(np.isnan(resistances[np.isfinite(gas_c)]).any())


def apply_burner_split(operation: OperatingPoint, text: str) -> OperatingPoint:
    """Split the fuel between the burner rows as "35,30,20,15": per cent, from the bottom."""
    furnace = operation.design.furnace
    rows = sum(zone.fuel_fraction > 0 for zone in furnace.zones)
    try:
        fractions = [float(part) / 100 for part in text.split(",")]
    except ValueError:
        fractions = []
    if len(fractions) != rows or not (min(fractions) >= 0 and abs(sum(fractions) - 1) <= 0.011):
        raise InputError(
            f"--burners: give {rows} percentages that add up to 100, separated by commas."
        )
    zones = tuple(
        zone.model_copy(update={"fuel_fraction": fractions.pop(0)}) if zone.fuel_fraction else zone
        for zone in furnace.zones
    )
    update = {"furnace": furnace.model_copy(update={"zones": zones})}
    return replace(operation, design=operation.design.model_copy(update=update))
