"""The ``[triggers]`` table: how sootblowing requests reach the DCS."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from boilermon.config.plant.boiler import Blower
from boilermon.config.quantities import ConfigKeyError, Duration, Name, Section
from boilermon.config.site.connections import TagAddress, Text, Topic
from boilermon.config.site.sources import Source
from boilermon.core.errors import did_you_mean

MODES = ("off", "advisory", "confirmed", "automatic")  # in rising order of authority
COMMANDING_MODES = MODES[2:]
MAX_COUNT = 32767  # every number fits the 16-bit integer that any PLC has

# A signal is named MESSAGE_FIELD. MQTT sends each message as JSON; OPC UA has a node per field.
_MONITOR = ("monitor_heartbeat", "monitor_control")
_REQUEST = ("request_group", "request_deadline", "request_number")
DCS_SIGNALS = ("dcs_number", "dcs_state", "dcs_reason", "dcs_heartbeat", "dcs_remote")

_PositiveDuration = Annotated[Duration, Field(gt=0)]


class Triggers(Section):
    """The source, signals and time limits of the link to the DCS."""

    source: Name | None = None
    """The source whose server and login carry the signals; by default the only one."""
    style: Literal["handshake", "pulse"] = "handshake"
    """Whether a request is a numbered handshake or a pulse."""
    groups: dict[Name, Annotated[int, Field(strict=True, ge=1, le=MAX_COUNT)]] = Field(
        default_factory=dict
    )
    """Each blower group's number in the DCS; required for the handshake."""
    prefix: Topic = "boilermon"
    """The prefix of the signals' nodes or topics; each unit on a server needs its own."""
    nodes: dict[str, Text] = Field(default_factory=dict)
    """OPC UA: the node of a signal, in the form of a tag's `node`, if not `PREFIX.SIGNAL`."""
    heartbeat: Annotated[Duration, Field(ge=0.2, le=60)] = 2.0
    """The time between boilermon's heartbeats."""
    timeout: Annotated[Duration, Field(ge=3, le=600)] = 30.0
    """The time after which either side's heartbeat counts as lost."""
    deadline: Annotated[Duration, Field(ge=3, le=120)] = 10.0
    """The time that the DCS has to accept a request, from 3 to 120 s."""
    start_within: _PositiveDuration = 600.0
    """The maximum time from acceptance, or from the pulse, to running; allow for warming the line.
    """
    finish_within: _PositiveDuration = 3600.0
    """The maximum time from running to done; about 1.5 times the slowest group's sequence."""
    retry_after: _PositiveDuration = 600.0
    """The pause before a refused or rejected group is requested again."""
    pulse: Annotated[Duration, Field(ge=0.5, le=60)] = 3.0
    """How long a pulse is held; make it several DCS scans."""
    max_age: _PositiveDuration | None = None
    """The maximum age of the row behind a request; by default two `run.step` plus `run.wait`."""
    hand_back_after: _PositiveDuration = 1800.0
    """How long data may be stale, or too poor to judge fouling, before the DCS gets control back.
    """
    simulator: bool = False
    """Whether the plant is a simulator with its own clock; never set it for a real plant."""

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if self.timeout < 3 * self.heartbeat:
            raise ConfigKeyError("timeout", "must be at least three times 'heartbeat'.")
        if len(set(self.groups.values())) < len(self.groups):
            raise ConfigKeyError("groups", "two groups have the same number. Give each its own.")
        if self.style == "pulse" and self.pulse >= self.start_within:
            raise ConfigKeyError("start_within", "must be longer than 'pulse'.")
        return self

    def output_signals(self, groups: Collection[str]) -> tuple[str, ...]:
        """Return the signals that boilermon sets."""
        pulses = (f"pulse_{group}" for group in groups)
        return (*_MONITOR, *(pulses if self.style == "pulse" else _REQUEST))

    @property
    def input_signals(self) -> tuple[str, ...]:
        """The signals that the DCS sets."""
        return () if self.style == "pulse" else DCS_SIGNALS

    def select_source(self, sources: Sequence[Source]) -> Source:
        """Return the source that carries the signals."""
        found = [source for source in sources if self.source in (None, source.name)]
        if len(found) != 1:
            hint = did_you_mean(self.source or "", [source.name for source in sources])
            raise ConfigKeyError(
                ("triggers", "source"), f"must name one of the [[sources]]. {hint}"
            )
        return found[0]

    def node_by_signal(self, groups: Collection[str]) -> dict[str, str]:
        """Return the node of every signal, for a source that addresses signals by node."""
        signals = (*self.output_signals(groups), *self.input_signals)
        return {signal: self.nodes.get(signal, f"{self.prefix}.{signal}") for signal in signals}


def check_triggers(
    triggers: Triggers | None,
    mode: str,
    blowers: Mapping[str, Blower],
    sources: Sequence[Source],
    tags: Mapping[str, TagAddress],
) -> None:
    """Check that the triggers name a source, signals and blower groups that exist."""
    if triggers is None:
        if sources and mode in COMMANDING_MODES:
            raise ConfigKeyError(
                ("sootblowing", "mode"),
                "needs [triggers], to say how requests reach the DCS. Add it, or use 'advisory'.",
            )
        return
    if not blowers:
        raise ConfigKeyError("triggers", "there are no [blowers] to trigger.")
    _check_groups(triggers, blowers)
    source, signals = triggers.select_source(sources), triggers.node_by_signal(blowers)
    about = f"source {source.name!r}, which is of kind {source.kind!r}"
    if not source.has_trigger_link:
        raise ConfigKeyError(
            ("triggers", "source"),
            f"blow requests cannot be sent through {about}. Name another source.",
        )
    if triggers.nodes and not source.has_trigger_nodes:
        raise ConfigKeyError(("triggers", "nodes"), f"does not apply to {about}. Remove it.")
    for signal in triggers.nodes:
        if signal not in signals:
            hint = did_you_mean(signal, signals)
            raise ConfigKeyError(("triggers", "nodes", signal), f"there is no such signal. {hint}")
    source.check_trigger_nodes(signals, tags)


def _check_groups(triggers: Triggers, blowers: Mapping[str, Blower]) -> None:
    for group in triggers.groups.keys() - blowers.keys():
        hint = did_you_mean(group, blowers)
        raise ConfigKeyError(
            ("triggers", "groups", group), f"there is no such blower group. {hint}"
        )
    for group, blower in blowers.items():
        if triggers.style == "handshake" and group not in triggers.groups:
            raise ConfigKeyError(
                ("triggers", "groups"),
                f"give each blower group its number in the DCS, such as {{ {group} = 1 }}.",
            )
        if triggers.style == "pulse" and blower.running is None:
            raise ConfigKeyError(
                ("blowers", group, "running"),
                "is required with style = 'pulse': it is the only confirmation of a blow.",
            )
