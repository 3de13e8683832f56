"""``boilermon replay``: run the monitors over historian exports."""

import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.options import ConfigFile, flag
from boilermon.cli.reading import HistoryFiles, ReadingFlags, with_reading_flags
from boilermon.cli.terminal import note, printable

if TYPE_CHECKING:
    from boilermon.replay import ReplayOutcome
    from boilermon.replay.request import ReplayOptions

_SUMMARY_WIDTH = 110


class ResultsFormat(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


FormatFlag = Annotated[ResultsFormat, typer.Option("--format", help="Format of the results file.")]
EveryFlag = Annotated[
    str | None,
    flag(
        "INTERVAL",
        "Write only the last row of each interval, such as 10min. Every row is still calculated.",
    ),
]
WriteSinksFlag = Annotated[
    bool, typer.Option("--write-sinks", help="Also write the results to the config's sinks.")
]


@with_reading_flags
def replay(
    config_file: ConfigFile,
    files: HistoryFiles,
    out: Annotated[Path, flag("DIR", "Folder for results.csv, events.csv and report.html.")],
    reading: ReadingFlags,
    state: Annotated[
        Path | None,
        flag(
            "DIR",
            "Save accumulated creep and fatigue in DIR, for `boilermon run` to continue from.",
        ),
    ] = None,
    write_sinks: WriteSinksFlag = False,
    results_format: FormatFlag = ResultsFormat.CSV,
    every: EveryFlag = None,
) -> None:
    """Calculate results, events and a report from historian exports.

    The daemon's state and the sinks are not changed unless you give --state or --write-sinks.
    If a replay is interrupted, run the same command again to resume it.
    """
    from boilermon.cli.progress import progress_bar
    from boilermon.replay.request import ReplayRequest

    options = replay_options(reading, write_sinks, results_format, every)
    request = ReplayRequest(config_file, files, out, state, options)
    exit_on_sigterm()
    print_summary(request.run(note, progress_bar), request.outputs)


def replay_options(
    reading: ReadingFlags, write_sinks: bool, results_format: ResultsFormat, every: str | None
) -> "ReplayOptions":
    """Collect the flags that ``replay`` and ``replay-fleet`` share."""
    from boilermon.replay.request import ReplayOptions, parse_interval_s

    is_parquet = results_format is ResultsFormat.PARQUET
    return ReplayOptions(reading.history, write_sinks, is_parquet, parse_interval_s(every))


def exit_on_sigterm() -> None:
    """Turn SIGTERM into SystemExit, so that the store is closed and the workers are stopped."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))


def print_summary(outcome: "ReplayOutcome", outputs: list[Path]) -> None:
    """Print a replay's findings and the files that it wrote."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, _SUMMARY_WIDTH) if console.is_terminal else _SUMMARY_WIDTH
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
