"""boilermon convert"""

import sys

from boilermon.cli.reading import ExportFiles, Reading, with_flags


@with_flags("influxdb")
def convert(files: ExportFiles, reading: Reading) -> None:
    """Print historian exports as plain wide CSV.

    The first column is the time in UTC, then comes one column per tag. Bad values are left empty.
    """
    from boilermon.core.spreadsheet import write_rows

    history = reading.history(files)
    for index, block in enumerate(history.blocks()):
        write_rows(
            sys.stdout.buffer,
            block.time_s,
            block.tags,
            with_header=index == 0,
            with_milliseconds=history.has_milliseconds,
        )
    sys.stdout.flush()
