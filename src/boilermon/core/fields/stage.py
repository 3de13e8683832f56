"""The results of a stage: a superheater, reheater or economiser bank."""

from boilermon.core.fields.field import FieldTable
from boilermon.core.quantities import (
    HEAT_FLOW,
    HEAT_TRANSFER_COEFFICIENT,
    MASS_FLOW,
    PRESSURE,
    RATIO,
    TEMPERATURE,
)

FIELDS = FieldTable("stage", "Stage")

DUTY = FIELDS.add(
    "q_mw",
    "Duty",
    HEAT_FLOW,
    "Heat that the gas gives to the stage, including heat that its metal stores",
)
XI = FIELDS.add(
    "xi",
    "Duty ratio ξ",
    RATIO,
    "Duty over clean duty at the same load and excess air. It can exceed 1 in a fouled stage, "
    "when fouling upstream sends it hotter gas",
)
XI_U = FIELDS.add_graded(
    "xi_u", "U ratio ξ_U", "U over clean U at the same gas flow and gas temperature", RATIO
)
U = FIELDS.add(
    "u_w_m2k",
    "Overall coefficient U",
    HEAT_TRANSFER_COEFFICIENT,
    "Overall heat transfer coefficient",
)
T_GAS_IN = FIELDS.add("t_gas_in_c", "Gas inlet", TEMPERATURE, "Gas entering the stage")
T_GAS_OUT = FIELDS.add("t_gas_out_c", "Gas outlet", TEMPERATURE, "Gas leaving the stage")
T_STEAM_IN = FIELDS.add(
    "t_steam_in_c", "Steam inlet", TEMPERATURE, "Steam entering the stage; water in an economiser"
)
T_STEAM_OUT = FIELDS.add(
    "t_steam_out_c", "Steam outlet", TEMPERATURE, "Steam leaving the stage; water in an economiser"
)
FLOW = FIELDS.add("flow_kg_s", "Steam flow", MASS_FLOW, "Steam or water through the stage")
MEAN_PRESSURE = FIELDS.add(
    "pressure_mpa", "Steam pressure", PRESSURE, "Mean absolute pressure in the stage"
)
CLEANLINESS = FIELDS.add_graded(
    "cleanliness",
    "Cleanliness",
    "Equal to `xi_u`, under the name that every surface shares. **Decide on this result**, not on"
    " `xi`",
)
