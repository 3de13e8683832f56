"""The `boilermon convert` command."""

import sys

from boilermon.cli.reading import ExportFiles, ReadingFlags, with_reading_flags_except


@with_reading_flags_except("influxdb")
def convert(files: ExportFiles, reading: ReadingFlags) -> None:
    """Print historian exports as plain CSV, with one column per tag.

    The first column is the time in UTC. Bad values are left empty. Notes on what was dropped or
    assumed go to standard error, so use this command to check how an export is read.
    """
    reading.history(files).write_csv(sys.stdout.buffer)
    sys.stdout.flush()
