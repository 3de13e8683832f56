"""The command line. Commands import the numerical stack only once they run."""

import io
import os
import sys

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
from boilermon.core.errors import InputError

app = typer.Typer(
    help="Monitor a drum boiler: efficiency, fouling and the life of pressure parts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    run.run,
    replay.replay,
    report.report,
    init.init,
    calibrate.calibrate,
    check.check,
    convert.convert,
):
    app.command()(command)
app.command("replay-fleet")(fleet.replay_fleet)
app.add_typer(alarm.app, name="alarm")
app.add_typer(blow.app, name="blow")
app.add_typer(study.app, name="study")
app.add_typer(inspection.app, name="inspection")
app.add_typer(user.app, name="user")
app.add_typer(opcua.app, name="opcua")
app.add_typer(store.app, name="store")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # redirected on Windows, its code page has no ψ
    try:
        app(prog_name="boilermon")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # the reader, `head` perhaps, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        sys.exit(2)
