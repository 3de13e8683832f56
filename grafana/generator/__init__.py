"""Writes the dashboards and the alert rules: `python -m grafana.generator`."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from grafana.generator import alerts, health, life, operation, results

FOLDER = Path(__file__).parent.parent
DEFAULT_CONSOLE = "http://127.0.0.1:8750"

_DASHBOARDS = (
    operation.fleet,
    operation.overview,
    operation.sootblowing,
    health.alarms,
    life.headers,
    life.tubes,
    health.quality,
    results.all_results,
)


def generate_files(console: str = DEFAULT_CONSOLE) -> dict[str, str]:
    """Return the text of each file, by its path under grafana/."""
    boards = [build() for build in _DASHBOARDS]
    files: dict[str, object] = {f"dashboards/{b.name}.json": b.build(console) for b in boards}
    files["provisioning/alerting/boilermon.json"] = alerts.build_provisioning()
    return {
        path: json.dumps(content, cls=JSONEncoder, indent=1, ensure_ascii=False) + "\n"
        for path, content in files.items()
    }
