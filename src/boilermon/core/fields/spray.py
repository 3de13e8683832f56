"""The results of a spray attemperator."""

from boilermon.core.fields.field import FieldTable
from boilermon.core.quantities import MASS_FLOW

FIELDS = FieldTable("spray", "Spray")

FLOW = FIELDS.add(
    "flow_kg_s",
    "Spray flow",
    MASS_FLOW,
    "Spray water, reconciled with the temperatures around the attemperator",
)
