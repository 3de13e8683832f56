"""The ``[[sources]]`` tables: the registered kinds, and which source supplies which tag."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, SerializeAsAny

from boilermon.config.quantities import ConfigKeyError, Name
from boilermon.config.site.connections import Login, TagAddress, Text
from boilermon.config.site.kinds import KindRegistry
from boilermon.config.site.sinks import SinkSection
from boilermon.core.errors import did_you_mean

SOURCE_KINDS = KindRegistry(
    "source",
    {
        "mqtt": "boilermon.sources.mqtt",
        "opcua": "boilermon.sources.opcua",
    },
)


class SourceSection(Login):
    """The keys and checks that every kind of live source has."""

    tag_keys: ClassVar[tuple[str, ...]] = ()  # the address keys in [tags] that this kind reads
    has_trigger_link: ClassVar[bool] = False  # it can carry blow requests to the DCS
    has_trigger_nodes: ClassVar[bool] = False  # its trigger link reads triggers.nodes
    can_publish: ClassVar[bool] = False  # it can publish messages, such as alarm states

    tags: tuple[Text, ...] = ()
    """Patterns of the tags that this source supplies, such as `["10HAH*"]`."""
    uncertain: Literal["reject", "accept"] = "reject"
    """Whether to `reject` or `accept` values of uncertain quality; bad values are never used."""
    kind: str
    """The protocol."""
    name: Name
    """The source's name; two sources of one kind each need their own."""

    @abstractmethod
    def describe(self) -> str:
        """Return the source's address for ``boilermon check``, without any secret."""

    def check_tags(self, tags: Mapping[str, TagAddress], position: int) -> None:
        """Raise ConfigKeyError if one of this source's tags has an unusable address.

        ``position`` is the source's index in ``[[sources]]``, for errors in its own keys.
        """

    def check_trigger_nodes(self, nodes: Mapping[str, str], tags: Mapping[str, TagAddress]) -> None:
        """Raise ConfigKeyError if a trigger signal's node is unusable or already in use."""


Source = Annotated[SerializeAsAny[SourceSection], BeforeValidator(SOURCE_KINDS.parse_table)]


def find_source(name: str, tag: TagAddress, sources: Sequence[Source]) -> Source:
    """Find the source of a tag.

    The tag's own ``source`` key comes first, then a source whose patterns match the tag's name,
    then the source that has no patterns.
    """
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
        candidates = " and ".join(repr(source.name) for source in found) or "no source"
        raise ConfigKeyError(
            ("tags", name),
            f'{candidates} could supply this tag. Give it a source = "name", or give the '
            'sources patterns such as tags = ["10HAH*"].',
        )
    return found[0]


def select_tags(
    source: Source, sources: Sequence[Source], tags: Mapping[str, TagAddress], used: Sequence[str]
) -> dict[str, TagAddress]:
    """Return the used tags that ``source`` supplies."""
    return {name: tags[name] for name in used if find_source(name, tags[name], sources) is source}


def check_connections(
    sources: Sequence[Source], tags: Mapping[str, TagAddress], used_tags: Sequence[str]
) -> None:
    """Check that every used tag has one source, and an address that is valid for that source."""
    check_names("sources", sources)
    for position, source in enumerate(sources):
        supplied = select_tags(source, sources, tags, used_tags)
        other_keys = [k for k in TagAddress.model_fields if k not in ("source", *source.tag_keys)]
        for name, tag in supplied.items():
            for key in other_keys:
                if getattr(tag, key):
                    raise ConfigKeyError(
                        ("tags", name, key),
                        f"does not apply to source {source.name!r}, which is of kind "
                        f"{source.kind!r}. Remove it.",
                    )
        source.check_tags(supplied, position)


def check_names(section: str, entries: Sequence[SourceSection | SinkSection]) -> None:
    """Check that no two sources, or no two sinks, have the same name."""
    names = [entry.name for entry in entries]
    for position, name in enumerate(names):
        if name in names[:position]:
            raise ConfigKeyError(
                (section, position, "name"), f"{name!r} is taken. Give each its own name."
            )
