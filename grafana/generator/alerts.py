"""Builds the alert rules, each of which covers all units.

They check that boilermon works and that its alarms are acknowledged. The plant's limits are in the
config, and are not repeated here.
"""

from dataclasses import dataclass

from grafana_foundation_sdk.builders import alerting, expr
from grafana_foundation_sdk.models.alerting import RelativeTimeRange
from grafana_foundation_sdk.models.common import DataSourceRef

from grafana.generator.dashboard import uid
from grafana.generator.queries import SOURCE, Query

_EXPRESSIONS = DataSourceRef(type_val="__expr__", uid="__expr__")


@dataclass(frozen=True)
class _AlertRule:
    name: str
    title: str
    query: str
    fires_if: str  # the query's last value is above (gt) or below (lt) 0.5
    pending_for: str
    severity: str
    summary: str
    lookback_s: int = 180
    no_data_state: str = "OK"  # the first rule covers a daemon that writes nothing


def _last_value_query(field: str, measurement: str = "daemon") -> str:
    groups = '"unit"' if measurement == "daemon" else '"unit", "asset"'
    return f'SELECT last("{field}") FROM "{measurement}" WHERE $timeFilter GROUP BY {groups}'


_RULES = (
    # Counted over a day, so that a silent unit stays in the answer as a row of zeros. The newest
    # interval may be empty for its first minute, which the pending time covers.
    _AlertRule(
        "silent",
        "The daemon is silent",
        'SELECT count("stale") FROM "daemon" WHERE $timeFilter GROUP BY time(5m), "unit" fill(0)',
        "lt",
        "3m",
        "critical",
        "boilermon has stopped writing to InfluxDB. Check the service and its sink.",
        lookback_s=86400,
        no_data_state="Alerting",
    ),
    _AlertRule(
        "stale",
        "Results are stale",
        _last_value_query("stale"),
        "gt",
        "2m",
        "critical",
        "The daemon runs, but has no new results. Check its sources.",
    ),
    _AlertRule(
        "store",
        "The store cannot be written",
        _last_value_query("store_up"),
        "lt",
        "2m",
        "critical",
        "Results and life counters are not being saved. Check the disk.",
    ),
    _AlertRule(
        "link",
        "A source or sink is down",
        _last_value_query("up", "link"),
        "lt",
        "5m",
        "warning",
        "The link to {{ $labels.asset }} is down.",
    ),
    _AlertRule(
        "alarm",
        "An alarm is unacknowledged",
        _last_value_query("alarms_unacknowledged"),
        "gt",
        "10m",
        "warning",
        "An alarm has been unacknowledged for 10 minutes. Open the console's alarm list.",
    ),
    _AlertRule(
        "tags",
        "An instrument is suspect",
        _last_value_query("tags_bad"),
        "gt",
        "1h",
        "info",
        "A tag has been suspect for an hour. The data quality dashboard names it.",
    ),
)


def build_provisioning() -> dict[str, object]:
    """Return the content of Grafana's provisioning file for the alert rules."""
    group = {"name": "boilermon", "folder": "boilermon", "interval": "1m"}
    return {"apiVersion": 1, "groups": [group | {"rules": [_build_rule(rule) for rule in _RULES]}]}


def _build_rule(rule: _AlertRule) -> dict[str, object]:
    half = expr.ExprTypeThresholdConditionsEvaluator().type(rule.fires_if).params([0.5])
    threshold = expr.TypeThreshold().conditions(
        [expr.ExprTypeThresholdConditions().evaluator(half)]
    )
    steps = [
        alerting.Query("A")
        .datasource_uid(SOURCE.uid)
        .relative_time_range(RelativeTimeRange(rule.lookback_s, 0))
        .model(Query(rule.query, "time_series")),
        _expression("B", expr.TypeReduce().reducer("last").expression("A")),
        _expression("C", threshold.expression("B")),
    ]
    built = (
        alerting.Rule(rule.title)
        .uid(uid(rule.name))
        .queries(steps)
        .condition("C")
        .for_val(rule.pending_for)
        .no_data_state(rule.no_data_state)
        .exec_err_state("Error")
        .labels({"severity": rule.severity})
        .annotations({"summary": "{{ $labels.unit }}: " + rule.summary})
        .build()
    )
    # The SDK builds rules for the HTTP API. In a file, these keys belong to the group.
    return {
        k: v for k, v in built.to_json().items() if k not in ("folderUID", "orgID", "ruleGroup")
    }


def _expression(ref_id: str, model: expr.TypeReduce | expr.TypeThreshold) -> alerting.Query:
    step = alerting.Query(ref_id).datasource_uid(_EXPRESSIONS.uid)
    return step.model(model.ref_id(ref_id).datasource(_EXPRESSIONS))
