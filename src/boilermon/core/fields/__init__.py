"""The result registry: the name, label, quantity and meaning of every published result.

To add a result, declare it in the module of its asset kind, and return its SI values from the
monitor that calculates it. Result files, InfluxDB, metrics, the console, the report, Grafana and
the manual all read the declaration.
"""

from boilermon.core.fields import blower, boiler, furnace, header, spray, stage, tube
from boilermon.core.fields.field import Field, FieldTable, GradedField, at_point
from boilermon.core.records import AssetKind

__all__ = ["TABLES", "Field", "FieldTable", "GradedField", "at_point", "find_field"]

TABLES: dict[AssetKind, FieldTable] = {
    module.FIELDS.kind: module.FIELDS
    for module in (boiler, furnace, stage, spray, blower, header, tube)
}


def find_field(kind: AssetKind, name: str) -> Field | None:
    """Return the declaration of a published field, or None if this release has no such result."""
    return TABLES[kind].find(name) if kind in TABLES else None
