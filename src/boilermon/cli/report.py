"""``boilermon report``: the engineer's report from the daemon's store."""

import sys
from pathlib import Path
from typing import Annotated

from boilermon.cli.operator import SiteFile
from boilermon.cli.options import FromFlag, ToFlag, flag
from boilermon.cli.reading import parse_period_s
from boilermon.cli.terminal import printable


def report(
    config: SiteFile,
    out: Annotated[Path, flag("FILE", "The HTML file to write.")] = Path("report.html"),
    start: FromFlag = None,
    end: ToFlag = None,
) -> None:
    """Write the engineer's report from the daemon's stored results.

    The daemon may be running. Times are in plant.timezone unless they give an offset. Without
    --from and --to, the report covers all stored results.
    """
    from boilermon.cli.progress import progress_bar
    from boilermon.config import load_config
    from boilermon.report.stored_page import write_stored_report

    site = load_config(config)
    start_s, end_s = parse_period_s(start, end, site.plant.timezone)
    with progress_bar("Reading") as on_progress:
        warnings = write_stored_report(site, start_s, end_s, out, on_progress)
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    print(f"Wrote {out}")
