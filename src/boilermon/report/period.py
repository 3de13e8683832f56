"""Everything that a section of the report is given."""

import math
from dataclasses import dataclass, field

from boilermon.config import Config
from boilermon.core.formatting import format_time
from boilermon.core.records import Capability, Event, EventKind, Output
from boilermon.report.clock import on_the_clock
from boilermon.report.digest import Digest
from boilermon.report.plots import BLUE, LIGHT_BLUE, Plot
from boilermon.report.timeline import Timeline

_WEEK_S = 7 * 86400.0
_MOST_MEANS = 60  # so that each rests on some thirty of the sampled rows


@dataclass(slots=True)
class Period:
    config: Config
    timeline: Timeline
    origin: str = ""  # where the rows came from
    notes: list[str] = field(default_factory=list)  # on the input
    warnings: list[str] = field(default_factory=list)  # those notes that bear on the results
    assumptions: list[str] = field(default_factory=list)
    capabilities: list[Capability] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)  # oldest first
    standing: list[Event] = field(default_factory=list)  # raised before the start, and not over
    has_events_file: bool = True
    digests: dict[str, Digest] = field(default_factory=dict)

    def add(self, output: Output) -> None:
        for series in output.series:
            self.of(series.asset).add(series)
        if output.events:
            self.events += output.events
            self.events.sort(key=lambda event: event.time_s)

    def of(self, asset: str) -> Digest:
        """The results of a stage, spray, header or tube, or of the "boiler"."""
        if asset not in self.digests:
            self.digests[asset] = Digest(self.timeline)
        return self.digests[asset]

    def events_of(self, kind: EventKind, asset: str | None = None) -> list[Event]:
        return [e for e in self.events if e.kind == kind and asset in (None, e.asset)]

    @property
    def zone(self) -> str:
        return self.config.plant.timezone or "UTC"

    def moment(self, time_s: float) -> str:
        return format_time(float(on_the_clock([time_s], self.zone)[0]))

    def cut_caption(self, shown: int, of: int) -> str:
        """For a list of events that shows only the last ones."""
        rest = "events.csv has all" if self.has_events_file else "a shorter period shows the others"
        return f"The last {shown:,}; {rest}." if of > shown else ""

    def plot(self, title: str, y_label: str, caption: str = "", *, small: bool = False) -> Plot:
        """An empty plot over this period's time axis."""
        return Plot(
            title, y_label, caption=caption, small=small, timeline=self.timeline, zone=self.zone
        )

    def draw(self, plot: Plot, asset: str, field: str, name: str, scale: float = 1.0) -> Plot:
        """Add a result. Over months its cycles merge into a band, which would hide a slow drift."""
        results = self.of(asset)
        if self.timeline.covered_s <= 8 * _WEEK_S:
            return plot.line(results.time_s, scale * results[field], name, BLUE)
        weeks = math.ceil(self.timeline.covered_s / _WEEK_S / _MOST_MEANS)
        time_s, means = results.trend(field, weeks * _WEEK_S)
        plot.line(results.time_s, scale * results[field], name, LIGHT_BLUE)
        label = "Weekly mean" if weeks == 1 else f"Mean of {weeks} weeks"
        return plot.line(time_s, scale * means, label, "#00304d")
