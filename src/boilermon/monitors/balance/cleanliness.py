"""The quantities that fouling changes, and what their clean values depend on."""

import numpy as np

from boilermon.monitors.balance.firing import last_gas_temperature
from boilermon.monitors.balance.solution import Observation, Solution, Term
from boilermon.physics.combustion.fuel import REFERENCE_K

PSI, STACK, PRESSURE_DROP = "ln_psi", "stack_k", "ln_gas_pressure_drop"
LOWER_WHEN_CLEAN = (STACK, PRESSURE_DROP)

_EQUAL_RADIATION_K = 1250.0  # where a bank takes about as much by radiation as by convection
_STACK_PER_AIR = 0.6  # K of stack temperature per K of inlet air, in a usual air heater


def conductance_key(stage: str) -> str:
    return f"{stage}.ln_ua"


def duty_key(stage: str) -> str:
    return f"{stage}.ln_duty"


def gas_temperature_key(stage: str) -> str:
    return f"{stage}.ln_gas_temperature"


def fouling_signs(s: Solution) -> dict[str, Observation]:
    boiler, read = s.boiler, s.rows.read
    gas_flow = np.log(s.gas_kg_s / boiler.rated_steam_flow)
    warm_air_k = read(boiler.air.temperature) - REFERENCE_K if boiler.air_heater else 0.0
    stack_k = s.firing.stack_k - _STACK_PER_AIR * warm_air_k
    volume = np.log((s.gas.exit_k + read(last_gas_temperature(boiler))) / 2000)
    signs = {
        PSI: Observation(np.log(s.gas.psi), {**s.by_load(0.1), **s.by_excess_air(0.3)}),
        STACK: Observation(stack_k, {**s.by_load(50.0), **s.by_excess_air(50.0)}),
        PRESSURE_DROP: Observation(
            np.log(read(boiler.flue_gas.pressure_drop)),
            {
                "ln_gas_flow": Term(gas_flow, 0.2, 1.85),
                "ln_gas_temperature": Term(volume, 0.05, 1.0),
                **s.by_load(0.1),
            },
        ),
    }
    stages = s.water.stages
    for name, bank in s.gas.banks.items():
        # Gas flow and temperature move together, so data alone cannot part their exponents.
        # Convection goes with flow^0.6 T^0.35, and radiation with about T² once the fall in
        # emissivity is counted. Hotter banks are also pitched wider, so its share rises steeply.
        # The load terms take up what a thermocouple's offset does to U at part load.
        gas_k = (bank.gas_in_k + bank.gas_out_k) / 2
        usual_k = np.median(np.append(gas_k[np.isfinite(gas_k)], _EQUAL_RADIATION_K))
        radiant = float(1 / (1 + (_EQUAL_RADIATION_K / usual_k) ** 5))
        terms = {
            "ln_gas_flow": Term(gas_flow, 0.05, 0.6 * (1 - radiant)),
            "ln_gas_temperature": Term(
                np.log(gas_k / 1000), 0.03 + 0.3 * radiant**2, 0.35 + 1.65 * radiant
            ),
            **s.by_load(0.03 * (1 - radiant) ** 3),
            "stored_share": Term(stages[name].storing_w / stages[name].duty_w, 0.2),
        }
        signs[conductance_key(name)] = Observation(np.log(bank.conductance_w_k), terms)
        by_duty = {**s.by_load(0.3), **s.by_excess_air(0.3)}
        signs[gas_temperature_key(name)] = Observation(np.log(gas_k / 1000), by_duty)
        terms = {**s.by_load(0.5, expected=1.1), **s.by_excess_air(0.7)}
        signs[duty_key(name)] = Observation(np.log(stages[name].duty_w), terms)
    return signs
