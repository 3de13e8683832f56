"""Estimates the load from the median of several meters, so that one failed meter is outvoted."""

import numpy as np

from boilermon.config.plant.boiler import Boiler
from boilermon.monitors.base import Signals
from boilermon.physics.basics import Array

# Rough ratios of any drum boiler: good enough for a vote, and used in no result.
_REHEAT_PER_STEAM = 0.88
_FUEL_HEAT_PER_STEAM_J_KG = 3.1e6
_FLAME_OUT_OXYGEN = 0.17
_FLAME_OUT_FIRING = 0.02


def indicated_load(boiler: Boiler, signals: Signals) -> Array:
    """Return the approximate fraction of rated steam flow: 0 when unfired, NaN with no meter."""
    read, rated_kg_s = signals.read, boiler.rated_steam_flow
    firing = np.full(len(signals.time_s), np.nan)
    if boiler.fuel and boiler.fuel.flow and boiler.fuel.flow.tags:
        heat_w = read(boiler.fuel.flow) * boiler.fuel.as_fired().lhv_j_kg
        firing = heat_w / _FUEL_HEAT_PER_STEAM_J_KG / rated_kg_s
    steam = boiler.main_steam
    flows = [read(steam.flow or steam.check_flow), read(boiler.feedwater.flow)]
    flows.append(read(boiler.cold_reheat.flow) / _REHEAT_PER_STEAM)
    votes = np.sort([firing, *(flow / rated_kg_s for flow in flows)], axis=0)  # NaN sorts last
    upper_median = np.isfinite(votes).sum(axis=0) // 2
    load = np.maximum(np.take_along_axis(votes, upper_median[np.newaxis], axis=0)[0], 0.0)

    # Steam still flows for a while after a trip, so two signs that the flame is out outvote it.
    # One sign may be a failed feeder or a pulled probe, and counts only once the steam has gone.
    oxygen = read(boiler.flue_gas.oxygen)
    signs = (firing < _FLAME_OUT_FIRING).astype(int) + (oxygen > _FLAME_OUT_OXYGEN)
    is_lit = (firing >= _FLAME_OUT_FIRING) | (oxygen <= _FLAME_OUT_OXYGEN)
    is_idle = np.where(signs, ~(load >= boiler.minimum_load), load < _FLAME_OUT_FIRING)
    return np.where((signs == 2) | (is_idle & ~is_lit), 0.0, np.maximum(load, 1e-3))
