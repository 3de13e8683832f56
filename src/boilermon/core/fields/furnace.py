"""The results of the furnace as a heating surface. Its ψ is a result of the boiler."""

import numpy as np

from boilermon.core.fields.field import Field, FieldTable
from boilermon.core.records import Column, Quality

FIELDS = FieldTable("furnace", "Furnace")

CLEANLINESS = FIELDS.add_graded(
    "cleanliness", "Cleanliness", "`psi` over `psi_clean`: 1 is as clean as at calibration"
)

_NO_CLEAN_PSI = "clean ψ is not known; it needs a baseline from `boilermon calibrate`"


def derive_cleanliness(
    psi: Column, u95: Column, quality: Column, reason: Column, psi_clean: Column
) -> dict[Field, Column]:
    """Return the furnace's cleanliness and its companions, from those of ψ and from clean ψ."""
    if (lacks_clean := np.isfinite(psi) & np.isnan(psi_clean)).any():
        quality, reason = quality.copy(), reason.copy()
        quality[lacks_clean], reason[lacks_clean] = Quality.WITHHELD.value, _NO_CLEAN_PSI
    columns = (psi / psi_clean, u95 / psi_clean, quality, reason)
    return dict(zip(CLEANLINESS, columns, strict=True))
