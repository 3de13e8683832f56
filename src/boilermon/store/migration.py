"""Adds ``cleanliness`` to results that release 44fd553 wrote without it."""

from dataclasses import replace

import numpy as np

from boilermon.core.fields import boiler, furnace, stage
from boilermon.core.records import Quality, Series

FURNACE = "furnace"
FURNACE_INPUTS = tuple(field.name for field in (*boiler.PSI, boiler.PSI_CLEAN))
# For each field that a stage has gained, the field that it equals.
STAGE_SOURCES = {new.name: old.name for new, old in zip(stage.CLEANLINESS, stage.XI_U, strict=True)}
_NO_CLEAN_PSI = "clean ψ is not known; it needs a baseline from `boilermon calibrate`"


def add_stage_cleanliness(series: Series) -> Series:
    """Give a stage its cleanliness, which equals ξ_U. Any other series is returned unchanged."""
    fields = series.fields
    if series.kind != "stage" or stage.CLEANLINESS.value.name in fields:
        return series
    added = {new: fields[old] for new, old in STAGE_SOURCES.items() if old in fields}
    return replace(series, fields={**fields, **added})


def derive_furnace(series: Series) -> Series | None:
    """Return the furnace's cleanliness, ψ over clean ψ, or None if the series has no ψ."""
    if series.kind != "boiler" or not all(name in series.fields for name in FURNACE_INPUTS):
        return None
    psi, u95, quality, reason, psi_clean = (series.fields[name] for name in FURNACE_INPUTS)
    lacks_clean = np.isfinite(psi) & np.isnan(psi_clean)
    quality, reason = quality.copy(), reason.copy()
    quality[lacks_clean], reason[lacks_clean] = Quality.WITHHELD.value, _NO_CLEAN_PSI
    with np.errstate(all="ignore"):
        columns = (psi / psi_clean, u95 / psi_clean, quality, reason)
    values = dict(zip(furnace.CLEANLINESS, columns, strict=True))
    return furnace.FIELDS.publish(FURNACE, series.time_s, values)
