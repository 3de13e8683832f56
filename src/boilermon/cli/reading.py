"""The flags of every command that reads history files, and the reading itself.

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
# May be left out in favour of --influxdb; the command then gets an empty list.
HistoryFiles = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help=_FILES_HELP, default_factory=list, show_default=False),
]


@dataclass(frozen=True)
class Reading:
    """Each field is a flag. Those that [files] has too take precedence over it."""

    start: FromFlag = None
    end: ToFlag = None
    timezone: Annotated[Text, flag("ZONE", "Zone of times that name none: Europe/Warsaw.")] = None
    date_order: Annotated[Text, flag("dmy|mdy|ymd", "How to read a date like 06/03/25.")] = None
    decimal: Annotated[Text, flag("point|comma", "The decimal mark.")] = None
    separator: Annotated[Text, flag("CHAR", "What stands between cells: ';' or tab.")] = None
    encoding: Annotated[Text, flag("NAME", "Code page of a file not in Unicode: cp1250.")] = None
    time_column: Annotated[Text, flag("NAME", "The column that holds each row's time.")] = None
    header_line: Annotated[int | None, flag("N", "The line that holds the tag names.")] = None
    sheet: Annotated[Text, flag("NAME", "The sheet of a workbook.")] = None
    date: Annotated[
        Text, flag("DATE", "The first row's, where rows give a time of day only.", "--date")
    ] = None
    tag_column: Annotated[Texts, flag("NAME", "Holds tag names. May be repeated.")] = None
    value_column: Annotated[Text, flag("NAME", "Holds the values beside the tag names.")] = None
    good_quality: Annotated[
        Texts, flag("FLAG", "A quality to keep, or 'any'. May be repeated.")
    ] = None
    hold: Annotated[Text, flag("DURATION", "Rows give changes only; hold a value so long: 8h.")] = (
        None
    )
    step: Annotated[Text, flag("DURATION", "Make a row so often, from the last samples: 10s.")] = (
        None
    )
    influxdb: Annotated[
        bool,
        typer.Option("--influxdb", help="Read from the config's [history] server, not from files."),
    ] = False

    def history(
        self,
        files: Sequence[Path] | None,
        config: "Config | None" = None,
        *,
        on_note: Callable[[str], None] = note,
    ) -> "History":
        """Read the config's tags, or else every one. Notes on the input go to stderr."""
        from boilermon.cli.progress import progress_bar
        from boilermon.config.site.files import Files
        from boilermon.sources.files import read_history

        if bool(files) == self.influxdb:
            raise InputError("Name one or more history files, or else give --influxdb.")
        if config and not config.used_tags:
            raise InputError(
                "The config uses no tag yet, so there is nothing to work out. Name tags under "
                "[boiler] or [headers]; docs/commissioning.md shows how."
            )
        timezone = self.timezone or (config.plant.timezone if config else None)
        start_s, end_s = period_s(self.start, self.end, timezone)
        options = self.options(config)
        with ExitStack() as stack:
            if self.influxdb and config:
                from boilermon.sources.influxdb import fetch_history

                with progress_bar("Fetching") as show_share:
                    fetching = fetch_history(config, start_s, end_s, on_progress=show_share)
                    files = stack.enter_context(fetching)
                options = Files().model_copy(update={"hold": options.hold, "step": options.step})
            history = read_history(
                files or [],
                options,
                tags={tag: config.tags[tag].unit for tag in config.used_tags} if config else None,
                timezone=timezone,
                start_s=start_s,
                end_s=end_s,
                on_progress=stack.enter_context(progress_bar("Reading")),
            )
        for text in history.notes:
            on_note(text)
        return history

    def file_flags(self) -> dict[str, object]:
        """Those given that are keys of [files] too."""
        from boilermon.config.site.files import Files

        return {k: v for k, v in asdict(self).items() if k in Files.model_fields and v is not None}

    def options(self, config: "Config | None" = None) -> "Files":
        from pydantic import ValidationError

        from boilermon.config.site.files import Files

        flags = self.file_flags()
        try:
            given = Files.model_validate(flags)
            return (
                config.files.model_copy(update={k: getattr(given, k) for k in flags})
                if config
                else given
            )
        except ValidationError as error:
            details = error.errors()[0]
            problem = details.get("ctx", {}).get("error") or (
                f"{details['msg'].replace('Input', repr(details['input']))}."
            )
            raise InputError(f"--{str(details['loc'][0]).replace('_', '-')}: {problem}") from None


def period_s(start: str | None, end: str | None, timezone: str | None) -> tuple[float, float]:
    """What --from and --to say, as Unix seconds; infinite where one is not given."""
    from boilermon.sources.files.zones import time_zone

    zone = time_zone(timezone or "UTC")

    def seconds(name: str, text: str) -> float:
        try:
            moment = datetime.fromisoformat(text.strip())
            return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
        except ValueError:
            raise InputError(
                f"{name}: {text!r} is not a time. Write 2025-03-06 or 2025-03-06T14:30."
            ) from None

    start_s = seconds("--from", start) if start else float("-inf")
    end_s = seconds("--to", end) if end else float("inf")
    if start_s >= end_s:
        raise InputError("--to must be later than --from: the period stops just before it.")
    return start_s, end_s


def with_flags(*left_out: str) -> Callable[[Command], Command]:
    """Offers a command's `reading` parameter as the flags that make up a Reading, but for some."""
    flags = {n: p for n, p in inspect.signature(Reading).parameters.items() if n not in left_out}

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *flags.values())]

        @functools.wraps(command)
        def flagged(**arguments: Any) -> None:
            reading = Reading(**{name: arguments.pop(name) for name in flags})
            command(**arguments, reading=reading)

        flagged.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        flagged.__annotations__ = {p.name: p.annotation for p in parameters}
        return flagged

    return decorate


with_reading_flags = with_flags()


def with_table_flags(*left_out: str) -> Callable[[Command], Command]:
    """For a command that reads a small table: without the flags that only a history has."""
    return with_flags(*_HISTORY_ONLY, *left_out)
