"""Chooses the file for a new baseline, and writes it while keeping the previous one."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from boilermon.config.plant.baseline import Baseline, save_baseline
from boilermon.config.plant.boiler import Boiler
from boilermon.core.errors import InputError


def choose_baseline_file(
    boiler: Boiler, out: Path | None, config_file: Path, history_files: Sequence[Path]
) -> Path:
    """Return ``out``, or else the file that the config names. It must not be an input."""
    if (target := out or boiler.baseline) is None:
        raise InputError(
            f'{config_file}: boiler.baseline: name the file, as in baseline = "baseline.toml".'
        )
    if target.is_dir() or target.resolve() in map(Path.resolve, [config_file, *history_files]):
        raise InputError(f"{target} is a folder or an input. Name another file for the baseline.")
    return target


def replace_baseline(baseline: Baseline, target: Path) -> None:
    """Write the baseline. An existing file is first copied to NAME.previous."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.exists():
        shutil.copyfile(target, target.with_name(target.name + ".previous"))
    save_baseline(baseline, target)
