"""boilermon report"""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from boilermon.cli.options import FromFlag, ToFlag
from boilermon.cli.reading import period_s
from boilermon.cli.terminal import printable
from boilermon.core.errors import InputError


def report(
    config_file: Annotated[Path, typer.Argument(metavar="CONFIG", help="The site's config.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    start: FromFlag = None,
    end: ToFlag = None,
) -> None:
    """Write the engineer's report from the daemon's store, also while the daemon runs.

    Times are in plant.timezone unless they give an offset. By default, all that is kept.
    """
    from boilermon.cli.progress import progress_bar
    from boilermon.config import load_config
    from boilermon.report.contents import render_report, report_sections
    from boilermon.report.stored import read_stored_period

    config = load_config(config_file)
    start_s, end_s = period_s(start, end, config.plant.timezone)
    if out.is_dir() or (out.exists() and out.suffix.lower() not in (".html", ".htm")):
        raise InputError(f"--out: {out} exists, and is not a page. Name a file like report.html.")
    draft = out.with_name(f"{out.name}.{os.getpid()}.partial")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise InputError(f"--out: cannot write {out}: {error.strerror}.") from None
    try:
        with progress_bar("Reading") as show_share:
            period = read_stored_period(config, start_s, end_s, show_share)
        draft.write_text(render_report(period, report_sections(period)), encoding="utf-8")
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
    for warning in period.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    print(f"Wrote {out}")
