"""Alarms: the plant's figures that the defaults need, changes to them, and the site's own."""

from collections.abc import Collection
from typing import Annotated, Literal, get_args

from pydantic import Field

from boilermon.config.quantities import (
    ConfigKeyError,
    Duration,
    MassFlow,
    Section,
    Temperature,
    TemperatureDifference,
)
from boilermon.core.errors import did_you_mean

Priority = Literal["high", "medium", "low"]
PRIORITIES: tuple[Priority, ...] = get_args(Priority)  # the gravest first


class Rule(Section):
    """One alarm. Limits are in the unit that the result's name gives."""

    enabled: bool = True
    result: str = ""  # a column of results.csv
    relative_to: str = ""  # another of the same asset, which divides it
    above: float | None = None
    below: float | None = None
    deadband: Annotated[float, Field(ge=0)] = 0.0
    on_delay: Duration = 60.0
    off_delay: Duration = 300.0
    priority: Priority = "low"
    suppress_when: tuple[Literal["off", "starting", "moving", "steady"], ...] = ()
    follows: tuple[str, ...] = ()  # alarms that, while they stand, explain this one
    cause: str = ""
    action: str = ""


class Alarms(Section):
    ash_softening: Temperature | None = None
    ash_allowance: TemperatureDifference = 0.0  # how far above it the furnace exit may run
    spray_capacity: dict[str, Annotated[MassFlow, Field(gt=0)]] = Field(default_factory=dict)
    tube_limit: dict[str, Temperature] = Field(default_factory=dict)
    longest_shelf: Annotated[Duration, Field(gt=0)] = 12 * 3600.0
    mqtt_source: str | None = None
    mqtt_prefix: Annotated[str, Field(pattern=r"^[^#+\x00]+$")] = "boilermon/alarms"
    rules: dict[str, Rule] = Field(default_factory=dict)


def check_alarms(
    alarms: Alarms, sprays: Collection[str], tubes: Collection[str], brokers: Collection[str]
) -> None:
    """Check that the alarms name only sprays, tubes and MQTT sources that exist."""
    for key, names, known in (
        ("spray_capacity", list(alarms.spray_capacity), list(sprays)),
        ("tube_limit", list(alarms.tube_limit), list(tubes)),
        ("mqtt_source", [alarms.mqtt_source] if alarms.mqtt_source else [], list(brokers)),
    ):
        for name in names:
            if name not in known:
                raise ConfigKeyError(
                    ("alarms", key), f"cannot name {name!r}. {did_you_mean(name, known)}"
                )
