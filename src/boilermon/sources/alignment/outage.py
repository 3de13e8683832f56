"""Counts what an outage of a source has cost, and says so once it is over."""

from dataclasses import dataclass, field

from boilermon.core.formatting import format_count, format_list
from boilermon.core.messages import Message, join_messages
from boilermon.core.records import Event
from boilermon.sources.alignment.track import row_until


@dataclass(slots=True)
class Outage:
    """Plain data, which outlives a restart."""

    lost_s: float
    last: dict[str, list[float]]  # each tag's stamp and value then
    rows: int = 0  # since then, with a value of the source's
    lacking: list[str] = field(default_factory=list)  # tags that some of those rows lack

    def count(self, lacking: list[str]) -> None:
        """One more row of the outage."""
        if len(lacking) < len(self.last):
            self.rows += 1
            self.lacking += [tag for tag in lacking if tag not in self.lacking]

    def report(
        self, source: str, resumed_s: float, step_s: float, problems: list[str]
    ) -> Event | None:
        """None if nothing is missing."""
        rows = row_until(resumed_s, step_s) - row_until(self.lost_s, step_s)
        losses: list[str] = []
        if (missing := rows - self.rows) > 0:
            count = format_count(missing, "row")
            losses.append(Message("{gap_s:duration} ({rows})", gap_s=missing * step_s, rows=count))
        if self.lacking:
            losses.append(f"values of {format_list(self.lacking)}")
        if not losses:
            return None
        message = Message(
            "Source {source} sent no data from {lost_s:time} to {resumed_s:time}. "
            "Not recovered: {losses}; {reasons}.",
            source=source,
            lost_s=self.lost_s,
            resumed_s=resumed_s,
            losses=join_messages(losses, ", and "),
            reasons=format_list(problems, 3) or "the history does not have them",
        )
        return Event(round(resumed_s, 3), "notice", source, "source_gap", "raised", message)
