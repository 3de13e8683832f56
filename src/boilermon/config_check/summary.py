"""Summarises what a config will calculate and what it will connect to. Opens no connection."""

from collections.abc import Iterator
from dataclasses import dataclass

from boilermon.config import Config
from boilermon.config.site.sources import select_tags
from boilermon.core.records import Capability
from boilermon.engine import Engine


@dataclass(frozen=True, slots=True)
class ConfigSummary:
    """The results, assumptions and connections that follow from a config."""

    has_assets: bool  # a boiler, a header or a tube is described
    computed: list[Capability]
    not_computed: list[Capability]
    assumptions: list[str]
    unused_tags: list[str]
    connections: list[str]


def summarise_config(config: Config) -> ConfigSummary:
    """Build the engine for a config, and list what it can and cannot calculate."""
    engine, used_tags = Engine(config), set(config.used_tags)
    capabilities = engine.capabilities()
    return ConfigSummary(
        has_assets=bool(config.boiler or config.headers or config.tubes),
        computed=[entry for entry in capabilities if not entry.needs],
        not_computed=[entry for entry in capabilities if entry.needs],
        assumptions=list(dict.fromkeys([*config.plant.assumptions, *engine.assumptions()])),
        unused_tags=[tag for tag in config.tags if tag not in used_tags],
        connections=list(_describe_connections(config)),
    )


def _describe_connections(config: Config) -> Iterator[str]:
    for source in config.sources:
        count = len(select_tags(source, config.sources, config.tags, config.used_tags))
        yield f"source {source.name}: {count} tags from {source.describe()}"
    for sink in config.sinks:
        yield f"sink {sink.name}: {sink.describe()}"
    if config.sources:
        yield f"a row every {config.run.step:g} s, stored in {config.run.state_dir}"
        yield f"console at http://{config.http.listen}/"
