"""The wording of each inhibit, and the choice of the one to report on each row."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from boilermon.core.fields.blower import Inhibit
from boilermon.core.messages import Message
from boilermon.core.records import Column
from boilermon.physics.basics import Mask

# Each completes "Waits: ..." and "Blocked by: ...".
_TEMPLATES = {
    Inhibit.NOT_ON_LOAD: "the boiler is not known to be on load",
    Inhibit.RECENT_START: "the boiler has been on load for less than {delay_s:duration}",
    Inhibit.LOW_LOAD: "the load is below {minimum_load:fraction}",
    Inhibit.LOAD_CHANGING: "the load is changing fast",
    Inhibit.BAD_DATA: "the cleanliness is unknown or depends on a bad tag",
    Inhibit.SITE_PERMISSIVE: "{condition}",
    Inhibit.MINIMUM_INTERVAL: "the minimum interval of {interval_s:duration} has not passed",
    Inhibit.RUNNING_TAG_GAP: (
        "the minimum interval of {interval_s:duration} has not passed since a gap in the "
        "group's running signal"
    ),
    Inhibit.GROUP_RUNNING: "{group:group} is running",
    Inhibit.RUNNING_UNKNOWN: "the running signal of {group:group} is missing or bad",
    Inhibit.PAUSE: "the pause of {pause_s:duration} after the last blow has not passed",
    Inhibit.QUEUED: "{group:group} goes first",
}


@cache
def describe_inhibit(inhibit: Inhibit, **values: float | str) -> Message:
    """Word an inhibit. The values come from the config, so there are few to cache."""
    return Message(_TEMPLATES[inhibit], **values)


class InhibitedRows(NamedTuple):
    """One inhibit, its wording, and the rows on which it applies."""

    applies: Mask
    inhibit: Inhibit
    message: Message


def inhibit_where(applies: Mask, inhibit: Inhibit, **values: float | str) -> InhibitedRows:
    """Apply an inhibit to some rows. ``values`` fill in its wording."""
    return InhibitedRows(applies, inhibit, describe_inhibit(inhibit, **values))


def any_inhibit(inhibits: Sequence[InhibitedRows]) -> Mask:
    """Mark the rows on which at least one of the inhibits applies."""
    return np.asarray(np.any([entry.applies for entry in inhibits], axis=0))


def first_inhibit(inhibits: Sequence[InhibitedRows]) -> tuple[Column, Column]:
    """Return the id and the wording of the first inhibit on each row; empty where none applies."""
    masks, ids, messages = zip(*inhibits, strict=True)
    first = np.argmax([*masks, np.ones(len(masks[0]), dtype=bool)], axis=0)
    return (
        np.array([*map(str, ids), ""], dtype=object)[first],
        np.array([*messages, ""], dtype=object)[first],
    )
