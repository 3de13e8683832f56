from collections.abc import Mapping, Sequence

from boilermon.config.quantities import Section


class TagAddress(Section): ...


class Run(Section): ...


class Source(Section): ...


class Sink(Section): ...


class Http(Section): ...


def check_connections(
    sources: Sequence[Source], tags: Mapping[str, TagAddress], used_tags: Sequence[str]
) -> None: ...
