"""Adds ``cleanliness`` and ``inhibit`` to results that release 44fd553 wrote without them."""

from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from boilermon.core.fields import blower, boiler, furnace, stage
from boilermon.core.fields.blower import Inhibit
from boilermon.core.records import Column, Series, run_length_encode

FURNACE = "furnace"
FURNACE_INPUTS = tuple(field.name for field in (*boiler.PSI, boiler.PSI_CLEAN))
# For each field that a stage has gained, the field that it equals.
STAGE_SOURCES = {new.name: old.name for new, old in zip(stage.CLEANLINESS, stage.XI_U, strict=True)}

BLOCKED_BY, INHIBIT = blower.BLOCKED_BY.name, blower.INHIBIT.name
# The wording of blocked_by in release 44fd553, which stored no id. The first match applies.
_OLD_WORDING = {
    "the boiler is not known to be on load": Inhibit.NOT_ON_LOAD,
    "the boiler has been on load for under *": Inhibit.RECENT_START,
    "the load is below *": Inhibit.LOW_LOAD,
    "the load is changing fast": Inhibit.LOAD_CHANGING,
    "the cleanliness does not rest on good data": Inhibit.BAD_DATA,
    "* is not known to be *": Inhibit.SITE_PERMISSIVE,
    "the minimum interval of *, as it may have run unseen": Inhibit.RUNNING_TAG_GAP,
    "the minimum interval of *": Inhibit.MINIMUM_INTERVAL,
    "* is running": Inhibit.GROUP_RUNNING,
    "it is unknown whether * runs": Inhibit.RUNNING_UNKNOWN,
    "the pause after the last blow": Inhibit.PAUSE,
    "* goes first": Inhibit.QUEUED,
}


def add_stage_cleanliness(series: Series) -> Series:
    """Give a stage its cleanliness, which equals ξ_U. Any other series is returned unchanged."""
    fields = series.fields
    if series.kind != "stage" or stage.CLEANLINESS.value.name in fields:
        return series
    added = {new: fields[old] for new, old in STAGE_SOURCES.items() if old in fields}
    return replace(series, fields={**fields, **added})


def add_blower_inhibit(series: Series) -> Series:
    """Give a blower group its ``inhibit``. Any other series is returned unchanged."""
    fields = series.fields
    if series.kind != "blower" or INHIBIT in fields or BLOCKED_BY not in fields:
        return series
    return replace(series, fields={**fields, INHIBIT: derive_inhibits(fields[BLOCKED_BY])})


def derive_inhibits(blocked_by: Column) -> Column:
    """Return the id of each ``blocked_by`` that release 44fd553 wrote."""
    texts, lengths = run_length_encode(blocked_by)
    return np.repeat(np.array([derive_inhibit(text) for text in texts], dtype=object), lengths)


def derive_inhibit(blocked_by: str) -> str:
    """Return the id of one ``blocked_by`` that release 44fd553 wrote; empty if there is none."""
    ids = (i.value for pattern, i in _OLD_WORDING.items() if fnmatchcase(blocked_by or "", pattern))
    return next(ids, "")


def derive_furnace(series: Series) -> Series | None:
    """Return the furnace's cleanliness, ψ over clean ψ, or None if the series has no ψ."""
    if series.kind != "boiler" or not all(name in series.fields for name in FURNACE_INPUTS):
        return None
    with np.errstate(all="ignore"):
        values = furnace.derive_cleanliness(*(series.fields[name] for name in FURNACE_INPUTS))
    return furnace.FIELDS.publish(FURNACE, series.time_s, values)
