"""The ``[alarms]`` table: limits for the default alarms, changes to them, and new alarms."""

from collections.abc import Collection
from typing import Annotated, Literal, get_args

from pydantic import Field

from boilermon.config.keys import renamed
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
PRIORITIES: tuple[Priority, ...] = get_args(Priority)  # highest first


class AlarmRule(Section):
    """One alarm on a result."""

    enabled: bool = True
    """Whether the alarm is in use."""
    result: str = ""
    """The numeric column of results.csv that is monitored."""
    relative_to: str = ""
    """Another result of the same asset, by which `result` is divided."""
    above: float | None = None
    """The high limit, in the result's unit."""
    below: float | None = None
    """The low limit, in the result's unit."""
    deadband: Annotated[float, Field(ge=0)] = 0.0
    """How far the result must come back inside the limit for the alarm to clear."""
    on_delay: Duration = 60.0
    """How long the limit must be passed before the alarm is raised."""
    off_delay: Duration = 300.0
    """How long the result must be back to normal before the alarm clears."""
    priority: Priority = "low"
    """The alarm's priority."""
    suppress_when: tuple[Literal["off", "starting", "moving", "steady"], ...] = ()
    """The boiler states in which the alarm is suppressed."""
    suppressed_by: Annotated[tuple[str, ...], renamed("follows", to="suppressed_by")] = ()
    """The alarms that explain this one, and suppress it while they are active."""
    cause: str = ""
    """The likely cause, as the operator reads it."""
    action: str = ""
    """What the operator should do."""


class Alarms(Section):
    """The limits of the default alarms, and the site's own alarms."""

    ash_softening: Temperature | None = None
    """The softening temperature of the ash, for the alarm on the furnace exit temperature."""
    ash_allowance: TemperatureDifference = 0.0
    """How far above `ash_softening` the furnace exit runs in normal service."""
    spray_capacity: dict[str, Annotated[MassFlow, Field(gt=0)]] = Field(default_factory=dict)
    """The capacity of each spray valve; by default the top of its flow tag's `range`."""
    tube_limit: dict[str, Temperature] = Field(default_factory=dict)
    """The metal temperature limit of each tube; by default the top of its steel's creep data."""
    maximum_shelving_time: Annotated[
        Duration, Field(gt=0), renamed("longest_shelf", to="maximum_shelving_time")
    ] = 12 * 3600.0
    """The maximum time for which an operator may shelve an alarm."""
    mqtt_source: str | None = None
    """The MQTT source whose broker receives the state of each alarm."""
    mqtt_prefix: Annotated[str, Field(pattern=r"^[^#+\x00]+$")] = "boilermon/alarms"
    """The topic under which each alarm is published, as a retained `PREFIX/NAME`."""
    rules: dict[str, AlarmRule] = Field(default_factory=dict)
    """Changes to the default alarms, and new alarms, by name."""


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
