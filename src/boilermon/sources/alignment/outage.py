"""Counts what an outage of a source has cost, and says so once it is over."""

from dataclasses import dataclass, field

from boilermon.core.formatting import format_count, format_duration, format_list
from boilermon.core.records import Event, iso_time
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
        losses = []
        if (missing := rows - self.rows) > 0:
            losses.append(f"{format_duration(missing * step_s)} ({format_count(missing, 'row')})")
        if self.lacking:
            losses.append(f"values of {format_list(self.lacking)}")
        if not losses:
            return None
        message = (
            f"Source {source} was not heard from {iso_time(self.lost_s)} to "
            f"{iso_time(resumed_s)}. Left unobserved: {', and '.join(losses)}; "
            f"{format_list(problems, 3) or 'the history does not have them'}."
        )
        return Event(round(resumed_s, 3), "notice", source, "source_gap", "raised", message)
