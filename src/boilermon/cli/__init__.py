"""The command line: arguments and printing.

A command imports numpy and the rest of the package only when it runs, so that help is instant.
"""

import io
import os
import sys
from typing import Annotated

import typer

from boilermon.cli import (
    alarm,
    blow,
    calibrate,
    check,
    convert,
    demo,
    fleet,
    init,
    inspection,
    opcua,
    replay,
    report,
    run,
    store,
    study,
    user,
)
from boilermon.cli.help import use_plain_help
from boilermon.core.errors import InputError

_SET_UP, _OPERATE, _ANALYSE = "Commands to set up", "Commands to operate", "Commands to analyse"

app = typer.Typer(
    help="Monitor a drum boiler: efficiency, fouling and the life of pressure parts.",
    epilog="Start with `boilermon demo --open`. For a command's flags and examples, run "
    "`boilermon COMMAND --help`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(is_requested: bool) -> None:
    if is_requested:
        from importlib.metadata import version

        print(f"boilermon {version('boilermon')}")
        raise typer.Exit


@app.callback()
def _root_options(
    _version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    pass


for heading, commands in {
    _SET_UP: (demo.demo, init.init, check.check, calibrate.calibrate),
    _OPERATE: (run.run,),
    _ANALYSE: (replay.replay, fleet.replay_fleet, report.report, convert.convert),
}.items():
    for command in commands:
        app.command(rich_help_panel=heading)(command)
for heading, groups in {
    _SET_UP: {"opcua": opcua.app, "user": user.app},
    _OPERATE: {"alarm": alarm.app, "blow": blow.app, "store": store.app},
    _ANALYSE: {"inspection": inspection.app, "study": study.app},
}.items():
    for name, group in groups.items():
        app.add_typer(group, name=name, rich_help_panel=heading)
use_plain_help(app)


def main() -> None:
    """Run the command line. Bad input ends in a message and exit code 2, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows code page cannot encode ψ
    try:
        app(prog_name="boilermon")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # the reader of a pipe, such as `head`, has exited
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        sys.exit(2)
