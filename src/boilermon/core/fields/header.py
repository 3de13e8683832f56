"""The results of a thick-walled part: a header, drum or pipe. Tension is positive."""

from boilermon.core.fields.field import FieldTable
from boilermon.core.quantities import (
    FRACTION,
    HOURS,
    STRESS,
    TEMPERATURE,
    TEMPERATURE_DIFFERENCE,
    TEMPERATURE_RATE,
    TEXT,
)

FIELDS = FieldTable("header", "Header")

T_INNER = FIELDS.add(
    "t_inner_c",
    "Inner wall",
    TEMPERATURE,
    "Bore temperature. Points are numbered by rising angle from the top, one under each sensor "
    "position",
    per_point=True,
)
HOOP = FIELDS.add(
    "hoop_mpa",
    "Hoop stress",
    STRESS,
    "At the bore of the unpierced shell, from temperature and pressure. Tension is positive. "
    "Stresses are elastic, even beyond yield",
    per_point=True,
)
AXIAL = FIELDS.add(
    "axial_mpa", "Axial stress", STRESS, "At the bore of the unpierced shell", per_point=True
)
VON_MISES = FIELDS.add(
    "von_mises_mpa",
    "von Mises stress",
    STRESS,
    "At the bore of the unpierced shell",
    per_point=True,
)
T_WALL = FIELDS.add(
    "t_wall_c", "Mean wall", TEMPERATURE, "Mean temperature through the wall, over all points"
)
TOP_BOTTOM = FIELDS.add(
    "top_bottom_k",
    "Top minus bottom",
    TEMPERATURE_DIFFERENCE,
    "Outer surface temperature at the highest point minus that at the lowest",
)
WALL_DIFFERENCE = FIELDS.add(
    "wall_difference_k",
    "Mean wall minus bore",
    TEMPERATURE_DIFFERENCE,
    "At the point where it is largest. Negative while heating",
)
HOLE = FIELDS.add(
    "hole_mpa", "Stress at the hole", STRESS, "Edge stress at the hole with the smallest margin"
)
HOLE_2D = FIELDS.add(
    "hole_2d_mpa",
    "Stress at the hole, 2D",
    STRESS,
    "The largest edge stress when the temperature pattern round the bore is included. For "
    "information: it is not checked against a nozzle model and adds no fatigue usage",
)
TENSION_LIMIT = FIELDS.add(
    "tension_limit_mpa", "Tension limit", STRESS, "Upper limit of `hole_mpa`"
)
COMPRESSION_LIMIT = FIELDS.add(
    "compression_limit_mpa", "Compression limit", STRESS, "Lower limit of `hole_mpa`"
)
MARGIN = FIELDS.add(
    "margin_mpa",
    "Stress margin",
    STRESS,
    "From `hole_mpa` to the nearer limit; negative beyond it. **Watch this during a start**",
)
RATE = FIELDS.add(
    "rate_k_min",
    "Ramp rate",
    TEMPERATURE_RATE,
    "The steady ramp that would give the present `wall_difference_k`",
)
HEATING_LIMIT = FIELDS.add(
    "heating_limit_k_min",
    "Heating limit",
    TEMPERATURE_RATE,
    "The long heating ramp that would just reach a stress limit at the present pressure. Advice "
    "only: a thermal shock is worse",
)
COOLING_LIMIT = FIELDS.add(
    "cooling_limit_k_min",
    "Cooling limit",
    TEMPERATURE_RATE,
    "The long cooling ramp that would just reach a stress limit at the present pressure",
)
FATIGUE_USAGE = FIELDS.add(
    "fatigue_usage",
    "Fatigue used",
    FRACTION,
    "Life used by closed cycles at the worst hole, including `initial_usage`",
    decimals=3,
)
FATIGUE_RESIDUE = FIELDS.add(
    "fatigue_residue",
    "Fatigue of open cycles",
    FRACTION,
    "What the open cycles would add as half cycles. The largest stress range so far is always "
    "here, and not in `total_usage`",
    decimals=3,
)
CREEP_USAGE = FIELDS.add(
    "creep_usage",
    "Creep used",
    FRACTION,
    "Life used by creep, including `initial_usage`",
    decimals=3,
)
TOTAL_USAGE = FIELDS.add(
    "total_usage", "Life used", FRACTION, "`fatigue_usage` plus `creep_usage`", decimals=3
)
UNOBSERVED = FIELDS.add(
    "unobserved_h",
    "Unobserved",
    HOURS,
    "Hours in data gaps, or without wall temperature or pressure",
)
CREEP_EXTRAPOLATED = FIELDS.add(
    "creep_extrapolated_h",
    "Beyond the creep data",
    HOURS,
    "Hours beyond the rupture data at a rate above 1 % in 100,000 h. For a steel with no creep "
    "curve, hours above 380 °C; after any such hour its creep usage is unknown",
)
REMAINING_LIFE = FIELDS.add(
    "remaining_life_h",
    "Life left",
    HOURS,
    "Calendar hours at the mean rate of use so far, after `fatigue_residue`, with unobserved "
    "hours charged at that rate. Needs 24 observed hours; at most 1,000,000 h",
    significant_digits=2,
)
QUALITY = FIELDS.add(
    "quality",
    "Quality",
    TEXT,
    "`good`; `estimated` (forward estimate from the fluid, or a sensor excluded); `uncertain` "
    "(coarse sampling, too few later readings, or the lowest or most sensors excluded); "
    "`withheld`",
)
REASON = FIELDS.add("reason", "Reason", TEXT, "Why the quality is not `good`")
