"""Declares the flags of every command that reads historian exports or tables.

A command gets them all in one parameter:

    @with_reading_flags
    def command(config: Path, files: HistoryFiles, reading: Reading) -> None:
        history = reading.history(files, load_config(config))
"""

import functools
import inspect
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from boilermon.cli.options import FromFlag, ToFlag, flag
from boilermon.cli.terminal import note
from boilermon.core.errors import InputError

if TYPE_CHECKING:
    from boilermon.config import Config
    from boilermon.config.site.files import Files
    from boilermon.sources.files import History

Command = Callable[..., None]
Text = str | None
Texts = list[str] | None

_HISTORY_ONLY = (
    *("start", "end", "time_column", "date", "tag_column", "value_column"),
    *("good_quality", "hold", "step", "influxdb"),
)

_FILES_HELP = "Historian exports: CSV, TSV, gzip, xlsx or Parquet."
ExportFiles = Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FILES_HELP)]
# Optional, because --influxdb can replace the files. The command then gets an empty list.
HistoryFiles = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help=_FILES_HELP, default_factory=list, show_default=False),
]

_reading_flag = functools.partial(flag, group="Reading the files")


@dataclass(frozen=True)
class ReadingFlags:
    """The reading flags, one per field. A flag overrides the key of the same name in [files]."""

    start: FromFlag = None
    end: ToFlag = None
    timezone: Annotated[
        Text, _reading_flag("ZONE", "Time zone of timestamps without an offset: Europe/Warsaw.")
    ] = None
    date_order: Annotated[
        Text, _reading_flag("dmy|mdy|ymd", "Order of day, month and year in a date like 06/03/25.")
    ] = None
    decimal: Annotated[Text, _reading_flag("point|comma", "Decimal mark of the numbers.")] = None
    separator: Annotated[Text, _reading_flag("CHAR", "Column separator, such as ';' or tab.")] = (
        None
    )
    encoding: Annotated[
        Text, _reading_flag("NAME", "Encoding of a file that is not Unicode, such as cp1250.")
    ] = None
    time_column: Annotated[Text, _reading_flag("NAME", "Column that holds the timestamps.")] = None
    header_line: Annotated[
        int | None, _reading_flag("N", "Number of the line that holds the column names.")
    ] = None
    sheet: Annotated[Text, _reading_flag("NAME", "Sheet to read from a workbook.")] = None
    date: Annotated[
        Text,
        _reading_flag("DATE", "Date of the first row, if rows have only a time of day.", "--date"),
    ] = None
    tag_column: Annotated[
        Texts,
        _reading_flag("NAME", "Column of tag names, if each row has one value. May be repeated."),
    ] = None
    value_column: Annotated[
        Text, _reading_flag("NAME", "Column of values, if each row has one value.")
    ] = None
    good_quality: Annotated[
        Texts,
        _reading_flag("CODE", "Quality code or word to accept, or 'any'. May be repeated."),
    ] = None
    hold: Annotated[
        Text,
        _reading_flag("DURATION", "For change-only exports, the longest time to hold a value: 8h."),
    ] = None
    step: Annotated[
        Text,
        _reading_flag("DURATION", "Resample at this interval, using each tag's last sample: 10s."),
    ] = None
    influxdb: Annotated[
        bool,
        typer.Option(
            "--influxdb", help="Read from the config's [history] server instead of from files."
        ),
    ] = False

    def history(
        self,
        files: Sequence[Path] | None,
        config: "Config | None" = None,
        *,
        on_note: Callable[[str], None] = note,
    ) -> "History":
        """Read the config's tags, or all tags, showing progress and notes on standard error."""
        from boilermon.cli.progress import progress_bar
        from boilermon.sources.files import read_history
        from boilermon.sources.files.options import resampling_options, used_tag_units

        if bool(files) == self.influxdb:
            raise InputError("Give either one or more history files or --influxdb, but not both.")
        tags = used_tag_units(config) if config else None
        timezone = self.timezone or (config.plant.timezone if config else None)
        start_s, end_s = parse_period_s(self.start, self.end, timezone)
        options = self.options(config)
        with ExitStack() as stack:
            if self.influxdb and config:
                from boilermon.sources.influxdb import fetch_history

                with progress_bar("Fetching") as show_progress:
                    fetching = fetch_history(config, start_s, end_s, on_progress=show_progress)
                    files = stack.enter_context(fetching)
                options = resampling_options(options)
            history = read_history(
                files or [],
                options,
                tags=tags,
                timezone=timezone,
                start_s=start_s,
                end_s=end_s,
                on_progress=stack.enter_context(progress_bar("Reading")),
            )
        for text in history.notes:
            on_note(text)
        return history

    def options(self, config: "Config | None" = None) -> "Files":
        """Return the config's [files] options, or the defaults, overridden by these flags."""
        from boilermon.sources.files.options import override_options

        return override_options(config.files if config else None, asdict(self))


def parse_period_s(start: str | None, end: str | None, timezone: str | None) -> tuple[float, float]:
    """Parse --from and --to as Unix seconds. A flag that is not given becomes infinite."""
    from boilermon.sources.files.zones import time_zone

    zone = time_zone(timezone or "UTC")

    def parse_time_s(flag_name: str, text: str) -> float:
        try:
            moment = datetime.fromisoformat(text.strip())
            return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
        except ValueError:
            raise InputError(
                f"{flag_name}: {text!r} is not a time. Write 2025-03-06 or 2025-03-06T14:30."
            ) from None

    start_s = parse_time_s("--from", start) if start else float("-inf")
    end_s = parse_time_s("--to", end) if end else float("inf")
    if start_s >= end_s:
        raise InputError(
            "--to must be later than --from. The --to time is not included, so for one day give "
            "the next day's date."
        )
    return start_s, end_s


def with_reading_flags_except(*excluded: str) -> Callable[[Command], Command]:
    """Make a decorator that expands a command's `reading` parameter into the reading flags."""
    fields = inspect.signature(ReadingFlags).parameters
    flags = {name: parameter for name, parameter in fields.items() if name not in excluded}

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *flags.values())]

        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            reading = ReadingFlags(**{name: arguments.pop(name) for name in flags})
            command(**arguments, reading=reading)

        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


with_reading_flags = with_reading_flags_except()


def with_table_flags(*excluded: str) -> Callable[[Command], Command]:
    """Make a decorator that adds only the reading flags that apply to a small table."""
    return with_reading_flags_except(*_HISTORY_ONLY, *excluded)
