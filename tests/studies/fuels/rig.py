"""The shipped fuel library and boiler files, and helpers to run a study on them."""

import csv
import io
from functools import cache

import numpy as np
from typer.testing import CliRunner

from boilermon.cli import app
from boilermon.config.plant.design import Design
from boilermon.config.site.files import Files
from boilermon.config.toml_files import read_toml
from boilermon.studies.fuels.library_file import read_library
from tests.support import REPOSITORY

EXAMPLES = REPOSITORY / "docs" / "studies"
FUELS, OP380, LANGERLO = (EXAMPLES / n for n in ("fuels.csv", "op380.toml", "langerlo.toml"))


def table(text):
    """Rows of a CSV, with numbers as numbers."""

    def cell(value):
        try:
            return float(value)
        except ValueError:
            return value

    return [{k: cell(v) for k, v in row.items()} for row in csv.DictReader(io.StringIO(text))]


def reference(shared, name):
    return table((shared / "reference" / name).read_text("utf-8"))


def study(*arguments):
    """The rows that a study prints, and its notes."""
    result = CliRunner().invoke(app, ["study", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return table(result.stdout), result.stderr


@cache
def fuel_library(path=FUELS):
    return read_library(path, Files(), on_note=lambda _: None)


def feed(name, path=FUELS):
    return fuel_library(path).select([name]).fuels.blend(np.ones((1, 1)))


def design(path, **furnace):
    settings = read_toml(path)
    return Design.model_validate(settings | {"furnace": settings["furnace"] | furnace})
