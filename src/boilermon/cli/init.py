"""boilermon init"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from boilermon.cli.reading import ExportFiles, Reading, with_flags
from boilermon.cli.terminal import printable
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count


@with_flags("influxdb")
def init(
    files: ExportFiles,
    reading: Reading,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write this new file, and not to standard output."),
    ] = None,
) -> None:
    """Draft a commented config from the tags and units of an export.

    Only what the export states is in force. Guesses are comments, for you to check.
    """
    from boilermon.config_template import draft_config, signals_of
    from boilermon.sources.files.headings import unit_in

    if out and (out.exists() or out.is_symlink()):
        raise InputError(f"{out} exists, and is never overwritten. Name another file.")
    history = reading.history(files)
    labels = {
        tag: (unit_in(label.unit), label.unit, label.description)
        for tag, label in history.labels.items()
    }
    signals = signals_of(history.blocks(), len(history), labels)
    # The date is that of one export, so it would misdate the next.
    keys = reading.file_flags().items()
    options = {key: value for key, value in keys if key != "date"}
    name = (out or files[0]).name.partition(".")[0]
    text = draft_config(name, signals, reading.timezone, options)
    if out:
        with out.open("x", encoding="utf-8") as file:
            file.write(text)
    else:
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
    stated = sum(signal.unit is not None for signal in signals)
    advice = (
        f"Drafted {format_count(len(signals), 'tag')}; the export states the unit of {stated}. "
        f"Fill in the rest, then run: boilermon check {out or 'FILE'}"
    )
    print(printable(advice), file=sys.stderr)
