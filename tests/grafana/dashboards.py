"""The committed files, and what Grafana does to a query before it sends it."""

import json
import re

from tests.support import REPOSITORY

FOLDER = REPOSITORY / "grafana"
BOARDS = {
    p.stem: json.loads(p.read_text("utf-8")) for p in sorted(FOLDER.glob("dashboards/*.json"))
}
(_GROUP,) = json.loads((FOLDER / "provisioning/alerting/boilermon.json").read_text("utf-8"))[
    "groups"
]
RULES = _GROUP["rules"]
VARIABLE = re.compile(r"\$\{(\w+)(?::(\w+))?\}")


def find_values(node, key):
    """Return every value under a key, at any depth."""
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    own = [node[key]] if isinstance(node, dict) and key in node else []
    return own + [found for child in children for found in find_values(child, key)]


def list_panels(board):
    """Return the panels that have a query, including those in collapsed rows."""
    return [p for panels in find_values(board, "panels") for p in panels if p["type"] != "row"]


def expand_query(query, variables, start_ms, end_ms, interval="5m"):
    """Expand variables as formatRegistry.ts of grafana/scenes and escapeRegex of @grafana/data
    do; then macros, as Query.Build of Grafana's InfluxDB back end does."""

    def format_variable(match):
        value = {**variables, "__to": str(end_ms)}[match[1]]
        if match[2] is None:
            return value
        assert match[2] == "regex"
        values = [value] if isinstance(value, str) else value
        escaped = [re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", one) for one in values]
        return escaped[0] if len(escaped) == 1 else f"({'|'.join(escaped)})"

    period = f"time >= {start_ms}ms and time <= {end_ms}ms"
    text = VARIABLE.sub(format_variable, query)
    return text.replace("$timeFilter", period).replace("$__interval", interval)
