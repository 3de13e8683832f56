"""Shared by the commands that act on a running daemon."""

import getpass
from pathlib import Path
from typing import Annotated, Any

import typer

SiteFile = Annotated[Path, typer.Argument(help="The daemon's site file.")]
UserFlag = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Your name for the event log. Default: your login."),
]


def send_to_daemon(site: Path, name: str, user: str | None, /, **arguments: Any) -> Any:
    """Send the command ``name`` to the running daemon, and return its reply."""
    from boilermon.config import load_config
    from boilermon.store.commands import send_command

    state_dir = load_config(site).run.state_dir
    return send_command(state_dir, name, getpass.getuser() if user is None else user, **arguments)
