"""The results of a monitored tube."""

from boilermon.core.fields.field import FieldTable
from boilermon.core.quantities import (
    CORROSION_RATE,
    FRACTION,
    HARDNESS,
    HEAT_FLUX,
    HOURS,
    STRESS,
    TEMPERATURE,
    TEMPERATURE_DIFFERENCE,
    TEXT,
    THICKNESS,
)

FIELDS = FieldTable("tube", "Tube")

T_METAL = FIELDS.add(
    "t_metal_c",
    "Metal temperature",
    TEMPERATURE,
    "Mid-wall temperature, at which damage is accumulated",
)
T_OUTER = FIELDS.add(
    "t_outer_c", "Outer metal", TEMPERATURE, "Metal temperature at the outer surface"
)
T_DEPOSIT = FIELDS.add(
    "t_deposit_c",
    "Deposit surface",
    TEMPERATURE,
    "Surface temperature of the deposit, from the stage's cleanliness",
)
T_BIAS = FIELDS.add(
    "t_bias_k",
    "Survey correction",
    TEMPERATURE_DIFFERENCE,
    "The part of `t_metal_c` that an oxide survey has added",
)
FLUX = FIELDS.add("heat_flux_kw_m2", "Heat flux", HEAT_FLUX, "Heat flux into the tube")
OXIDE = FIELDS.add("oxide_mm", "Oxide", THICKNESS, "Steam-side oxide thickness, updated every 3 h")
HARDNESS_HV = FIELDS.add(
    "hardness_hv",
    "Hardness",
    HARDNESS,
    "An indicator of thermal ageing, for T12 and T22 only; updated every 3 h",
)
CORROSION = FIELDS.add(
    "corrosion_nm_h", "Corrosion rate", CORROSION_RATE, "Present rate of fireside metal loss"
)
CORROSION_SEVERITY = FIELDS.add(
    "corrosion_severity",
    "Corrosion severity",
    TEXT,
    "`normal` below 25 nm/h, `significant` below 50, `serious` below 100, `very_serious` below "
    "200, else `catastrophic`",
)
WALL = FIELDS.add("wall_mm", "Wall", THICKNESS, "Remaining wall thickness, updated every 3 h")
MINIMUM_WALL = FIELDS.add(
    "minimum_wall_mm",
    "Minimum wall",
    THICKNESS,
    "By the design rule that Lim (2013) quotes from ASME, at the present temperature and "
    "pressure. A check, not a limit of life",
)
HOOP = FIELDS.add("hoop_mpa", "Hoop stress", STRESS, "At the mean diameter of the sound metal")
ALLOWABLE = FIELDS.add(
    "allowable_mpa",
    "Allowable stress",
    STRESS,
    "The steel's design stress at the present temperature",
)
CREEP_DAMAGE = FIELDS.add(
    "creep_damage",
    "Creep used",
    FRACTION,
    "Life fraction on the mean rupture curve; the life is used up at 1. It falls only after a "
    "replacement, a confirmed survey, a withdrawn journal entry or a change to `service`",
    decimals=1,
)
CREEP_DAMAGE_HIGH = FIELDS.add(
    "creep_damage_high",
    "Creep used, minimum curve",
    FRACTION,
    "Life fraction on the minimum rupture curve",
    decimals=1,
)
CREEP_DAMAGE_EXTRAPOLATED = FIELDS.add(
    "creep_damage_extrapolated",
    "Creep used beyond the data",
    FRACTION,
    "The part of `creep_damage` accumulated beyond the data of the rupture curve",
    decimals=1,
)
REMAINING_LIFE = FIELDS.add(
    "remaining_life_h",
    "Life left",
    HOURS,
    "Operating hours left on the mean rupture curve",
    significant_digits=2,
)
REMAINING_LIFE_LOW = FIELDS.add(
    "remaining_life_low_h",
    "Life left, minimum curve",
    HOURS,
    "Operating hours left on the minimum rupture curve",
    significant_digits=2,
)
LIFE_LIMIT = FIELDS.add(
    "life_limit",
    "Life limited by",
    TEXT,
    "`creep`, `wall`, `horizon` (neither within 500,000 h) or `not_covered`",
)
OPERATING = FIELDS.add("operating_h", "In service", HOURS, "Operating hours")
UNOBSERVED = FIELDS.add("unobserved_h", "Unobserved", HOURS, "Hours without good data")
EXTRAPOLATED = FIELDS.add(
    "extrapolated_h", "Beyond the creep data", HOURS, "Hours beyond the data of the rupture curve"
)
FLAGS = FIELDS.add("flags", "Flags", TEXT, "The flags that apply, separated by spaces")
