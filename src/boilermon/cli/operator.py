"""What the commands that speak to a running daemon share."""

import getpass
from pathlib import Path
from typing import Annotated, Any

import typer

SiteFile = Annotated[Path, typer.Argument(help="The site file that the daemon runs with.")]
User = Annotated[str | None, typer.Option(help="Who acts, for the log. Default: your login.")]


def ask_daemon(site: Path, name: str, user: str | None, /, **arguments: Any) -> Any:
    """The answer of the handler that the daemon has under ``name``."""
    from boilermon.config import load_config
    from boilermon.store.commands import send_command

    state_dir = load_config(site).run.state_dir
    return send_command(state_dir, name, getpass.getuser() if user is None else user, **arguments)
