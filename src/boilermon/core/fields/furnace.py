"""The results of the furnace as a heating surface. Its ψ is a result of the boiler."""

from boilermon.core.fields.field import FieldTable

FIELDS = FieldTable("furnace", "Furnace")

CLEANLINESS = FIELDS.add_graded(
    "cleanliness", "Cleanliness", "`psi` over `psi_clean`: 1 is as clean as at calibration"
)
