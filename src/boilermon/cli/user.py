"""``boilermon user``: manage the console's users."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from boilermon.cli.operator import SiteFile
from boilermon.core.errors import InputError

app = typer.Typer(
    help=(
        "Manage the users who may operate through the console.\n\nA running daemon applies "
        "changes at once."
    ),
    no_args_is_help=True,
    rich_markup_mode=None,
)
UserName = Annotated[str, typer.Argument(help="The user's name, as it appears in the event log.")]


@app.command()
def add(
    config: SiteFile,
    name: UserName,
    replace: Annotated[
        bool, typer.Option("--replace", help="Set a new password for an existing user.")
    ] = False,
) -> None:
    """Add a user.

    Type the password at the prompt, or pass it as one line on standard input.
    """
    from boilermon.config.site.user_admin import add_user

    add_user(_users_file(config), name, _read_password, replace=replace)
    print(f"{name} can now sign in.")


@app.command()
def remove(config: SiteFile, name: UserName) -> None:
    """Remove a user and sign them out."""
    from boilermon.config.site.user_admin import remove_user

    remove_user(_users_file(config), name)
    print(f"Removed {name}.")


@app.command("list")
def list_users(config: SiteFile) -> None:
    """Print the users' names, one per line."""
    from boilermon.config.site.users import load_users

    for name in sorted(load_users(_users_file(config))):
        print(name)


def _read_password() -> str:
    from boilermon.config.site.users import PASSWORD_LENGTHS

    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline(PASSWORD_LENGTHS.stop + 2).rstrip("\r\n")


def _users_file(site: Path) -> Path:
    from boilermon.config import load_config

    if (path := load_config(site).http.users) is None:
        raise InputError(f'{site}: http.users: is not set. Add users = "users.toml" under [http].')
    return path
