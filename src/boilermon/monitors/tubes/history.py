"""A tube's past duty in a fixed amount of room: by the day at first, coarser as it ages."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from boilermon.physics.basics import DAY_S
from boilermon.physics.heat_transfer.tube_wall import TubeCondition
from boilermon.physics.materials.tube_life import Duty, Hours, TubeDamage, TubeModel

MOST_SPANS = 32


class Span(NamedTuple):
    start_s: float
    end_s: float
    duty: Duty

    def within(self, start_s: float, end_s: float) -> Duty | None:
        """The part of the duty between two times, taken as spread evenly."""
        overlap_s = min(self.end_s, end_s) - max(self.start_s, start_s)
        return self.duty.scaled(overlap_s / (self.end_s - self.start_s)) if overlap_s > 0 else None


def saved_duty(saved: Sequence[Any]) -> Duty:
    return Duty(TubeCondition(*saved[0]), Hours(*saved[1]))


def saved_span(saved: Sequence[Any]) -> Span:
    return Span(saved[0], saved[1], saved_duty(saved[2]))


def record(
    spans: list[Span], new: Span, model: TubeModel, ledger: TubeDamage, edge_s: float
) -> None:
    """Add a span, not joining it to one that began before ``edge_s``.

    Outages fall between spans, which is what places an inspection among the operating hours.
    """
    last = spans[-1] if spans else None
    if not new.duty.hours.operating:
        if last and last.start_s >= edge_s:
            spans[-1] = last._replace(duty=model.merged(ledger, last.duty, new.duty))
        return
    spans.append(new)
    if last and last.start_s >= max(edge_s, new.end_s - DAY_S):
        first = len(spans) - 2
    elif len(spans) > MOST_SPANS:
        lengths = [(b.end_s - a.start_s) / (new.end_s - a.start_s) for a, b in pairwise(spans)]
        first = lengths.index(min(lengths))
    else:
        return
    a, b = spans[first : first + 2]
    spans[first : first + 2] = [Span(a.start_s, b.end_s, model.merged(ledger, a.duty, b.duty))]
