"""The turbine and its feed heaters, as far as they affect the boiler.

Each section swallows a flow proportional to p/√T at its inlet (Stodola's law for a large
pressure ratio). Before synchronising, the bypass takes the steam in the same way.
"""

import math

from boilermon.simulator import water
from boilermon.simulator.design import LIVE_STEAM_K, LIVE_STEAM_PA
from boilermon.simulator.dynamics import step_lag

_REHEAT_FRACTION = 0.87  # of the live steam; the rest heats feedwater and seals glands
_BLADING_PA, _HOT_REHEAT_PA, _CONDENSER_PA = 13.0e6, 2.65e6, 5e3  # at full load
_REHEATER_DROP = 0.08  # of the hot reheat pressure
_IDLE = 0.045  # pressures stay at this fraction of full load's when nothing flows
_HP_EFFICIENCY = 0.82
_LP_YIELD = 0.735  # efficiency after the reheater, less what the extractions take
_MIN_FEEDWATER_K = 403.0  # from the deaerator


class Turbine:
    def __init__(self, rated_kg_s: float) -> None:
        self._rated_kg_s = rated_kg_s
        self.hot_reheat_pa = _IDLE * _HOT_REHEAT_PA
        self.feedwater_k = _MIN_FEEDWATER_K
        self.cold_reheat_kg_s = self.cold_reheat_j_kg = self._hp_w = 0.0

    @property
    def cold_reheat_pa(self) -> float:
        return self.hot_reheat_pa * (1 + _REHEATER_DROP)

    @property
    def reheat_spray_k(self) -> float:
        """Feed-pump water, which is as warm as the deaerator."""
        return 0.42 * self.feedwater_k + 228.0

    def inlet_flow_kg_s(self, valve: float, gauge_pa: float, steam_k: float) -> float:
        """A valve opening of one passes the rated flow of rated steam."""
        flow = valve * max(gauge_pa, 0.0) / LIVE_STEAM_PA * math.sqrt(LIVE_STEAM_K / steam_k)
        return flow * self._rated_kg_s

    def expand_live_steam(self, flow_kg_s: float, enthalpy_j_kg: float, steam_k: float) -> None:
        blading_pa = _BLADING_PA * _pressure_ratio(flow_kg_s / self._rated_kg_s, steam_k)
        drop_j_kg = _HP_EFFICIENCY * water.isentropic_drop_j_kg(
            blading_pa, enthalpy_j_kg, min(self.cold_reheat_pa, blading_pa)
        )
        self.cold_reheat_kg_s = _REHEAT_FRACTION * flow_kg_s
        self.cold_reheat_j_kg = enthalpy_j_kg - drop_j_kg
        self._hp_w = flow_kg_s * drop_j_kg

    def power_w(self, hot_reheat_kg_s: float, enthalpy_j_kg: float) -> float:
        drop_j_kg = water.isentropic_drop_j_kg(self.hot_reheat_pa, enthalpy_j_kg, _CONDENSER_PA)
        return self._hp_w + _LP_YIELD * hot_reheat_kg_s * drop_j_kg

    def follow(self, hot_reheat_kg_s: float, steam_k: float, step_s: float) -> None:
        """Reheat pressure follows the flow, and the top feed heater follows that pressure."""
        load = hot_reheat_kg_s / (_REHEAT_FRACTION * self._rated_kg_s)
        pressure_pa = _HOT_REHEAT_PA * _pressure_ratio(load, steam_k)
        self.hot_reheat_pa = step_lag(self.hot_reheat_pa, pressure_pa, 8.0, step_s)
        heated_k = max(water.boiling_k(self.cold_reheat_pa) - 4.0, _MIN_FEEDWATER_K)
        self.feedwater_k = step_lag(self.feedwater_k, heated_k, 240.0, step_s)


def _pressure_ratio(load: float, steam_k: float) -> float:
    return max(load * math.sqrt(steam_k / LIVE_STEAM_K), _IDLE)
