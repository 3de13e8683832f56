"""boilermon calibrate"""

import math
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.options import ConfigFile
from boilermon.cli.reading import HistoryFiles, Reading, with_reading_flags
from boilermon.cli.terminal import printable
from boilermon.core.errors import InputError

if TYPE_CHECKING:
    from boilermon.config.plant.baseline import Baseline
    from boilermon.config.plant.boiler import Boiler


@with_reading_flags
def calibrate(
    config_file: ConfigFile,
    files: HistoryFiles,
    reading: Reading,
    envelope: Annotated[
        bool,
        typer.Option("--envelope", help="No clean period is known: fit the cleanest of all rows."),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write here, and not to the file that the config names."),
    ] = None,
) -> None:
    """Fit the baseline of the clean boiler and its healthy instruments.

    Name a period after a thorough clean with --from and --to, covering the usual loads.
    An earlier baseline is kept beside the new one, as FILE.previous.
    """
    from boilermon.calibration import fit_baseline
    from boilermon.config import load_config
    from boilermon.config.plant.baseline import save_baseline

    config = load_config(config_file)
    if config.boiler is None:
        raise InputError(f"{config_file}: there is no [boiler] section, so no baseline to fit.")
    if (target := out or config.boiler.baseline) is None:
        raise InputError(
            f'{config_file}: boiler.baseline: name the file, as in baseline = "baseline.toml".'
        )
    if target.is_dir() or target.resolve() in map(Path.resolve, [config_file, *files]):
        raise InputError(f"{target} is a folder or an input. Name another file for the baseline.")
    baseline = fit_baseline(config, reading.history(files, config).blocks(), envelope=envelope)
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.exists():
        shutil.copyfile(target, target.with_name(target.name + ".previous"))
    save_baseline(baseline, target)
    for line in (*_summary(baseline, config.boiler), f"Wrote {target}"):
        typer.echo(printable(line))


def _summary(baseline: "Baseline", boiler: "Boiler") -> list[str]:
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
            f"clean U fitted, scatter {fit.scatter:.1%}" if fit else "no U: see `boilermon check`"
        )
        lines.append(f"  {name:12}{result}")
    lines.append(f"  {len(baseline.checks)} cross-checks between instruments learnt.")
    return lines + [f"warning: {finding}" for finding in baseline.findings]
