"""Writes the report on a period of the daemon's store to an HTML file."""

import os
from collections.abc import Callable
from pathlib import Path

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.core.files import replace_file
from boilermon.report.contents import render_report, report_sections
from boilermon.report.stored import read_stored_period


def write_stored_report(
    config: Config, start_s: float, end_s: float, out: Path, on_progress: Callable[[float], None]
) -> list[str]:
    """Write the report in one step, and return the warnings about the period."""
    if out.is_dir() or (out.exists() and out.suffix.lower() not in (".html", ".htm")):
        raise InputError(f"--out: {out} exists, and is not a page. Name a file like report.html.")
    draft = out.with_name(f"{out.name}.{os.getpid()}.partial")
    try:  # reading can take minutes, so find out first whether the file can be written
        out.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise InputError(f"--out: cannot write {out}: {error.strerror}.") from None
    try:
        period = read_stored_period(config, start_s, end_s, on_progress)
        draft.write_text(render_report(period, report_sections(period)), encoding="utf-8")
        replace_file(draft, out)
    finally:
        draft.unlink(missing_ok=True)
    return list(period.warnings)
