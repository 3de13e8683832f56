"""The results of the boiler as a whole."""

from boilermon.core.fields.field import FieldTable
from boilermon.core.quantities import (
    DRAUGHT,
    FRACTION,
    HEAT_FLOW,
    HEATING_VALUE,
    MASS_FLOW,
    POINTS,
    RATIO,
    TEMPERATURE,
    TEMPERATURE_DIFFERENCE,
    TEXT,
    THERMAL_RESISTANCE,
)

FIELDS = FieldTable("boiler", "Boiler")

STATE = FIELDS.add(
    "state",
    "Operating state",
    TEXT,
    "`off` (not fired), `starting` (fired below the minimum load, also on the way down), "
    "`moving`, `steady` or `unknown`. `steady` needs 10 min of constant load, drum pressure and "
    "O2, with no blower running",
)
LOAD = FIELDS.add(
    "load",
    "Load",
    FRACTION,
    "Main steam flow over its rating. Only approximate below the minimum load",
)
PSI = FIELDS.add_graded(
    "psi",
    "Waterwall efficiency ψ",
    "The fraction of the flame's radiation that the furnace walls absorb",
    RATIO,
    decimals=3,
)
PSI_CLEAN = FIELDS.add(
    "psi_clean", "Clean ψ", RATIO, "ψ of the clean furnace at this load and excess air", decimals=3
)
ZETA = FIELDS.add("zeta", "Wall fouling factor ζ", RATIO, "ψ divided by `shape_factor`", decimals=3)
T_FURNACE_EXIT = FIELDS.add(
    "t_furnace_exit_c",
    "Furnace exit gas",
    TEMPERATURE,
    "Gas entering the first stage, from the furnace equation at the published ψ",
)
T_FURNACE_EXIT_CHECK = FIELDS.add(
    "t_furnace_exit_check_c",
    "Furnace exit gas, cross-check",
    TEMPERATURE,
    "Furnace exit temperature, calculated back through the stages from a measured gas temperature",
)
EFFICIENCY = FIELDS.add_graded(
    "efficiency",
    "Efficiency, LHV",
    "Boiler efficiency by the loss method, on the lower heating value",
    decimals=1,
)
EFFICIENCY_HHV = FIELDS.add(
    "efficiency_hhv",
    "Efficiency, HHV",
    FRACTION,
    "Boiler efficiency on the higher heating value",
    decimals=1,
)
LOSS_STACK = FIELDS.add(
    "loss_stack",
    "Stack loss",
    FRACTION,
    "Heat in the flue gas, net of the heat that air and fuel bring in. The five `loss_` results "
    "are fractions of LHV and add up to 1 − `efficiency`",
    decimals=2,
)
LOSS_UNBURNT = FIELDS.add(
    "loss_unburnt", "Unburnt fuel loss", FRACTION, "Unburnt carbon in the ash", decimals=2
)
LOSS_HOPPER = FIELDS.add(
    "loss_hopper",
    "Ash hopper loss",
    FRACTION,
    "Heat that leaves through the furnace hopper",
    decimals=2,
)
LOSS_OTHER = FIELDS.add(
    "loss_other", "Other losses", FRACTION, "The allowance that the config states", decimals=2
)
LOSS_RADIATION = FIELDS.add(
    "loss_radiation",
    "Radiation loss",
    FRACTION,
    "Radiation and convection from the casing",
    decimals=2,
)
HHV_LOSS_DRY_GAS = FIELDS.add(
    "hhv_loss_dry_gas",
    "Dry gas loss, HHV",
    FRACTION,
    "Heat in the dry flue gas. The four `hhv_loss_` results itemise the stack loss as test sheets"
    " do: fractions of HHV, above 25 °C, with no credits",
    decimals=2,
)
HHV_LOSS_FUEL_MOISTURE = FIELDS.add(
    "hhv_loss_fuel_moisture",
    "Fuel moisture loss, HHV",
    FRACTION,
    "Heat in the vapour from the fuel's moisture",
    decimals=2,
)
HHV_LOSS_HYDROGEN_WATER = FIELDS.add(
    "hhv_loss_hydrogen_water",
    "Hydrogen loss, HHV",
    FRACTION,
    "Heat in the vapour from the fuel's hydrogen",
    decimals=2,
)
HHV_LOSS_AIR_MOISTURE = FIELDS.add(
    "hhv_loss_air_moisture",
    "Air moisture loss, HHV",
    FRACTION,
    "Heat in the vapour that came in with the air",
    decimals=2,
)
EFFICIENCY_LOST = FIELDS.add(
    "efficiency_lost",
    "Lost to fouling",
    POINTS,
    "Efficiency of the clean boiler at the same load, excess air and inlet air, minus the present"
    " efficiency. It leaves out the turbine's loss from more reheat spray",
)
FUEL_LOST = FIELDS.add(
    "fuel_lost_kg_s",
    "Fuel lost to fouling",
    MASS_FLOW,
    "The extra fuel that `efficiency_lost` costs",
    decimals=2,
)
T_STACK_CORRECTED = FIELDS.add(
    "t_stack_corrected_c",
    "Stack gas, corrected",
    TEMPERATURE,
    "Stack temperature without the air heater's leakage",
)
AIR_LEAKAGE = FIELDS.add(
    "air_leakage", "Air heater leakage", FRACTION, "Leakage air over the furnace's air", decimals=1
)
EXCESS_AIR = FIELDS.add("excess_air", "Excess air ratio", RATIO, "λ: 1.2 means 20 % excess air")
FUEL_FLOW = FIELDS.add("fuel_flow_kg_s", "Fuel flow", MASS_FLOW, "Fuel being burnt, as fired")
FUEL_LHV = FIELDS.add(
    "fuel_lhv_mj_kg",
    "Fuel LHV",
    HEATING_VALUE,
    "Lower heating value as stated, corrected from the feeders and the balances",
)
FUEL_MOISTURE = FIELDS.add(
    "fuel_moisture",
    "Fuel moisture",
    FRACTION,
    "Moisture as fired, corrected from the feeders and the balances",
    decimals=1,
)
FUEL_ASH = FIELDS.add(
    "fuel_ash",
    "Fuel ash",
    FRACTION,
    "Ash as fired, corrected from the feeders and the balances",
    decimals=1,
)
GAS_FLOW = FIELDS.add("gas_flow_kg_s", "Flue gas flow", MASS_FLOW, "Flue gas before the air heater")
Q_USEFUL = FIELDS.add("q_useful_mw", "Useful heat", HEAT_FLOW, "Heat given to all water and steam")
Q_EVAPORATOR = FIELDS.add(
    "q_evaporator_mw", "Evaporator duty", HEAT_FLOW, "Heat given to the evaporator"
)
DP_GAS = FIELDS.add("dp_gas_pa", "Draught loss", DRAUGHT, "Gas-side pressure drop")
DP_RATIO = FIELDS.add(
    "dp_ratio", "Draught loss over clean", RATIO, "Gas-side pressure drop over its clean value"
)
DEPOSIT_RESISTANCE = FIELDS.add(
    "deposit_resistance_m2k_kw",
    "Wall deposit resistance",
    THERMAL_RESISTANCE,
    "Surface temperature of the deposit minus the saturation temperature, over the absorbed heat "
    "flux. Plaza (2013) gives 2.5 for a wall that is clean in service and 5.5 for one covered in "
    "slag. Needs `[deposit]`",
)
T_DEPOSIT_SURFACE = FIELDS.add(
    "t_deposit_surface_c",
    "Slag surface",
    TEMPERATURE,
    "Mean surface temperature of the wall deposit. It has the quality of `psi`",
)
ASH_SOFTENING_MARGIN = FIELDS.add(
    "ash_softening_margin_k",
    "Softening margin",
    TEMPERATURE_DIFFERENCE,
    "Ash softening temperature minus `t_deposit_surface_c`",
)
DEPOSIT_REASON = FIELDS.add(
    "deposit_reason", "Wall deposit: reason", TEXT, "Why any of the three deposit results is empty"
)
