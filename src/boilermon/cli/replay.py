"""boilermon replay"""

import signal
import sys
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.options import ConfigFile
from boilermon.cli.reading import HistoryFiles, Reading, with_reading_flags
from boilermon.cli.tables import spare_inputs
from boilermon.cli.terminal import note, printable
from boilermon.core.errors import InputError

if TYPE_CHECKING:
    from boilermon.replay import Outcome


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


FormatFlag = Annotated[Format, typer.Option("--format", help="Of the results file.")]
EveryFlag = Annotated[
    str | None,
    typer.Option(
        metavar="INTERVAL",
        help="Write only the last row of each interval, such as 10min. All rows still count.",
    ),
]
WriteSinksFlag = Annotated[
    bool, typer.Option("--write-sinks", help="Also write the results to the config's sinks.")
]


@with_reading_flags
def replay(
    config_file: ConfigFile,
    files: HistoryFiles,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Folder for results.csv, events.csv, report.html.")
    ],
    reading: Reading,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Book the history into the ledger that run continues."),
    ] = None,
    write_sinks: WriteSinksFlag = False,
    results_format: FormatFlag = Format.CSV,
    every: EveryFlag = None,
) -> None:
    """Work out results, events and a report from historian files.

    Live state and sinks are left alone unless --state or --write-sinks is given.
    If it is interrupted, the same command carries on from where it was.
    """
    job = Replay(
        config_file,
        files,
        out,
        reading,
        state,
        write_sinks,
        results_format,
        interval_s(every),
    )
    unwind_on_sigterm()
    print_summary(job.run(), job.outputs)


@dataclass(frozen=True)
class Replay:
    """One unit's replay as it was asked for. It can be sent to another process."""

    config_file: Path
    files: list[Path]
    out: Path
    reading: Reading
    state_dir: Path | None
    write_sinks: bool
    results_format: Format
    every_s: float

    @property
    def outputs(self) -> list[Path]:
        from boilermon.replay.folder import file_names

        names = file_names(is_parquet=self.results_format is Format.PARQUET)
        return [self.out / name for name in names]

    def run(self, on_note: Callable[[str], None] = note) -> "Outcome":
        from boilermon.cli.progress import progress_bar
        from boilermon.config import load_config
        from boilermon.replay import replay_history
        from boilermon.replay.allocator import keep_freed_memory

        config = load_config(self.config_file)
        if self.write_sinks and not config.sinks:
            raise InputError(f"--write-sinks: {self.config_file} has no [[sinks]]. Add one.")
        spare_inputs(self.files, self.out, [path.name for path in self.outputs])
        history = self.reading.history(self.files, config, on_note=on_note)
        keep_freed_memory()
        with progress_bar("Replaying") as show_share:
            outcome = replay_history(
                config,
                history,
                self.out,
                state_dir=self.state_dir,
                write_sinks=self.write_sinks,
                is_parquet=self.results_format is Format.PARQUET,
                every_s=self.every_s,
                on_progress=show_share,
                on_note=on_note,
            )
        for other in (self.out / f"results.{ending}" for ending in Format):
            if other.exists() and other not in self.outputs:
                on_note(f"{other} is not from this replay.")
        return outcome


def interval_s(every: str | None) -> float:
    from boilermon.config.units import Dimension, parse_quantity

    if every is None:
        return 0.0
    try:
        number, unit = parse_quantity(every, Dimension.TIME)
    except ValueError:
        raise InputError(f"--every: {every!r} is not an interval. Write 10min, 1h or 1d.") from None
    if not 1e-3 <= number * unit.scale <= 366 * 86400:
        raise InputError(f"--every: {every!r} must be from a millisecond to a year.")
    return number * unit.scale


def unwind_on_sigterm() -> None:
    """As an exception, so that the store is closed and workers are ended."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))


def print_summary(outcome: "Outcome", outputs: list[Path]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, 110) if console.is_terminal else 110
    findings = Table.grid(padding=(0, 2))
    findings.add_column(no_wrap=True)
    findings.add_column(overflow="fold")
    for finding in outcome.findings:
        mark, style = ("! ", "bold yellow") if finding.needs_attention else ("  ", "bold")
        findings.add_row(Text(mark + printable(finding.topic), style), printable(finding.text))
    title, subtitle = map(printable, outcome.heading)
    with console.capture() as summary:
        console.print(Text(title, "bold"), subtitle, "", findings, "", sep="\n")
    lines = [*summary.get().splitlines(), *map(printable, outcome.actions)]
    print(*map(str.rstrip, lines), *(f"Wrote {path}" for path in outputs), sep="\n")
