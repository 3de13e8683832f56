"""Which source supplies which tag."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Annotated

from pydantic import Field

from boilermon.config.quantities import ConfigKeyError
from boilermon.config.site.connections import TagAddress
from boilermon.config.site.mqtt import MqttSource
from boilermon.config.site.opcua import OpcUaSource
from boilermon.config.site.sinks import Sink
from boilermon.core.errors import did_you_mean

Source = Annotated[OpcUaSource | MqttSource, Field(discriminator="kind")]


def source_of(name: str, tag: TagAddress, sources: Sequence[Source]) -> Source:
    """The source that a tag names, or that claims it, or else the one without patterns."""
    if tag.source:
        found = [source for source in sources if source.name == tag.source]
        if not found:
            hint = did_you_mean(tag.source, [source.name for source in sources])
            raise ConfigKeyError(
                ("tags", name, "source"), f"no source is named {tag.source!r}. {hint}"
            )
        return found[0]
    found = [s for s in sources if any(name == p or fnmatchcase(name, p) for p in s.tags)]
    found = found or [source for source in sources if not source.tags]
    if len(found) != 1:
        claimants = " and ".join(repr(source.name) for source in found) or "no source"
        raise ConfigKeyError(
            ("tags", name),
            f'{claimants} could supply this tag. Give it a source = "name", or give the '
            'sources patterns such as tags = ["10HAH*"].',
        )
    return found[0]


def tags_of(
    source: Source, sources: Sequence[Source], tags: Mapping[str, TagAddress], used: Sequence[str]
) -> dict[str, TagAddress]:
    """The used tags that one of the sources supplies."""
    return {name: tags[name] for name in used if source_of(name, tags[name], sources) is source}


def check_connections(
    sources: Sequence[Source], tags: Mapping[str, TagAddress], used_tags: Sequence[str]
) -> None:
    """Every used tag must have one source, and an address that the source understands."""
    check_names("sources", sources)
    places: dict[tuple[str, ...], str] = {}
    for name in used_tags if sources else ():
        tag = tags[name]
        source = source_of(name, tag, sources)
        is_opcua = isinstance(source, OpcUaSource)
        for key in ("topic", "value_path", "time_path", "quality_path") if is_opcua else ("node",):
            if getattr(tag, key):
                raise ConfigKeyError(
                    ("tags", name, key), f"means nothing to source {source.name!r}."
                )
        if isinstance(source, OpcUaSource):
            if source.node_of(name, tag)[0] is None:
                raise ConfigKeyError(
                    ("sources", sources.index(source), "namespace"),
                    f"is required for tag {name!r}. Give the URI, such as 'urn:plant:dcs'.",
                )
            continue
        topic = source.topic_of(name, tag)
        if set(topic) & set("+#\0"):
            raise ConfigKeyError(
                ("tags", name, "topic"), f"is required: {topic!r} is not a valid topic."
            )
        place = (source.name, topic, (tag.value_path or source.value_path).replace("{tag}", name))
        if (other := places.setdefault(place, name)) != name:
            raise ConfigKeyError(
                ("tags", name),
                f"would read the same value as {other!r}. Put {{tag}} in the source's topic or "
                "value_path, or give the tag its own.",
            )


def check_names(section: str, entries: Sequence[Source | Sink]) -> None:
    names = [entry.name for entry in entries]
    for position, name in enumerate(names):
        if name in names[:position]:
            raise ConfigKeyError(
                (section, position, "name"), f"{name!r} is taken. Give each its own name."
            )
