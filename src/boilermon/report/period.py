"""Holds the results and events of a report's period, and formats and plots them for the site."""

import math
from dataclasses import dataclass, field

from boilermon.config import Config
from boilermon.core.display import Display
from boilermon.core.fields import Field, GradedField
from boilermon.core.messages import format_message
from boilermon.core.quantities import MASS_FLOW, Unit
from boilermon.core.records import Capability, Event, EventKind, Output
from boilermon.physics.basics import DAY_S, HOUR_S
from boilermon.report.digest import Digest
from boilermon.report.plots import BLUE, DARK_BLUE, LIGHT_BLUE, Plot
from boilermon.report.timeline import Timeline

_WEEK_S = 7 * DAY_S
_MAX_MEANS = 60  # so that each is the mean of about thirty sampled rows


@dataclass(slots=True)
class Period:
    """The input of every section of the report."""

    config: Config
    timeline: Timeline
    origin: str = ""  # where the rows came from
    notes: list[str] = field(default_factory=list)  # on the input
    warnings: list[str] = field(default_factory=list)  # the notes that affect the results
    assumptions: list[str] = field(default_factory=list)
    capabilities: list[Capability] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)  # oldest first
    open_at_start: list[Event] = field(default_factory=list)  # raised earlier and not yet cleared
    has_events_file: bool = True
    digests: dict[str, Digest] = field(default_factory=dict)
    display: Display = field(init=False)

    def __post_init__(self) -> None:
        self.display = self.config.display

    def add(self, output: Output) -> None:
        """Add the results and events of the next block of rows."""
        for series in output.series:
            self.of(series.asset).add(series)
        if output.events:
            self.events += output.events
            self.events.sort(key=lambda event: event.time_s)

    def of(self, asset: str) -> Digest:
        """Return the digest of an asset; the boiler as a whole is ``"boiler"``."""
        if asset not in self.digests:
            self.digests[asset] = Digest(self.timeline)
        return self.digests[asset]

    def events_of(self, kind: EventKind, asset: str | None = None) -> list[Event]:
        return [e for e in self.events if e.kind == kind and asset in (None, e.asset)]

    @property
    def zone(self) -> str:
        return self.config.plant.timezone or "UTC"

    @property
    def bulk_mass_unit(self) -> Unit:
        """The unit for totals of fuel and steam: t where flows are in t/h, klb where in klb/h."""
        flow = self.display.unit(MASS_FLOW)
        return Unit(flow.symbol.removesuffix("/h"), flow.size * HOUR_S)

    def unit(self, result: Field) -> str:
        """Return the symbol of the site's unit for a result."""
        return self.display.unit(result.quantity).symbol

    def format_cell(self, result: Field, published: float) -> str:
        """Write a value in the site's unit, without the unit's symbol."""
        return self.display.format_value(result, published, with_unit=False)

    def format_time(self, time_s: float) -> str:
        return self.display.format_time(time_s, "%Y-%m-%d %H:%M")

    def format_text(self, text: str) -> str:
        """Word a message in the site's units, time zone and labels."""
        return self.display.localise_times(format_message(text, self.display))

    def truncation_caption(self, shown: int, total: int) -> str:
        """Return the caption for a list that shows only its last events; "" if it shows all."""
        rest = "events.csv has all" if self.has_events_file else "a shorter period shows the others"
        return f"These are the last {shown:,}; {rest}." if total > shown else ""

    def new_plot(self, title: str, y_label: str, caption: str = "", *, small: bool = False) -> Plot:
        """Return an empty plot over this period's time axis."""
        return Plot(
            title, y_label, caption=caption, small=small, timeline=self.timeline, zone=self.zone
        )

    def plot_result(self, asset: str, result: Field, caption: str = "") -> Plot:
        """Return a half-width plot of one result."""
        plot = self.new_plot(result.label, self.unit(result) or "Ratio", caption, small=True)
        return self.draw_trend(plot, asset, result)

    def draw_line(
        self, plot: Plot, asset: str, result: Field, name: str = "", colour: str = ""
    ) -> Plot:
        """Add a result to a plot, in the site's unit. ``name`` defaults to the result's label."""
        digest = self.of(asset)
        values = self.display.convert(result, digest[result])
        return plot.line(digest.time_s, values, name or result.label, colour)

    def draw_band(self, plot: Plot, asset: str, result: GradedField) -> Plot:
        """Add a result's 95 % interval to a plot."""
        digest = self.of(asset)
        low, high = (
            self.display.convert(result.value, edge)
            for edge in digest.band(result.value, result.u95)
        )
        return plot.band(digest.time_s, low, high, "95 % interval")

    def draw_trend(self, plot: Plot, asset: str, result: Field, name: str = "") -> Plot:
        """Add a plot's main result. Over months, add weekly means too, to show a slow drift."""
        if self.timeline.covered_s <= 8 * _WEEK_S:
            return self.draw_line(plot, asset, result, name, BLUE)
        self.draw_line(plot, asset, result, name, LIGHT_BLUE)
        weeks = math.ceil(self.timeline.covered_s / _WEEK_S / _MAX_MEANS)
        time_s, means = self.of(asset).interval_means(result, weeks * _WEEK_S)
        label = "Weekly mean" if weeks == 1 else f"Mean of {weeks} weeks"
        return plot.line(time_s, self.display.convert(result, means), label, DARK_BLUE)
