"""The `boilermon init` command."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from boilermon.cli.options import flag
from boilermon.cli.reading import ExportFiles, ReadingFlags, with_reading_flags_except
from boilermon.cli.terminal import printable
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count


@with_reading_flags_except("influxdb")
def init(
    files: ExportFiles,
    reading: ReadingFlags,
    out: Annotated[
        Path | None, flag("FILE", "Write the draft to this new file instead of standard output.")
    ] = None,
) -> None:
    """Draft a config from the tags and units of a historian export.

    Tags with a unit in the export are ready to use. Guessed units and inputs are commented out,
    for you to check.
    """
    from boilermon.config_template import draft_config

    if out and (out.exists() or out.is_symlink()):
        raise InputError(f"--out: {out} already exists, and is never overwritten. Name a new file.")
    name = (out or files[0]).name.partition(".")[0]
    draft = draft_config(name, reading.history(files), reading.timezone, asdict(reading))
    if out:
        with out.open("x", encoding="utf-8") as file:
            file.write(draft.text)
    else:
        sys.stdout.buffer.write(draft.text.encode())
        sys.stdout.flush()
    advice = (
        f"Drafted a config with {format_count(draft.tag_count, 'tag')}. The export gives the unit "
        f"of {draft.tags_with_unit:,} of them. Complete the draft, then run: "
        f"boilermon check {out or 'FILE'}"
    )
    print(printable(advice), file=sys.stderr)
