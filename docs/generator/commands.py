"""The page of commands."""

from collections.abc import Iterator
from typing import Any

import typer.main

from boilermon.cli import app
from docs.generator.markdown import format_table

_INTRODUCTION = """\
# Commands

`boilermon COMMAND --help` lists a command's arguments and flags, with examples. Data go to
standard output, and progress and logs to standard error. Bad usage or input gives one message
and exit code 2."""


def commands_page() -> str:
    table = format_table(("Command", "Does"), _list_commands(typer.main.get_command(app), ""))
    return f"{_INTRODUCTION}\n\n{table}\n"


def _list_commands(group: Any, prefix: str) -> Iterator[tuple[str, str]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _list_commands(command, f"{prefix}{name} ")
        else:
            yield f"`{prefix}{name}`", " ".join(command.help.split("\n\n")[0].split()).rstrip(".")
