"""What the dispatcher is told on each turn of the decision loop."""

from dataclasses import dataclass
from typing import Self

from boilermon.core.records import BLOWER_SUFFIX, Output


@dataclass(frozen=True, slots=True)
class Advice:
    """What the engine made of its newest row."""

    row_s: float
    given_at: float  # on the steady clock
    go: str | None = None  # the group that may start
    reason: str = ""
    unjudged: tuple[str, ...] = ()  # groups whose inputs are too poor
    running: frozenset[str] = frozenset()  # on any row since the last advice
    parked: frozenset[str] = frozenset()  # known not to be running
    behind: tuple[tuple[str, str], ...] = ()  # groups that wait only for ``go``, with their reasons

    @classmethod
    def of(cls, output: Output, given_at: float) -> Self | None:
        groups = {
            series.asset.removesuffix(BLOWER_SUFFIX): series
            for series in output.series
            if series.kind == "blower" and len(series.time_s)
        }
        if not groups:
            return None
        go = next((name for name, s in groups.items() if s.fields["go"][-1] == 1), None)
        return cls(
            float(next(iter(groups.values())).time_s[-1]),
            given_at,
            go,
            groups[go].fields["reason"][-1] if go else "",
            tuple(name for name, s in groups.items() if s.fields["can_judge"][-1] != 1),
            frozenset(name for name, s in groups.items() if (s.fields["running"] == 1).any()),
            frozenset(name for name, s in groups.items() if s.fields["running"][-1] == 0),
            tuple(
                (name, s.fields["reason"][-1])
                for name, s in groups.items()
                if s.fields.get("blocked_by", ("",))[-1] == f"{go} goes first"
            ),
        )


@dataclass(frozen=True, slots=True)
class Reply:
    """The DCS's signals, as last heard."""

    heartbeat: int
    remote: int
    number: int
    state: int
    reason: int = 0


@dataclass(frozen=True, slots=True)
class DispatcherInputs:
    now: float  # a steady clock, which times everything; its zero may change with a restart
    wall_s: float  # the time of day, which only says whether data is of the present
    advice: Advice | None = None
    fault: str = ""  # of a source, the engine or the store
    link_problem: str = ""
    reply: Reply | None = None
