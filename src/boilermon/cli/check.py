"""``boilermon check``: what a config will compute, and whether its tags can be read."""

import math
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.terminal import printable
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list

if TYPE_CHECKING:
    from boilermon.config import Config


def check(
    config: Annotated[Path, typer.Argument(help="A plant or site file.")],
    connect: Annotated[
        bool, typer.Option("--connect", help="Try every tag and trigger node; exit 1 if one fails.")
    ] = False,
    wait: Annotated[
        float, typer.Option(min=1, max=3600, help="Seconds that --connect waits for values.")
    ] = 15,
) -> None:
    """Validate a config, and list what will and will not be computed."""
    from boilermon.config import load_config
    from boilermon.engine import Engine

    plant = load_config(config)
    if connect and not plant.sources:
        raise InputError(f"{config}: --connect needs [[sources]]; see config/site.example.toml.")
    engine = Engine(plant)
    capabilities, used = engine.capabilities(), plant.used_tags
    print(f"{config} is valid: plant {plant.plant.name}, {len(used)} tags in use.")
    if not (plant.boiler or plant.headers or plant.tubes):
        print(
            "\nNothing is computed yet. Give the units of the tags under [tags], then fill in "
            "[boiler] or a [headers.NAME]; docs/commissioning.md shows how."
        )
    _section("Computed", (entry.results for entry in capabilities if not entry.needs))
    _section(
        "Not computed",
        (
            f"{entry.results}: needs {', '.join(entry.needs)}"
            for entry in capabilities
            if entry.needs
        ),
    )
    _section("Assumed", dict.fromkeys([*plant.plant.assumptions, *engine.assumptions()]))
    _section("Tags that nothing uses", (tag for tag in plant.tags if tag not in used))
    _section("Connections", _connections(plant))
    if connect and not all([_show_readings(plant, wait), _show_signals(plant)]):
        raise typer.Exit(1)


def _section(title: str, lines: Iterable[str]) -> None:
    if entries := list(map(printable, lines)):
        print(f"\n{title}:", *entries, sep="\n  ")


def _connections(config: "Config") -> Iterable[str]:
    from boilermon.config.site.opcua import OpcUaSource
    from boilermon.config.site.sources import tags_of

    for source in config.sources:
        if isinstance(source, OpcUaSource):
            where = f"{' or '.join(source.endpoints)} (security: {source.security})"
        else:
            where = source.url
        count = len(tags_of(source, config.sources, config.tags, config.used_tags))
        yield f"source {source.name}: {count} tags from {where}"
    for sink in config.sinks:
        yield f"sink {sink.name}: {sink.database or sink.bucket} at {sink.url}"
    if config.sources:
        yield f"a row every {config.run.step:g} s, stored in {config.run.state_dir}"
        yield f"console at http://{config.http.listen}/"


def _show_readings(config: "Config", wait_s: float) -> bool:
    import asyncio
    import logging

    from boilermon.daemon import configure_logging
    from boilermon.sources.opcua import OpcUaReader
    from boilermon.sources.readers import read_once

    configure_logging(logging.ERROR)
    sources = asyncio.run(read_once(config, wait_s))
    rows, usable = [("tag", "source", "value", "unit", "age", "quality")], 0
    for source in sources:
        for tag in source.tags:
            value = age = "-"
            quality = "no connection" if source.problem else "nothing came"
            if tag in source.latest:
                sample = source.latest[tag][0]
                quality = sample.quality
                if math.isfinite(sample.value):
                    value, usable = f"{sample.value:.6g}", usable + 1
                age = _age(time.time() - sample.time_s) if sample.time_s else "no stamp"
            rows.append((tag, source.name, value, config.tags[tag].unit.name, age, quality))
    _section("Readings", _aligned(rows))
    unkept = (
        f"{s.name}: {format_list(tags) if s.historized else 'any tag'}"
        for s in sources
        if isinstance(s, OpcUaReader) and not s.problem
        if (tags := [tag for tag in s.tags if tag not in s.historized])
    )
    _section("No history to fill an outage from, as far as the server says", unkept)
    _section("Cannot connect", (f"{s.name}: {s.problem}" for s in sources if s.problem))
    print(f"\n{usable} of {len(rows) - 1} tags are usable.")
    return usable == len(rows) - 1


def _show_signals(config: "Config") -> bool:
    """The nodes of the triggers, by their types and our rights. Nothing is written."""
    import asyncio

    from boilermon.config.site.opcua import OpcUaSource
    from boilermon.sources.live import describe_error
    from boilermon.sources.opcua import OpcUaSignals

    triggers = config.triggers
    if not (triggers and isinstance(source := triggers.source_in(config.sources), OpcUaSource)):
        return True
    nodes = triggers.node_by_signal(config.blowers)
    signals = OpcUaSignals(source, nodes, triggers.read)
    try:
        found = asyncio.run(signals.inspect())
    except Exception as error:  # the library raises all sorts
        print(f"\nThe trigger nodes could not be checked: {printable(describe_error(error))}.")
        return False
    rows = [(name, nodes[name], kind, problem or "good") for name, kind, problem in found]
    _section("Trigger nodes (not written)", _aligned([("signal", "node", "type", "state"), *rows]))
    return not any(problem for *_, problem in found)


def _age(seconds: float) -> str:
    for unit, size_s in (("d", 86400), ("h", 3600), ("min", 60)):
        if abs(seconds) >= 2 * size_s:
            return f"{seconds / size_s:.0f} {unit}"
    return f"{seconds:.0f} s"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
