"""From the measured ψ to the wall deposit's resistance and temperature, and the ash's margin.

Each row stands on the balance's results for that row alone, so there is nothing to remember.
"""

import numpy as np

from boilermon.config.plant.boiler import Boiler
from boilermon.config.plant.deposit import Deposit
from boilermon.config.plant.fuel import CofiredFuel
from boilermon.core.records import Capability, Output, Series
from boilermon.monitors.base import Monitor, Signals, State
from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Value
from boilermon.physics.fluids.steam import saturation_temperature_k
from boilermon.physics.heat_transfer.wall_deposit import resistance_m2k_w, surface_temperature_k

_LEAST_SHARE = 0.005  # of the mass fired; a stopped feeder's tag seldom reads exactly zero
# The first that applies is given.
_REASONS = np.array(
    [
        "ψ or the furnace's heat is not known",
        "inconsistent: no deposit of this emissivity gives so high a ψ",
        "the drum pressure is not known",
        "the softening temperature of the fuel being fired is not known",
        "",
    ],
    dtype=object,
)


class DepositMonitor(Monitor):
    key = "deposit"

    def __init__(self, deposit: Deposit, boiler: Boiler) -> None:
        self._deposit, self._boiler = deposit, boiler
        self._radiant = {n: s.furnace_share for n, s in boiler.stages.items() if s.furnace_share}
        self._cofired = boiler.fuel.cofired if boiler.fuel else {}
        self._tested_s = np.array([test.since.timestamp() for test in deposit.analyses])
        tested_k = (test.ash_softening for test in deposit.analyses)
        self._softening_k = np.array([deposit.ash_softening or np.nan, *tested_k])

    def step(self, signals: Signals, upstream: Output) -> Output:
        psi, heat_mw = _result(upstream, "boiler", "zeta"), self._furnace_heat_mw(upstream)
        absorbed_w_m2 = 1e6 * heat_mw / (self._boiler.furnace.wall_area or np.nan)
        is_known = (psi > 0) & (absorbed_w_m2 > 0)
        surface_k = surface_temperature_k(psi, absorbed_w_m2, self._deposit.emissivity)
        tube_k = saturation_temperature_k(signals.read(self._boiler.drum.pressure))
        is_possible = is_known & (surface_k > 0) & ~(surface_k < tube_k)
        surface_k = np.where(is_possible, surface_k, np.nan)
        softening_k = self._softening_now_k(signals)
        faults = [~is_known, ~is_possible, np.isnan(tube_k), np.isnan(softening_k)]
        fields = {
            "deposit_resistance_m2k_kw": 1e3 * resistance_m2k_w(surface_k, tube_k, absorbed_w_m2),
            "t_deposit_surface_c": surface_k - ZERO_CELSIUS_K,
            "ash_softening_margin_k": softening_k - surface_k,
            "deposit_reason": _REASONS[np.argmax([*faults, np.ones_like(is_known)], axis=0)],
        }
        return Output([Series("boiler", "boiler", signals.time_s, fields)])

    def _furnace_heat_mw(self, upstream: Output) -> Array:
        """What the surfaces that make up ``wall_area`` take up."""
        heat_mw = _result(upstream, "boiler", "q_evaporator_mw")
        for name, share in self._radiant.items():
            heat_mw = heat_mw + share * _result(upstream, name, "q_mw")
        return heat_mw

    def _softening_now_k(self, signals: Signals) -> Array:
        """The lowest of the fuels being fired: ashes do not soften at their mean."""
        main_k: Array = self._softening_k[self._tested_s.searchsorted(signals.time_s, "right")]
        if not self._cofired:
            return main_k
        shares = [_share(fuel, signals) for fuel in self._cofired.values()]
        softenings_k = [self._deposit.cofired.get(name, np.nan) for name in self._cofired]
        rest = 1 - np.sum(shares, axis=0)
        fired_k: list[Value] = [main_k, *softenings_k]
        fired = zip([rest, *shares], fired_k, strict=True)
        lowest_k = np.min([np.where(s < _LEAST_SHARE, np.inf, k) for s, k in fired], axis=0)
        return np.where(np.isnan(rest), np.nan, lowest_k)

    def capabilities(self) -> list[Capability]:
        boiler, deposit = self._boiler, self._deposit
        surface = ("boiler.furnace.wall_area",) * (not boiler.furnace.wall_area)
        surface += ("boiler.fuel",) * (not boiler.fuel)
        surface += ("boiler.drum.pressure",) * (not boiler.drum.pressure)
        ash = ("deposit.ash_softening",) * (not (deposit.ash_softening or deposit.analyses))
        ash += tuple(f"deposit.cofired.{n}" for n in self._cofired if n not in deposit.cofired)
        return [
            Capability("deposit_resistance_m2k_kw, t_deposit_surface_c (wherever psi is)", surface),
            Capability("ash_softening_margin_k", surface + ash),
        ]

    def assumptions(self) -> list[str]:
        return [
            f"The wall deposit has an emissivity of {self._deposit.emissivity:g}. Its temperature "
            "is the mean of all walls; at the burners it is hotter."
        ]

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass


def _result(upstream: Output, asset: str, field: str) -> Array:
    series = upstream.of(asset)
    assert series is not None  # the balance runs first, and yields every asset
    return series.fields[field]


def _share(fuel: CofiredFuel, signals: Signals) -> Array:
    if fuel.share:
        return signals.read(fuel.share)
    since_s = [entry.since.timestamp() for entry in fuel.shares]
    shares = np.array([0.0, *(entry.share for entry in fuel.shares)])
    return shares[np.searchsorted(since_s, signals.time_s, side="right")]
