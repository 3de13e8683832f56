"""The baseline file: how this boiler and its instruments behave when clean and healthy."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import tomli_w
from pydantic import Field

from boilermon.config.plant.check_ids import migrate_check_id
from boilermon.config.quantities import Section
from boilermon.config.toml_files import read_toml, require_format, validate_table
from boilermon.core.files import write_atomically

FORMAT = 2

_PREAMBLE = """\
# Written by `boilermon calibrate`; docs/commissioning/calibration.md explains every entry.
# Each fit reads: value = level + sum of coefficient * term, in SI units or their logarithms.
"""
_NotNegative = Annotated[float, Field(ge=0)]


class Fit(Section):
    """A linear regression: value = level + sum of coefficient * term."""

    level: float
    """The constant term."""
    scatter: _NotNegative = 0.0
    """The standard deviation of smoothed rows about the fit."""
    noise: _NotNegative = 0.0
    """The standard deviation of single rows about the fit."""
    terms: dict[str, float] = Field(default_factory=dict)
    """The coefficient of each term, by the term's name."""


class Baseline(Section):
    """The contents of a baseline file."""

    format: Literal[2] = 2
    """The version of the file format."""
    method: Literal["period", "envelope"]
    """Whether the fit is to a period known to be clean, or to the envelope of a longer one."""
    start: datetime
    """The time of the first row that was fitted."""
    end: datetime
    """The time of the last row that was fitted."""
    rows: int
    """The number of rows that were fitted."""
    step_s: Annotated[float, Field(gt=0)]
    """The typical time between those rows, in seconds."""
    load_range: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(gt=0)]]
    """The minimum and maximum load of those rows."""
    findings: tuple[str, ...] = ()
    """The calibration's warnings, which every report repeats."""
    psi_trim: Annotated[float, Field(gt=0)] | None = None
    """The factor that makes the clean furnace read `clean_psi`."""
    clean: dict[str, Fit] = Field(default_factory=dict)
    """The fits for the clean boiler: ψ, stack temperature, gas pressure drop and each stage."""
    checks: dict[str, Fit] = Field(default_factory=dict)
    """The normal value of each cross-check, by check id."""
    bias: dict[str, float] = Field(default_factory=dict)
    """Each tag's fixed error, in multiples of its accuracy."""
    typical: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """Each tag's value in SI as a + b × load, which is the first estimate if it fails."""


def load_baseline(path: Path | None) -> Baseline | None:
    """Read a baseline of any released format. Returns None until the plant is calibrated."""
    if path is None or not path.exists():
        return None
    table = read_toml(path)
    require_format(path, table, "format", FORMAT, "baseline")
    baseline = validate_table(Baseline, table | {"format": FORMAT}, path)
    if table["format"] == 1:  # it named the checks in words
        tags = baseline.typical
        checks = {migrate_check_id(name, tags): fit for name, fit in baseline.checks.items()}
        return baseline.model_copy(update={"checks": checks})
    return baseline


def save_baseline(baseline: Baseline, path: Path) -> None:
    """Replace the file in one step, so that a running daemon never reads half of it."""
    text = tomli_w.dumps(baseline.model_dump(exclude_none=True))
    write_atomically(path, f"{_PREAMBLE}\n{text}")
