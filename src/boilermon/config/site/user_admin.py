"""Adds users to the console's users file, and removes them."""

from collections.abc import Callable
from pathlib import Path

from boilermon.config.site.users import PASSWORD_LENGTHS, Credential, load_users, save_users
from boilermon.core.errors import InputError, did_you_mean

_MAX_NAME_LENGTH = 80


def add_user(path: Path, name: str, read_password: Callable[[], str], *, replace: bool) -> None:
    """Add a user, or with ``replace`` set a new password. The name is checked before the prompt."""
    if not (name and name == name.strip() and name.isprintable() and len(name) <= _MAX_NAME_LENGTH):
        raise InputError(
            f"Give a name of 1 to {_MAX_NAME_LENGTH} characters, with no space at either end."
        )
    if name in load_users(path) and not replace:
        raise InputError(f"{path}: {name} is already a user. Add --replace to set a new password.")
    if len(password := read_password()) not in PASSWORD_LENGTHS:
        raise InputError(
            f"Give a password of {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters."
        )
    credential = Credential.from_password(password)
    # Loaded again, because the file may have changed while the password was typed.
    save_users(load_users(path) | {name: credential}, path)


def remove_user(path: Path, name: str) -> None:
    """Remove a user. An unknown name is an error."""
    users = load_users(path)
    if users.pop(name, None) is None:
        raise InputError(f"{path}: no user is named {name!r}. {did_you_mean(name, users)}")
    save_users(users, path)
