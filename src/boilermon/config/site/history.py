"""The ``[history]`` table: an InfluxDB with plant history, for ``replay`` and ``calibrate``."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration
from boilermon.config.site.connections import Text
from boilermon.config.site.influxdb import InfluxDbServer


class HistoryServer(InfluxDbServer):
    """Where the plant's tags are stored in an InfluxDB measurement."""

    measurement: Text
    retention_policy: Text | None = None
    tag_key: Text | None = None  # holds the plant tag's name; if unset, each tag is a field
    field: Text = "value"  # with tag_key: the field that holds the value
    where: dict[Text, Text] = Field(default_factory=dict)
    ignore: tuple[Text, ...] = ()  # InfluxDB tag keys that may vary within one plant tag
    window: Annotated[Duration, Field(ge=1)] = 6 * 3600.0  # the period of one query

    @model_validator(mode="after")
    def _check_field_has_tag_key(self) -> Self:
        if "field" in self.model_fields_set and not self.tag_key:
            raise ConfigKeyError(
                "field", "needs tag_key. Without one, each tag is a field of its name."
            )
        return self
