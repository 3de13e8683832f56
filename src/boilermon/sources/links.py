"""The interfaces for writing to a source's server: trigger signals and published messages."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol


class TriggerLink(Protocol):
    """Exchanges the sootblowing trigger signals with the DCS."""

    problem: str  # empty while connected
    connections: int  # the number made so far
    dcs_signals: dict[str, object]  # the latest value of each signal that the DCS sets

    async def run(self) -> None:
        """Stay connected until cancelled."""

    async def write(self, values: Mapping[str, int], timeout_s: float) -> None:
        """Send the signals of one message, once. Raise SourceProblem unless it is confirmed."""


class TriggerNodeCheck(NamedTuple):
    """The result of checking one trigger signal's node without writing to it."""

    signal: str
    node: str
    data_type: str
    problem: str  # empty if the node is usable


class Publisher(Protocol):
    """Publishes text messages under topics."""

    connections: int  # the number made so far

    async def run(self) -> None:
        """Stay connected until cancelled."""

    async def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Send one message. Raise SourceProblem unless it is confirmed."""
