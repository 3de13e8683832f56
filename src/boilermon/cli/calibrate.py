"""``boilermon calibrate``: fit the baseline of the clean boiler."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.options import ConfigFile
from boilermon.cli.reading import HistoryFiles, ReadingFlags, with_reading_flags
from boilermon.cli.terminal import printable
from boilermon.core.errors import InputError

if TYPE_CHECKING:
    from boilermon.config.plant.baseline import Baseline
    from boilermon.config.plant.boiler import Boiler


@with_reading_flags
def calibrate(
    config_file: ConfigFile,
    files: HistoryFiles,
    reading: ReadingFlags,
    envelope: Annotated[
        bool,
        typer.Option(
            "--envelope",
            help="Fit the cleanest rows of a long history, if no clean period is known.",
        ),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write to this file instead of boiler.baseline."),
    ] = None,
) -> None:
    """Fit the baseline of the clean boiler with healthy instruments.

    Use --from and --to to choose a period after a thorough cleaning that covers the normal load
    range. An existing baseline is kept as FILE.previous.
    """
    from boilermon.calibration import fit_baseline
    from boilermon.calibration.baseline_file import choose_baseline_file, replace_baseline
    from boilermon.config import load_config

    config = load_config(config_file)
    if config.boiler is None:
        raise InputError(f"{config_file}: there is no [boiler] section, so nothing to calibrate.")
    target = choose_baseline_file(config.boiler, out, config_file, files)
    baseline = fit_baseline(config, reading.history(files, config).blocks(), envelope=envelope)
    replace_baseline(baseline, target)
    for line in (*_summary_lines(baseline, config.boiler), f"Wrote {target}"):
        typer.echo(printable(line))


def _summary_lines(baseline: "Baseline", boiler: "Boiler") -> list[str]:
    from boilermon.monitors.balance.cleanliness import PSI, conductance_key

    low, high = baseline.load_range
    lines = [
        f"Fitted the {'cleanest envelope' if baseline.method == 'envelope' else 'mean'} of "
        f"{baseline.rows:,} rows, {baseline.start:%Y-%m-%d %H:%M} to {baseline.end:%Y-%m-%d %H:%M} "
        f"UTC, at {low:.0%} to {high:.0%} load."
    ]
    if fit := baseline.clean.get(PSI):
        psi = math.exp(fit.level) * (baseline.psi_trim or 1.0)
        trim = f", trimmed by {baseline.psi_trim - 1:+.1%}" if baseline.psi_trim else ""
        lines.append(
            f"  {'furnace':12}clean psi {psi:.3f} at full load{trim}, scatter {fit.scatter:.1%}"
        )
    for name in boiler.paths.gas:
        fit = baseline.clean.get(conductance_key(name))
        result = (
            f"clean U fitted, scatter {fit.scatter:.1%}"
            if fit
            else "U is not known: run `boilermon check`"
        )
        lines.append(f"  {name:12}{result}")
    lines.append(f"  {len(baseline.checks)} cross-checks between instruments fitted.")
    return lines + [f"warning: {finding}" for finding in baseline.findings]
