"""boilermon replay"""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.reading import HistoryFiles, Reading, printable, with_reading_flags
from boilermon.errors import InputError

if TYPE_CHECKING:
    from boilermon.replay import Outcome


@with_reading_flags
def replay(
    config_file: Annotated[Path, typer.Argument(metavar="CONFIG", help="The plant's config.")],
    files: HistoryFiles,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Folder for results.csv, events.csv, report.html.")
    ],
    reading: Reading,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Book the history into the ledger that run continues."),
    ] = None,
    write_sinks: Annotated[
        bool, typer.Option("--write-sinks", help="Also write the results to the config's sinks.")
    ] = False,
) -> None:
    """Work out results, events and a report from historian files.

    Live state and sinks are left alone unless --state or --write-sinks is given.
    """
    from boilermon.cli.progress import progress_bar
    from boilermon.config import load_config
    from boilermon.replay import replay_history
    from boilermon.replay.folder import FILE_NAMES

    config = load_config(config_file)
    if write_sinks and not config.sinks:
        raise InputError(f"--write-sinks: {config_file} has no [[sinks]]. Add one.")
    outputs = [out / name for name in FILE_NAMES]
    for file in files:
        if file.resolve() in map(Path.resolve, outputs):
            raise InputError(f"{file} would be overwritten. Give --out another folder.")
    # As an exception, so that drafts are removed and the store is closed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    history = reading.history(files, config)
    with progress_bar("Replaying") as show_share:
        outcome = replay_history(
            config, history, out, state_dir=state, write_sinks=write_sinks, on_progress=show_share
        )
    _print_summary(outcome, outputs)


def _print_summary(outcome: "Outcome", outputs: list[Path]) -> None:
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
    text = "\n".join([*map(str.rstrip, lines), *(f"Wrote {path}" for path in outputs)])
    # Redirected output on Windows is in a code page that has no ψ.
    print(text.encode(console.encoding, "replace").decode(console.encoding))
