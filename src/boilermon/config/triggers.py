"""How requests to blow reach the DCS."""

from typing import TYPE_CHECKING

from boilermon.config.quantities import Section

if TYPE_CHECKING:
    from boilermon.config.schema import Config


class Triggers(Section): ...


def check_triggers(config: "Config") -> None:
    """The triggers must name a source and blower groups that exist."""
