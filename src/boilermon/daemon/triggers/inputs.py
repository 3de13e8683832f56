"""The dispatcher's inputs on each scan: the engine's advice, the DCS's signals and the clocks."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from boilermon.core.fields import blower
from boilermon.core.fields.blower import Inhibit
from boilermon.core.records import BLOWER_SUFFIX, Output, Series


class DueGroup(NamedTuple):
    """A blower group whose blow is wanted and permitted, and why it is wanted."""

    group: str
    reason: str


@dataclass(frozen=True, slots=True)
class BlowingAdvice:
    """The sootblowing results of the engine's newest row."""

    row_s: float
    received_at: float  # on the monotonic clock
    queue: tuple[DueGroup, ...] = ()  # the group that may start, then those that wait only for it
    bad_data: tuple[str, ...] = ()  # groups whose cleanliness is unknown or depends on a bad tag
    running: frozenset[str] = frozenset()  # on any row since the last advice
    parked: frozenset[str] = frozenset()  # known not to be running

    @classmethod
    def from_output(cls, output: Output, received_at: float) -> Self | None:
        """Read the blower results. A withheld (NaN) flag counts as bad data, and never as go."""
        groups = {
            series.asset.removesuffix(BLOWER_SUFFIX): series
            for series in output.series
            if series.kind == "blower" and len(series.time_s)
        }
        if not groups:
            return None
        queue = [name for name, s in groups.items() if s.fields[blower.GO.name][-1] == 1]
        if queue:
            queue += [name for name, series in groups.items() if _is_queued(series)]
        running = {name: series.fields[blower.RUNNING.name] for name, series in groups.items()}
        return cls(
            row_s=float(next(iter(groups.values())).time_s[-1]),
            received_at=received_at,
            queue=tuple(DueGroup(n, groups[n].fields[blower.REASON.name][-1]) for n in queue),
            bad_data=tuple(
                n for n, s in groups.items() if s.fields[blower.CAN_JUDGE.name][-1] != 1
            ),
            running=frozenset(name for name, flags in running.items() if (flags == 1).any()),
            parked=frozenset(name for name, flags in running.items() if flags[-1] == 0),
        )


@dataclass(frozen=True, slots=True)
class DcsReply:
    """The last values of the DCS's signals. Each field is the signal ``dcs_<field>``."""

    heartbeat: int
    remote: int
    number: int
    state: int
    reason: int = 0


@dataclass(frozen=True, slots=True)
class DispatcherInputs:
    """Everything that the dispatcher reads on one scan."""

    now: float  # the monotonic clock, which times everything; its zero may change with a restart
    wall_s: float  # the wall clock, used only to check that the data are current
    advice: BlowingAdvice | None = None
    fault: str = ""  # of a source, the engine or the store
    link_problem: str = ""
    reply: DcsReply | None = None


def _is_queued(series: Series) -> bool:
    inhibits = series.fields.get(blower.INHIBIT.name)
    return inhibits is not None and inhibits[-1] == Inhibit.QUEUED
