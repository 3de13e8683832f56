"""``boilermon user``: who may act through the console."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from boilermon.cli.operator import SiteFile
from boilermon.core.errors import InputError, did_you_mean

app = typer.Typer(
    help="Say who may act through the console. A running daemon follows at once.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
UserName = Annotated[str, typer.Argument(help="As it will stand in the log.")]


@app.command()
def add(
    config: SiteFile,
    name: UserName,
    replace: Annotated[bool, typer.Option("--replace", help="Set a new password.")] = False,
) -> None:
    """Add a user. The password is asked for, or read as one line from standard input."""
    from boilermon.config.site.users import PASSWORD_LENGTHS, Credential, load_users, save_users

    path = _users_file(config)
    if not (name and name == name.strip() and name.isprintable() and len(name) <= 80):
        raise InputError("Give a name of 1 to 80 characters, with no space at either end.")
    if name in load_users(path) and not replace:
        raise InputError(f"{path}: {name} is a user already. Add --replace to set a new password.")
    if sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = sys.stdin.readline(PASSWORD_LENGTHS.stop + 2).rstrip("\r\n")
    if len(password) not in PASSWORD_LENGTHS:
        raise InputError(
            f"Give a password of {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters."
        )
    credential = Credential.of(password)
    save_users(load_users(path) | {name: credential}, path)
    print(f"{name} can now sign in.")


@app.command()
def remove(config: SiteFile, name: UserName) -> None:
    """Remove a user, and end their sessions."""
    from boilermon.config.site.users import load_users, save_users

    users = load_users(path := _users_file(config))
    if users.pop(name, None) is None:
        raise InputError(f"{path}: no user is named {name!r}. {did_you_mean(name, users)}")
    save_users(users, path)
    print(f"{name} is removed.")


@app.command("list")
def list_users(config: SiteFile) -> None:
    """Print the users' names, one a line."""
    from boilermon.config.site.users import load_users

    for name in sorted(load_users(_users_file(config))):
        print(name)


def _users_file(site: Path) -> Path:
    from boilermon.config import load_config

    if (path := load_config(site).http.users) is None:
        raise InputError(f'{site}: http.users: is not set. Add users = "users.toml" under [http].')
    return path
