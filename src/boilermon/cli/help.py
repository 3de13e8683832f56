"""The layout of ``--help`` for every command: plain usage, grouped flags and examples.

Typer's own layout prints Python types, such as ``<list[Path]>``, and groups flags only in its
boxed mode. A command needs nothing special here: a flag's ``rich_help_panel`` is its heading,
and its ``metavar``, if it has one, names its value.
"""

import inspect
from enum import EnumType
from pathlib import Path
from typing import Any, get_args

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption

from boilermon.cli.examples import EXAMPLES

_VALUE_NAMES = {int: "N", float: "NUMBER", Path: "PATH"}

# Typer does not export the types of these two.
Context = Any
Formatter = Any


def use_plain_help(app: typer.Typer) -> None:
    """Give this layout to every command and group that has been added to ``app``."""
    app.info.cls = PlainHelpGroup
    for command in app.registered_commands:
        command.cls = PlainHelpCommand
    for group in app.registered_groups:
        if group.typer_instance:
            use_plain_help(group.typer_instance)


class PlainHelpCommand(TyperCommand):
    """A command whose help names its values in capitals, groups its flags and shows examples."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for parameter in self.params:
            if isinstance(parameter, TyperArgument) and not parameter.metavar:
                parameter.metavar = parameter.name.upper() + ("" if parameter.nargs == 1 else "...")

    def collect_usage_pieces(self, ctx: Context) -> list[str]:
        arguments = [
            str(argument.metavar) if argument.required else f"[{argument.metavar}]"
            for argument in self.params
            if isinstance(argument, TyperArgument)
        ]
        options = [option for option in self.params if isinstance(option, TyperOption)]
        required = [_option_term(option) for option in options if option.required]
        return [*arguments, *required, *(["[OPTIONS]"] if len(required) < len(options) else [])]

    def format_options(self, ctx: Context, formatter: Formatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, TyperArgument) and parameter.help:
                sections["Arguments"].append((str(parameter.metavar), parameter.help))
            elif isinstance(parameter, TyperOption) and not parameter.hidden:
                row = _option_term(parameter), _option_description(parameter)
                sections.setdefault(parameter.rich_help_panel or "Options", []).append(row)
        _write_sections(sections, formatter)

    def format_epilog(self, ctx: Context, formatter: Formatter) -> None:
        super().format_epilog(ctx, formatter)
        if examples := EXAMPLES.get(ctx.command_path.partition(" ")[2]):
            with formatter.section("Example" if len(examples) == 1 else "Examples"):
                for example in examples:  # not wrapped, so that it can be copied
                    formatter.write(f"  {ctx.command_path} {example}".rstrip() + "\n")


class PlainHelpGroup(TyperGroup):
    """A group whose help lists its commands under headings, each with its whole summary."""

    def format_commands(self, ctx: Context, formatter: Formatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            summary = inspect.cleandoc(command.help or "").partition("\n\n")[0]
            heading = getattr(command, "rich_help_panel", None) or "Commands"
            sections.setdefault(heading, []).append((name, summary))
        _write_sections(sections, formatter)


def _write_sections(sections: dict[str, list[tuple[str, str]]], formatter: Formatter) -> None:
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows, col_max=26)


def _option_term(option: TyperOption) -> str:
    """The flag and the name of its value: ``--out DIR``, ``--format csv|parquet``."""
    flags = ", ".join([*option.opts, *option.secondary_opts])
    if option.is_flag:
        return flags
    annotation = option.type_descriptor.annotation
    value_type: Any = (get_args(annotation) or [annotation])[0]  # a repeated flag is a list
    if isinstance(value_type, EnumType):
        return f"{flags} {option.metavar or '|'.join(map(str, value_type))}"
    return f"{flags} {option.metavar or _VALUE_NAMES.get(value_type, 'TEXT')}"


def _option_description(option: TyperOption) -> str:
    """The flag's help, then its range and its default."""
    sentences = [option.help or ""]
    if option.min is not None and option.max is not None:
        sentences.append(f"Range: {option.min:g} to {option.max:g}.")
    if option.required:
        sentences.append("Required.")
    elif option.show_default and not option.is_flag and option.default not in (None, ""):
        sentences.append(f"Default: {_format_default(option.default)}.")
    return " ".join(sentences).strip()


def _format_default(value: object) -> str:
    if value == Path():
        return "the current folder"
    return f"{value:g}" if isinstance(value, float) else str(value)
