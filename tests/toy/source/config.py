from typing import Literal

from boilermon.config.quantities import ConfigKeyError, Name
from boilermon.config.site.sources import SourceSection


class RampSource(SourceSection):
    """Each tag's `node` is its start value."""

    tag_keys = ("node",)

    kind: Literal["ramp"]
    name: Name = "ramp"
    start_s: float
    rows: int

    def describe(self):
        return f"a ramp of {self.rows} rows"

    def check_tags(self, tags, position):
        for name, tag in tags.items():
            if not (tag.node or "").isdecimal():
                raise ConfigKeyError(("tags", name, "node"), "must be a whole number.")


SECTION = RampSource
