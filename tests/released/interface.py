"""Lists what a user's program can rely on, as plain names that two releases can be compared by."""

import dataclasses
import inspect
import json
import typing
from enum import EnumType
from importlib import import_module

import numpy as np
import typer.main
from prometheus_client.parser import text_string_to_metric_families
from pydantic import AliasChoices, BaseModel

from boilermon import Block, Engine
from boilermon.cli import app
from boilermon.config.plant.design import Design
from boilermon.config.site.sinks import SINK_KINDS, SinkSection
from boilermon.config.site.sources import SOURCE_KINDS, SourceSection

PYTHON_NAMES = {
    "boilermon": ("Block", "Engine", "Event", "InputError", "Output", "Series", "load_config"),
    "boilermon.demo": ("plant_config",),
    "boilermon.simulator": ("Recording", "Scenario", "Simulator", "simulate"),
}
REGISTRIES = {SourceSection: SOURCE_KINDS, SinkSection: SINK_KINDS}
INTERNAL = ("boilermon.Engine.chores", "boilermon.Engine.deferred_tasks")
JSON_ROUTES = ("units", "status", "latest", "tags", "events", "trends", "sootblowing", "alarms")
OTHER_ROUTES = (
    *("", "sootblowing", "headers", "tubes", "alarms", "tags"),
    *("healthz", "readyz", "metrics", "plotly.min.js"),
)


def describe_interface(config):
    return {
        "commands": sorted(command_names(typer.main.get_command(app), "boilermon")),
        "config_keys": sorted(set(config_keys(type(config), ""))),
        "boiler_file_keys": sorted(set(config_keys(Design, ""))),
        "columns": sorted(result_columns(config)),
        "python": sorted(set(python_names())),
    }


def describe_responses(get):
    """`get` returns the body of a route of a running daemon, and raises unless it is 200."""
    routes = [f"api/v1/{name}" for name in JSON_ROUTES]
    keys = {key for route in routes for key in json_keys(json.loads(get(route)), route)}
    for route in OTHER_ROUTES:
        if route != "readyz":  # its status depends on the moment
            get(route)
    metrics = {
        f"{sample.name} by {' '.join(sorted(sample.labels))}"
        for family in text_string_to_metric_families(get("metrics"))
        for sample in family.samples
        if sample.name.startswith("boilermon_")
    }
    return {"json_keys": sorted(keys), "metrics": sorted(metrics)}


def command_names(command, path):
    """Each command, with its arguments by position and its flags."""
    yield path
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    yield from (f"{path} <argument {place}>" for place in range(len(arguments)))
    for option in (p for p in command.params if p not in arguments):
        yield from (f"{path} {flag}" for flag in (*option.opts, *option.secondary_opts))
        if isinstance(choices := option.type_descriptor.annotation, EnumType):
            yield from (f"{path} {option.opts[0]} {choice.value}" for choice in choices)
    for name, child in getattr(command, "commands", {}).items():
        yield from command_names(child, f"{path} {name}")


def config_keys(annotation, path):
    """Every key that the schema accepts, and the words that a key chooses from."""
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"{path} = {word}" for word in typing.get_args(annotation))
    elif inspect.isclass(annotation) and (registry := REGISTRIES.get(annotation)):
        for kind in registry.packages:
            yield from config_keys(registry.section_class(kind), path)
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            alias = field.validation_alias or name
            for key in alias.choices if isinstance(alias, AliasChoices) else [alias]:
                yield (child := f"{path}.{key}".lstrip("."))
                yield from config_keys(field.annotation, child)
    elif typing.get_origin(annotation) is dict:
        yield from config_keys(typing.get_args(annotation)[1], f"{path}.*")
    else:
        for argument in typing.get_args(annotation):
            yield from config_keys(argument, path)


def result_columns(config):
    """By InfluxDB measurement, and as results.csv names them."""
    engine = Engine(config)
    output = engine.step(Block(np.zeros(1), {}))
    output.extend(engine.finish())
    return {
        f"{series.kind} {series.column_name(name)} {'text' if column.dtype == object else 'number'}"
        for series in output.series
        for name, column in series.fields.items()
    }


def python_names():
    for module, names in PYTHON_NAMES.items():
        for name in names:
            yield from members(getattr(import_module(module), name), f"{module}.{name}")
    scenarios = import_module("boilermon.simulator").scenarios
    for name, member in vars(scenarios).items():
        if inspect.isfunction(member) and member.__module__ == scenarios.__name__:
            yield from members(member, f"boilermon.simulator.scenarios.{name}")


def members(member, path):
    """A name, its parameters with their positions, and the public members of a class."""
    if path in INTERNAL or "._" in path:
        return
    yield path
    is_class = inspect.isclass(member)
    if inspect.isfunction(member) or (is_class and not issubclass(member, Exception)):
        for place, parameter in enumerate(inspect.signature(member).parameters.values()):
            is_positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            yield f"{path}({parameter.name}{f' at {place}' * is_positional})"
    if is_class:
        fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
        yield from (f"{path}.{field.name}" for field in fields)
        for name, child in vars(member).items():
            yield from members(child, f"{path}.{name}")


def json_keys(value, path):
    if isinstance(value, dict):
        for key, child in value.items():
            yield f"{path}.{key}"
            yield from json_keys(child, f"{path}.{key}")
    elif isinstance(value, list):
        for child in value:
            yield from json_keys(child, f"{path}[]")
