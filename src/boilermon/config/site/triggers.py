"""How requests to blow reach the DCS."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration, Name, Section
from boilermon.config.site.connections import Text, Topic
from boilermon.config.site.mqtt import MqttSource
from boilermon.config.site.opcua import OpcUaSource
from boilermon.core.errors import did_you_mean

if TYPE_CHECKING:
    from boilermon.config.schema import Config

MODES = ("off", "advisory", "confirmed", "automatic")  # from the lowest
COMMANDING_MODES = MODES[2:]
MAX_COUNT = 32767  # every number fits the 16-bit integer that any PLC has

# Each is a message and its field. MQTT sends a message as JSON; OPC UA has a node for each field.
_MONITOR = ("monitor_heartbeat", "monitor_control")
_REQUEST = ("request_group", "request_deadline", "request_number")
DCS_SIGNALS = ("dcs_number", "dcs_state", "dcs_reason", "dcs_heartbeat", "dcs_remote")

_Span = Annotated[Duration, Field(gt=0)]


class Triggers(Section):
    source: Name | None = None  # whose server or broker is used; default: the only one
    style: Literal["handshake", "pulse"] = "handshake"
    groups: dict[Name, Annotated[int, Field(strict=True, ge=1, le=MAX_COUNT)]] = Field(
        default_factory=dict
    )
    prefix: Topic = "boilermon"
    nodes: dict[str, Text] = Field(default_factory=dict)
    heartbeat: Annotated[Duration, Field(ge=0.2, le=60)] = 2.0
    timeout: Annotated[Duration, Field(ge=3, le=600)] = 30.0  # of either side's heartbeat
    deadline: Annotated[Duration, Field(ge=3, le=120)] = 10.0  # to accept a request
    start_within: _Span = 600.0  # leaves time to warm the line
    finish_within: _Span = 3600.0
    retry_after: _Span = 600.0  # a refusal
    pulse: Annotated[Duration, Field(ge=0.5, le=60)] = 3.0
    max_age: _Span | None = None  # of the row that a request rests on
    hand_back_after: _Span = 1800.0
    simulator: bool = False

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.timeout < 3 * self.heartbeat:
            raise ConfigKeyError("timeout", "must be at least three times 'heartbeat'.")
        if len(set(self.groups.values())) < len(self.groups):
            raise ConfigKeyError("groups", "two groups have the same number. Give each its own.")
        if self.style == "pulse" and self.pulse >= self.start_within:
            raise ConfigKeyError("start_within", "must be longer than 'pulse'.")
        return self

    def written(self, config: "Config") -> tuple[str, ...]:
        """The signals that boilermon sets."""
        pulses = (f"pulse_{group}" for group in config.blowers)
        return (*_MONITOR, *(pulses if self.style == "pulse" else _REQUEST))

    @property
    def read(self) -> tuple[str, ...]:
        """The signals that the DCS sets."""
        return () if self.style == "pulse" else DCS_SIGNALS

    def source_in(self, config: "Config") -> OpcUaSource | MqttSource:
        found = [source for source in config.sources if self.source in (None, source.name)]
        if len(found) != 1:
            hint = did_you_mean(self.source or "", [source.name for source in config.sources])
            raise ConfigKeyError(
                ("triggers", "source"), f"must name one of the [[sources]]. {hint}"
            )
        return found[0]

    def node_by_signal(self, config: "Config") -> dict[str, str]:
        """Every signal, with the OPC UA node that would carry it."""
        signals = (*self.written(config), *self.read)
        return {signal: self.nodes.get(signal, f"{self.prefix}.{signal}") for signal in signals}


def check_triggers(config: "Config") -> None:
    """The triggers must name a source, signals and blower groups that exist."""
    if (triggers := config.triggers) is None:
        if config.sources and config.sootblowing.mode in COMMANDING_MODES:
            raise ConfigKeyError(
                ("sootblowing", "mode"),
                "needs [triggers], to say how requests reach the DCS. Add it, or use 'advisory'.",
            )
        return
    if not config.blowers:
        raise ConfigKeyError("triggers", "there are no [blowers] to trigger.")
    _check_groups(triggers, config)
    source, signals = triggers.source_in(config), triggers.node_by_signal(config)
    for signal in triggers.nodes:
        if isinstance(source, MqttSource):
            raise ConfigKeyError(("triggers", "nodes"), f"means nothing to source {source.name!r}.")
        if signal not in signals:
            hint = did_you_mean(signal, signals)
            raise ConfigKeyError(("triggers", "nodes", signal), f"there is no such signal. {hint}")
    if isinstance(source, OpcUaSource):
        _check_nodes(triggers, config, source)


def _check_groups(triggers: Triggers, config: "Config") -> None:
    for group in triggers.groups.keys() - config.blowers.keys():
        hint = did_you_mean(group, config.blowers)
        raise ConfigKeyError(
            ("triggers", "groups", group), f"there is no such blower group. {hint}"
        )
    for group, blower in config.blowers.items():
        if triggers.style == "handshake" and group not in triggers.groups:
            raise ConfigKeyError(
                ("triggers", "groups"),
                f"give each blower group its number in the DCS, such as {{ {group} = 1 }}.",
            )
        if triggers.style == "pulse" and blower.running is None:
            raise ConfigKeyError(
                ("blowers", group, "running"),
                "is required with pulses: nothing else would prove a blow.",
            )


def _check_nodes(triggers: Triggers, config: "Config", source: OpcUaSource) -> None:
    """A slip here would write over a measurement, or make one signal of two."""
    taken = {source.node_of(name, tag): f"tag {name!r}" for name, tag in config.tags.items()}
    for signal, name in triggers.node_by_signal(config).items():
        node = source.node_named(name)
        if node[0] is None:
            raise ConfigKeyError(
                "triggers", f"source {source.name!r} needs a namespace for {signal}."
            )
        if (other := taken.setdefault(node, signal)) != signal:
            raise ConfigKeyError(("triggers", "nodes", signal), f"is also the node of {other}.")
