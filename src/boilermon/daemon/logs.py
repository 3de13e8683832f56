"""Sends logs to standard error: as text on a terminal, otherwise as one JSON object a line."""

import logging
import sys
from contextlib import suppress

import structlog


class _StderrLogger:
    """Writes log lines. A write that fails, as on a full disk, does not stop the monitoring."""

    def info(self, line: str) -> None:
        with suppress(OSError):
            sys.stderr.write(f"{line}\n")  # in one write, because other threads log too
            sys.stderr.flush()

    debug = warning = error = exception = critical = info


def configure_logging(level: int = logging.INFO) -> None:
    """Set up the process's log, from this level upwards."""
    renderer: list[structlog.typing.Processor] = (
        [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)]
        if sys.stderr.isatty()
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            *renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _StderrLogger(),
    )
    # These log a traceback for each lost link or bad request, which boilermon reports itself.
    for library in ("asyncua", "mqtt", "aiohttp"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
