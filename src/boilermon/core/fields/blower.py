"""The results of a sootblower group."""

from enum import StrEnum

from boilermon.core.fields.field import FieldTable
from boilermon.core.quantities import FLAG, FRACTION, HEAT, HOURLY_RATE, HOURS, MASS, POINTS, TEXT


class Inhibit(StrEnum):
    """The stable id of a condition that blocks a blow, in order of precedence."""

    NOT_ON_LOAD = "not_on_load"
    RECENT_START = "recent_start"
    LOW_LOAD = "low_load"
    LOAD_CHANGING = "load_changing"
    BAD_DATA = "bad_data"
    SITE_PERMISSIVE = "site_permissive"
    MINIMUM_INTERVAL = "minimum_interval"
    RUNNING_TAG_GAP = "running_tag_gap"  # the minimum interval, counted from a gap in the tag
    GROUP_RUNNING = "group_running"
    RUNNING_UNKNOWN = "running_unknown"
    PAUSE = "pause"
    QUEUED = "queued"  # wanted and permitted, but a group earlier in the gas path is too


FIELDS = FieldTable("blower", "Blower group")

WANTED = FIELDS.add("wanted", "Blow wanted", FLAG, "1 while the policy calls for a blow")
GO = FIELDS.add(
    "go",
    "Blow permitted now",
    FLAG,
    "1 while a blow is wanted, all permissives hold and no other group comes first",
)
RUNNING = FIELDS.add(
    "running", "Running", FLAG, "1 while the group runs; empty while that is unknown"
)
CAN_JUDGE = FIELDS.add(
    "can_judge",
    "Cleanliness data are good",
    FLAG,
    "0 while the cleanliness is unknown or depends on a bad tag",
)
DUE_IN = FIELDS.add(
    "due_in_h",
    "Due in",
    HOURS,
    "Time to the next blow at the present fouling rate; empty beyond the maximum interval",
    decimals=1,
)
BLOCKED_BY = FIELDS.add(
    "blocked_by",
    "Blocked by",
    TEXT,
    "The first permissive that does not hold, in words. Programs should read `inhibit`",
)
REASON = FIELDS.add("reason", "Reason", TEXT, "Why a blow is wanted or not")
FOULING_RATE = FIELDS.add(
    "fouling_per_h", "Fouling rate", HOURLY_RATE, "Growth of −ln(cleanliness)"
)
RECOVERY = FIELDS.add(
    "recovery", "Recovery", FRACTION, "The fraction of the deposit that one blow removes"
)
COST = FIELDS.add("cost_gj", "Cost of a blow", HEAT, "Steam and wear of one blow, as fuel heat")
LAST_STEAM = FIELDS.add(
    "last_steam_kg", "Steam of the last blow", MASS, "Steam that the last scored blow used"
)
LAST_GAIN = FIELDS.add(
    "last_gain",
    "Gain of the last blow",
    POINTS,
    "Cleanliness that the last scored blow gained",
    decimals=1,
)
INHIBIT = FIELDS.add(
    "inhibit",
    "Inhibit",
    TEXT,
    "The stable id of `blocked_by`: " + ", ".join(f"`{inhibit}`" for inhibit in Inhibit),
)
