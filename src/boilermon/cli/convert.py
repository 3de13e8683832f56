"""boilermon convert"""

import sys

from boilermon.cli.reading import HistoryFiles, Reading, with_reading_flags


@with_reading_flags
def convert(files: HistoryFiles, reading: Reading) -> None:
    """Print historian exports as plain wide CSV.

    The first column is the time in UTC, then comes one column per tag. Bad values are left empty.
    """
    from boilermon.spreadsheet import has_milliseconds, write_rows

    history = reading.history(files)
    with_milliseconds = has_milliseconds(history.time_s)
    for index, block in enumerate(history.blocks()):
        write_rows(
            sys.stdout.buffer,
            block.time_s,
            block.tags,
            with_header=index == 0,
            with_milliseconds=with_milliseconds,
        )
    sys.stdout.flush()
