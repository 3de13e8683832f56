"""The output of a run: the tags, and the true values to score a monitor against."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boilermon.config import Config
from boilermon.core.records import Block
from boilermon.physics.basics import ZERO_CELSIUS_K, Array
from boilermon.simulator.design import require
from boilermon.simulator.plant import settle_plant
from boilermon.simulator.surroundings import reference_conditions

_LOADS, _EXCESS_AIRS = (0.4, 0.55, 0.7, 0.85, 1.0), (1.15, 1.35, 1.65)
_clean_duties_w: dict[str, Array] = {}  # by boiler: they take a second or two to work out


@dataclass(frozen=True)
class Recording:
    config: Config
    block: Block
    values: Mapping[str, Array]  # every true value in SI, those behind the tags among them

    @cached_property
    def truth(self) -> dict[str, Array]:
        """Instantaneous values, named and scaled as in results.csv, with `online` and `steady`."""
        values = self.values
        is_online = values["online"] > 0
        truth = {
            "psi": values["psi"],
            "t_furnace_exit_c": values["furnace_exit_temp"] - ZERO_CELSIUS_K,
            "q_evaporator_mw": values["evaporator_heat"] / 1e6,
            "fuel_flow_kg_s": values["fuel_flow"],
            "fuel_lhv_mj_kg": values["fuel_lhv"] / 1e6,
            "fuel_moisture": values["fuel_moisture"],
            "excess_air": np.where(is_online, values["excess_air"], np.nan),
            "efficiency": 1
            - values["lost_heat"] / np.where(is_online, values["fired_heat"], np.nan),
            "blowing_steam_kg_s": values["blowing_steam_flow"],
        }
        stages = require(self.config.boiler, "[boiler]").paths.gas
        clean_w = _clean_duty_w(self.config, values["load"], truth["excess_air"])
        for stage, stage_clean_w in zip(stages, clean_w.T, strict=True):
            truth[f"{stage}.q_mw"] = values[f"{stage}_heat"] / 1e6
            truth[f"{stage}.xi"] = values[f"{stage}_heat"] / stage_clean_w
            truth[f"{stage}.xi_u"] = values[f"{stage}_cleanliness"]
        flags = {"online": values["online"], "steady": values["steady"]}
        return truth | flags | {"sensor_fault": np.zeros(len(self.block))}


def _clean_duty_w(config: Config, load: Array, excess_air: Array) -> Array:
    """Return each stage's duty in the steady, clean boiler: the denominator of ξ."""
    from scipy.interpolate import RegularGridInterpolator  # slow to import; the demo does without

    boiler = require(config.boiler, "[boiler]")
    if (key := repr(boiler)) not in _clean_duties_w:
        plants = [
            [settle_plant(config, reference_conditions(boiler, x, air)) for air in _EXCESS_AIRS]
            for x in _LOADS
        ]
        _clean_duties_w[key] = np.array(
            [[[bank.duty_w for bank in plant.banks.values()] for plant in row] for row in plants]
        )
    table = RegularGridInterpolator(
        (_LOADS, _EXCESS_AIRS), _clean_duties_w[key], bounds_error=False, fill_value=None
    )
    return np.asarray(table((load, excess_air)))
