"""An InfluxDB that holds the plant's history, for ``replay`` and ``calibrate``."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration
from boilermon.config.site.connections import Text
from boilermon.config.site.influxdb import InfluxDbServer


class HistoryServer(InfluxDbServer):
    measurement: Text
    retention_policy: Text | None = None
    tag_key: Text | None = None  # its values are our tags' names. Without it, the fields are
    field: Text = "value"  # with a tag key: the field that holds the value
    where: dict[Text, Text] = Field(default_factory=dict)
    ignore: tuple[Text, ...] = ()  # tag keys in which the series of one of our tags may differ
    window: Annotated[Duration, Field(ge=1)] = 6 * 3600.0  # of one query

    @model_validator(mode="after")
    def _field_has_a_tag_key(self) -> Self:
        if "field" in self.model_fields_set and not self.tag_key:
            raise ConfigKeyError(
                "field", "needs tag_key. Without one, each tag is a field of its name."
            )
        return self
