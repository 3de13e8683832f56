"""Builds InfluxQL that works on InfluxDB 1.x, 2.x and 3, and the Grafana targets that hold it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

SOURCE = DataSourceRef(type_val="influxdb", uid="boilermon-influxdb")
_MAX_EVENTS = 500

# Latest values come from this period only, so that an old value is never shown as current.
_FRESH_PERIOD = "time > ${__to}ms - ${fresh} AND time <= ${__to}ms"


@dataclass(frozen=True)
class Query(Dataquery):
    """An InfluxDB target, which the SDK lacks. It is its own builder."""

    text: str
    result_format: str = "table"
    alias: str = ""
    ref_id: str = "A"

    def build(self) -> Self:
        return self

    def to_json(self) -> dict[str, object]:
        return {
            "refId": self.ref_id,
            "datasource": SOURCE,
            "rawQuery": True,
            "query": self.text,
            "resultFormat": self.result_format,
        } | ({"alias": self.alias} if self.alias else {})


def matches_variable(variable: str, tag: str = "asset") -> str:
    """Return the condition that a tag is among the values chosen in a dashboard variable.

    The regex format is explicit, because by default Grafana does not escape a name that starts with
    a digit. Between quotes it would escape nothing.
    """
    return f'"{tag}" =~ /^${{{variable}:regex}}$/'


@dataclass(frozen=True)
class Measurement:
    """The rows of one measurement that belong to the chosen unit and meet the conditions."""

    name: str
    # A field that every row has. With it, the newest row is found even if its values are withheld.
    marker_field: str = ""
    conditions: tuple[str, ...] = (matches_variable("unit", "unit"),)

    def where(self, condition: str) -> Self:
        return replace(self, conditions=(*self.conditions, condition))

    def select(self, columns: Iterable[str], period: str, suffix: str = "") -> str:
        where = " AND ".join((*self.conditions, period))
        return f'SELECT {", ".join(columns)} FROM "{self.name}" WHERE {where} {suffix}'.strip()

    def trend(self, curves: Mapping[str, str], by: str = "") -> Query:
        """Query aggregates over time, by their labels. An interval with no row stays empty."""
        columns = [f'{aggregate} AS "{label}"' for label, aggregate in curves.items()]
        groups = f'time($__interval), "{by}"' if by else "time($__interval)"
        alias = " ".join([f"$tag_{by}"] * bool(by) + ["$col"] * (len(curves) > 1 or not by))
        text = self.select(columns, "$timeFilter", f"GROUP BY {groups} fill(null)")
        return Query(text, "time_series", alias)

    def latest(self, columns: Iterable[str], by: str = "") -> Query:
        """Query the newest row, or that of each value of a tag; nothing if it is not fresh."""
        columns = dict.fromkeys([*columns, f'"{self.marker_field}"'])
        groups = f'GROUP BY "{by}" ' if by else ""
        return Query(self.select(columns, _FRESH_PERIOD, f"{groups}ORDER BY time DESC LIMIT 1"))

    def latest_unless(self, normal: str, labels: Mapping[str, str], by: str) -> Query:
        """Query the fresh fields of each value of a tag whose marker field is not ``normal``."""
        lasts = [f'last("{field}") AS "{label}"' for field, label in labels.items()]
        inner = self.select(lasts, _FRESH_PERIOD, f'GROUP BY "{by}"')
        columns = ", ".join(f'"{label}"' for label in labels.values())
        is_abnormal = f"\"{labels[self.marker_field]}\" != '{normal}'"
        return Query(f'SELECT {columns} FROM ({inner}) WHERE {is_abnormal} GROUP BY "{by}"')

    def log(self, columns: Iterable[str]) -> Query:
        return Query(self.select(columns, "$timeFilter", f"ORDER BY time DESC LIMIT {_MAX_EVENTS}"))


BOILER = Measurement("boiler", "state")
FURNACE = Measurement("furnace", "cleanliness_quality")
STAGES = Measurement("stage", "xi_u_quality")
SPRAYS = Measurement("spray")
BLOWERS = Measurement("blower", "wanted")
HEADERS = Measurement("header", "quality")
TUBES = Measurement("tube", "unobserved_h")
DAEMON = Measurement("daemon", "stale")
LINKS = Measurement("link", "up")
ALARMS = Measurement("alarm", "state")
TAGS = Measurement("tag", "quality")


def events(kind: str) -> Measurement:
    return Measurement("event").where(f"\"kind\" = '{kind}'")
