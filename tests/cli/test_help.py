"""What `--help` and `--version` print, for every command."""

import re
import shlex
import tomllib

import pytest
import typer.main
from typer.testing import CliRunner

from boilermon.cli import app
from boilermon.cli.examples import EXAMPLES
from tests.support import REPOSITORY, boilermon


def walk(command, path=()):
    yield " ".join(path), command
    for name, child in getattr(command, "commands", {}).items():
        yield from walk(child, (*path, name))


COMMANDS = dict(walk(typer.main.get_command(app)))
LEAVES = [name for name, command in COMMANDS.items() if not hasattr(command, "commands")]


def help_of(name):
    result = CliRunner().invoke(app, [*name.split(), "--help"], prog_name="boilermon")
    assert result.exit_code == 0, result.output
    return result.output


def test_version_is_that_of_pyproject():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text("utf-8"))["project"]
    run = boilermon("--version")
    assert (run.returncode, run.stdout) == (0, f"boilermon {project['version']}\n")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_plain_text_that_lists_every_flag(name):
    text = help_of(name)
    assert text.startswith(f"Usage: boilermon {name}")
    assert not re.search(r"[{}│╭]|<[\w |\[\]]+>|<=|\.{3}\]?\.{3}\s*$|[a-z]\.{3}$", text, re.M)
    assert COMMANDS[name].help
    for option in COMMANDS[name].params:
        if option.param_type_name == "option":
            assert f"\n  {option.opts[0]}" in text


@pytest.mark.parametrize(
    "usage",
    [
        "run CONFIG...",
        "replay CONFIG [FILE...] --out DIR [OPTIONS]",
        "store verify CONFIG [FILE]",
        "alarm shelve CONFIG ALARM --reason TEXT [OPTIONS]",
    ],
)
def test_usage_names_the_arguments_and_the_required_flags(usage):
    name = re.match(r"[a-z ]+", usage)[0]
    assert help_of(name).splitlines()[0] == f"Usage: boilermon {usage}"


def test_a_usage_error_shows_the_same_plain_usage():
    run = boilermon("store", "restore", "site.toml")
    assert run.returncode == 2
    assert run.stderr.startswith("Usage: boilermon store restore CONFIG FILE\n")
    assert "Missing argument 'FILE'" in run.stderr


def test_flags_are_grouped_and_give_their_range_and_default():
    assert re.search(r"\nParallel work:\n  --workers N", help_of("replay-fleet"))
    assert "Range: 1 to 1000. Default: 120." in " ".join(help_of("demo").split())


def test_every_command_has_an_example():
    assert sorted(EXAMPLES) == sorted(LEAVES)


@pytest.mark.parametrize("name", LEAVES)
def test_examples_are_shown_and_accepted(name):
    for example in EXAMPLES[name]:
        assert f"\n  boilermon {name} {example}\n" in help_of(name)
        COMMANDS[name].make_context(name, shlex.split(example))  # parses, and does not run
