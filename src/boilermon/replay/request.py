"""One unit's replay, from the names of its config and exports to its output files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from boilermon.config import Config, load_config
from boilermon.config.units import Dimension, parse_quantity
from boilermon.core.arguments import refuse_overwriting_inputs
from boilermon.core.errors import InputError
from boilermon.core.progress import ProgressBar, no_progress_bar
from boilermon.physics.basics import DAY_S
from boilermon.replay.allocator import keep_freed_memory
from boilermon.replay.folder import file_names
from boilermon.replay.job import ReplayOutcome, replay_history
from boilermon.sources.files import History


class ReadHistory(Protocol):
    """Reads a unit's exports with the options of the command line."""

    def __call__(
        self, files: Sequence[Path], config: Config, *, on_note: Callable[[str], None]
    ) -> History: ...


@dataclass(frozen=True, slots=True)
class ReplayOptions:
    """The options that all units of a fleet share."""

    read_history: ReadHistory
    write_sinks: bool = False
    is_parquet: bool = False
    every_s: float = 0.0  # 0 writes every row


@dataclass(frozen=True, slots=True)
class ReplayRequest:
    """The files and options of one replay. It can be pickled and run in another process."""

    config_file: Path
    files: list[Path]
    out: Path
    state_dir: Path | None
    options: ReplayOptions

    @property
    def outputs(self) -> list[Path]:
        """The results file, the events file and the report."""
        return [self.out / name for name in file_names(is_parquet=self.options.is_parquet)]

    def run(
        self, on_note: Callable[[str], None], progress_bar: ProgressBar = no_progress_bar
    ) -> ReplayOutcome:
        """Load the config, read the history and replay it."""
        config, options = load_config(self.config_file), self.options
        if options.write_sinks and not config.sinks:
            raise InputError(f"--write-sinks: {self.config_file} has no [[sinks]]. Add one.")
        refuse_overwriting_inputs(self.files, self.out, [path.name for path in self.outputs])
        history = options.read_history(self.files, config, on_note=on_note)
        keep_freed_memory()
        with progress_bar("Replaying") as on_progress:
            outcome = replay_history(
                config,
                history,
                self.out,
                state_dir=self.state_dir,
                write_sinks=options.write_sinks,
                is_parquet=options.is_parquet,
                every_s=options.every_s,
                on_progress=on_progress,
                on_note=on_note,
            )
        other_format, *_ = file_names(is_parquet=not options.is_parquet)
        if (self.out / other_format).exists():
            on_note(f"{self.out / other_format} is not from this replay.")
        return outcome


def parse_interval_s(every: str | None) -> float:
    """Read the value of ``--every``, such as "10min". Without one, the interval is 0."""
    if every is None:
        return 0.0
    try:
        number, unit = parse_quantity(every, Dimension.TIME)
    except ValueError:
        raise InputError(f"--every: {every!r} is not an interval. Write 10min, 1h or 1d.") from None
    if not 1e-3 <= number * unit.scale <= 366 * DAY_S:
        raise InputError(f"--every: {every!r} must be from a millisecond to a year.")
    return number * unit.scale
