"""Keeps a tube's past duty in bounded memory: daily spans, which are merged as they age."""

from itertools import pairwise
from typing import NamedTuple

from boilermon.physics.basics import DAY_S
from boilermon.physics.materials.tube_life import Duty, TubeDamage, TubeModel

MAX_SPANS = 32


class DutySpan(NamedTuple):
    """A tube's duty between two times."""

    start_s: float
    end_s: float
    duty: Duty

    def duty_between(self, start_s: float, end_s: float) -> Duty | None:
        """Return the part of the duty between two times, assuming that it is spread evenly."""
        overlap_s = min(self.end_s, end_s) - max(self.start_s, start_s)
        return self.duty.scale(overlap_s / (self.end_s - self.start_s)) if overlap_s > 0 else None


def append_span(
    spans: list[DutySpan], new: DutySpan, model: TubeModel, totals: TubeDamage, boundary_s: float
) -> None:
    """Add a span to a history. It is not merged into one that began before ``boundary_s``.

    Outages lie between the spans, so an inspection falls at the right number of operating hours.
    """
    last = spans[-1] if spans else None
    if not new.duty.hours.operating:
        if last and last.start_s >= boundary_s:
            spans[-1] = last._replace(duty=model.merge_duties(totals, last.duty, new.duty))
        return
    spans.append(new)
    if last and last.start_s >= max(boundary_s, new.end_s - DAY_S):
        first = len(spans) - 2
    elif len(spans) > MAX_SPANS:  # merge the pair that is shortest for its age
        lengths = [(b.end_s - a.start_s) / (new.end_s - a.start_s) for a, b in pairwise(spans)]
        first = lengths.index(min(lengths))
    else:
        return
    older, newer = spans[first : first + 2]
    duty = model.merge_duties(totals, older.duty, newer.duty)
    spans[first : first + 2] = [DutySpan(older.start_s, newer.end_s, duty)]
