"""Counts the rows and values lost in an outage of a source, and reports them afterwards."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from boilermon.core.formatting import format_count, format_list
from boilermon.core.messages import Message, join_messages
from boilermon.core.records import Event
from boilermon.sources.alignment.buffer import last_row_until


@dataclass(slots=True)
class Outage:
    """One outage of a source. It is saved, so it survives a restart."""

    lost_s: float
    last_samples: dict[str, list[float]]  # each tag's [time, value] when the source was lost
    filled_rows: int = 0  # rows since then that have at least one value from the source
    missing_tags: list[str] = field(default_factory=list)  # tags missing from some of those rows

    def state(self) -> dict[str, Any]:
        """Return the outage as plain data. The keys are a stored format."""
        return {
            "lost_s": self.lost_s,
            "last": dict(self.last_samples),
            "rows": self.filled_rows,
            "lacking": list(self.missing_tags),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        """Rebuild an outage from ``state()``."""
        return cls(state["lost_s"], state["last"], state["rows"], state["lacking"])

    def count_row(self, missing_tags: list[str]) -> None:
        """Count one row of the outage, given the tags that it has no value for."""
        if len(missing_tags) < len(self.last_samples):
            self.filled_rows += 1
            self.missing_tags += [tag for tag in missing_tags if tag not in self.missing_tags]

    def create_event(
        self, source: str, resumed_s: float, step_s: float, problems: list[str]
    ) -> Event | None:
        """Return a ``source_gap`` notice, or None if the outage was filled completely."""
        rows = last_row_until(resumed_s, step_s) - last_row_until(self.lost_s, step_s)
        losses: list[str] = []
        if (missing := rows - self.filled_rows) > 0:
            count = format_count(missing, "row")
            losses.append(Message("{gap_s:duration} ({rows})", gap_s=missing * step_s, rows=count))
        if self.missing_tags:
            losses.append(f"values of {format_list(self.missing_tags)}")
        if not losses:
            return None
        message = Message(
            "Source {source} sent no data from {lost_s:time} to {resumed_s:time}. "
            "Not recovered: {losses}; {reasons}.",
            source=source,
            lost_s=self.lost_s,
            resumed_s=resumed_s,
            losses=join_messages(losses, ", and "),
            reasons=format_list(problems, 3) or "the server's history has no data for that time",
        )
        return Event(round(resumed_s, 3), "notice", source, "source_gap", "raised", message)
