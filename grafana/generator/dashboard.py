"""Builds what every dashboard has: its variables, annotations and links."""

from collections.abc import Sequence
from dataclasses import dataclass

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.models import dashboard as models

from grafana.generator.panels import ALARM, GREY, Panel
from grafana.generator.queries import SOURCE, events, matches_variable

_TAG = "boilermon"
_STALE_AFTER_CHOICES = ("3m", "5m", "15m", "1h")


def uid(name: str) -> str:
    """Return the Grafana UID of a dashboard or an alert rule."""
    return f"boilermon-{name}"


def link(title: str, url: str = "") -> dashboard.DashboardLink:
    """Build a link with no placement: the SDK's default would hide it in a menu."""
    return (
        dashboard.DashboardLink(title).type(models.DashboardLinkType.LINK).url(url).placement(None)
    )


@dataclass(frozen=True)
class Dashboard:
    """The panels and settings of one dashboard."""

    name: str
    title: str
    panels: Sequence[Panel | dashboard.Row]
    console_page: str = ""
    asset_kinds: tuple[str, ...] = ()  # each gets a variable of its name, to choose assets
    period: str = "12h"  # at most two days: InfluxDB 3 Core refuses to read more than three
    is_fleet: bool = False
    has_latest_values: bool = True
    selects_all_assets: bool = True  # on opening; otherwise the first asset of each kind

    def build(self, console: str) -> models.Dashboard:
        board = (
            dashboard.Dashboard(self.title)
            .uid(uid(self.name))
            .tags([_TAG])
            .readonly()
            .timezone("browser")
            .time(f"now-{self.period}", "now")
            .refresh("30s" if self.is_fleet else "10s")
            .tooltip(models.DashboardCursorSync.CROSSHAIR)
            .variables(self._variables(console))
            .links(self._links())
            .annotations([] if self.is_fleet else _annotations())
        )
        for panel in self.panels:
            add = board.with_row if isinstance(panel, dashboard.Row) else board.with_panel
            add(panel)
        built = board.build()
        nested = [inner for panel in built.panels for inner in getattr(panel, "panels", ())]
        for number, panel in enumerate([*built.panels, *nested], 1):
            panel.id_val = number
        for annotation in built.annotations.list_val:
            annotation.placement = None
        return built

    def _variables(self, console: str) -> list[object]:
        # With no time clause: a unit without data must stay in the list, and show as stale.
        units = 'SHOW TAG VALUES FROM "daemon", "boiler", "header", "tube" WITH KEY = "unit"'
        variables = [_query_variable("unit", units, is_multiple=self.is_fleet)]
        if self.is_fleet:
            _select_all(variables[0])
        for kind in self.asset_kinds:
            names = f'SHOW TAG VALUES FROM "{kind}" WITH KEY = "asset"'
            query = f"{names} WHERE {matches_variable('unit', 'unit')}"
            variables.append(_query_variable(kind, query, is_multiple=True))
            if self.selects_all_assets:
                _select_all(variables[-1])
        ages = [
            models.VariableOption(age == _STALE_AFTER_CHOICES[0], age, age)
            for age in _STALE_AFTER_CHOICES
        ]
        fresh = (
            dashboard.CustomVariable("fresh")
            .label("Stale after")
            .description("A latest value is shown only if it is newer than this.")
            .values(",".join(_STALE_AFTER_CHOICES))
            .options(ages)
            .current(ages[0])
            .allow_custom_value(False)
        )
        variables += [fresh] if self.has_latest_values else []
        return [*variables, dashboard.ConstantVariable("console").value(console)]

    def _links(self) -> list[dashboard.DashboardLink]:
        others = link("Dashboards").type(models.DashboardLinkType.DASHBOARDS)
        others.tags([_TAG]).keep_time(True)
        if self.is_fleet:
            return [others, link("Console", "${console:raw}/").target_blank(True)]
        url = f"${{console:raw}}/units/${{unit:percentencode}}/{self.console_page}"
        action = link("Act in the console", url).icon("external link").target_blank(True)
        return [others.include_vars(True), action]


def _query_variable(name: str, query: str, *, is_multiple: bool) -> dashboard.QueryVariable:
    variable = (
        dashboard.QueryVariable(name)
        .label(name.capitalize())
        .datasource(SOURCE)
        .query(query)
        .refresh(models.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(models.VariableSort.NATURAL_ASC)
    )
    return variable.multi(True) if is_multiple else variable


def _select_all(variable: dashboard.QueryVariable) -> None:
    variable.include_all(True).current(models.VariableOption(True, "All", "$__all"))


def _annotations() -> list[dashboard.AnnotationQuery]:
    # Grafana takes the columns named title, text and tags as those parts of an annotation.
    columns = ['"name" AS "title"', '"message" AS "text"', '"state" AS "tags"']
    return [
        dashboard.AnnotationQuery()
        .name(name)
        .datasource(SOURCE)
        .enable(True)
        .icon_color(colour)
        .target(events(kind).where(f"\"state\" = '{state}'").log(columns))
        for name, kind, state, colour in (
            ("Blows", "blow", "observed", GREY),
            ("Alarms", "alarm", "raised", ALARM),
        )
    ]
