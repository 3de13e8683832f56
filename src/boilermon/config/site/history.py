"""The ``[history]`` table: an InfluxDB with plant history, for ``replay`` and ``calibrate``."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration
from boilermon.config.site.connections import Text
from boilermon.config.site.influxdb import InfluxDbServer


class HistoryServer(InfluxDbServer):
    """Where the plant's tags are stored in an InfluxDB measurement."""

    measurement: Text
    """The measurement that holds the plant's tags."""
    retention_policy: Text | None = None
    """The retention policy to read, if not the default one."""
    tag_key: Text | None = None
    """The InfluxDB tag that holds the plant tag's name; without it, each plant tag is a field."""
    field: Text = "value"
    """With `tag_key`: the field that holds the value."""
    where: dict[Text, Text] = Field(default_factory=dict)
    """InfluxDB tags that must match, such as `{ unit = "10" }`."""
    ignore: tuple[Text, ...] = ()
    """InfluxDB tags whose series may be merged into one plant tag, such as `["host"]`."""
    window: Annotated[Duration, Field(ge=1)] = 6 * 3600.0
    """The maximum period of one query."""

    @model_validator(mode="after")
    def _check_field_has_tag_key(self) -> Self:
        if "field" in self.model_fields_set and not self.tag_key:
            raise ConfigKeyError(
                "field", "needs tag_key. Without one, each tag is a field of its name."
            )
        return self
