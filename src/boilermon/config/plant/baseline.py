"""The baseline file: how this boiler and its instruments behave when clean and healthy."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import tomli_w
from pydantic import Field

from boilermon.config.loading import read_toml, validate_table
from boilermon.config.plant.check_ids import migrate_check_id
from boilermon.config.quantities import Section
from boilermon.core.errors import InputError
from boilermon.core.files import write_atomically

FORMAT = 2

_PREAMBLE = """\
# Written by `boilermon calibrate`; docs/heat-balance.md explains every entry.
# Each fit reads: value = level + sum of coefficient * term, in SI units or their logarithms.
"""
_NotNegative = Annotated[float, Field(ge=0)]


class Fit(Section):
    level: float
    scatter: _NotNegative = 0.0  # standard deviation about the fit, after smoothing
    noise: _NotNegative = 0.0  # the same, of single rows
    terms: dict[str, float] = Field(default_factory=dict)


class Baseline(Section):
    format: Literal[2] = 2
    method: Literal["period", "envelope"]
    start: datetime
    end: datetime
    rows: int
    step_s: Annotated[float, Field(gt=0)]  # the usual time between those rows
    load_range: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(gt=0)]]
    findings: tuple[str, ...] = ()
    psi_trim: Annotated[float, Field(gt=0)] | None = None  # factor that makes clean ψ the design ψ
    clean: dict[str, Fit] = Field(default_factory=dict)
    checks: dict[str, Fit] = Field(default_factory=dict)  # by check id
    bias: dict[str, float] = Field(default_factory=dict)  # by tag, in multiples of its accuracy
    typical: dict[str, tuple[float, float]] = Field(default_factory=dict)  # a + b * load, by tag


def load_baseline(path: Path | None) -> Baseline | None:
    """Read a baseline of any released format. Returns None until the plant is calibrated."""
    if path is None or not path.exists():
        return None
    table = read_toml(path)
    if (found := table.get("format")) not in range(1, FORMAT + 1):
        raise InputError(
            f"{path}: format: is {found!r}, but this release reads up to format {FORMAT}. "
            "Upgrade boilermon, or write a new baseline with `boilermon calibrate`."
        )
    baseline = validate_table(Baseline, table | {"format": FORMAT}, path)
    if found == 1:  # it named the checks in words
        tags = baseline.typical
        checks = {migrate_check_id(name, tags): fit for name, fit in baseline.checks.items()}
        return baseline.model_copy(update={"checks": checks})
    return baseline


def save_baseline(baseline: Baseline, path: Path) -> None:
    """Replace the file in one step, so that a running daemon never reads half of it."""
    text = tomli_w.dumps(baseline.model_dump(exclude_none=True))
    write_atomically(path, f"{_PREAMBLE}\n{text}")
