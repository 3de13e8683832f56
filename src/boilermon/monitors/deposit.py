"""Calculates the wall deposit's resistance, surface temperature and softening margin from ψ.

Each row depends only on the balance's results for that row, so the monitor has no state.
"""

import numpy as np

from boilermon.config.plant.boiler import Boiler
from boilermon.config.plant.deposit import Deposit
from boilermon.config.plant.fuel import CofiredFuel
from boilermon.core.fields import boiler as fields
from boilermon.core.records import Capability, Output
from boilermon.monitors.base import Monitor, Signals, State
from boilermon.monitors.links import BalanceResults, Links
from boilermon.physics.basics import Array, Value
from boilermon.physics.fluids.steam import saturation_temperature_k
from boilermon.physics.heat_transfer.wall_deposit import resistance_m2k_w, surface_temperature_k

_MIN_FRACTION = 0.005  # of the mass fired; a stopped feeder's tag seldom reads exactly zero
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
    """Adds the deposit results to the boiler's series."""

    key = "deposit"

    def __init__(self, deposit: Deposit, boiler: Boiler) -> None:
        self._deposit, self._boiler = deposit, boiler
        self._radiant = {
            n: s.furnace_duty_fraction for n, s in boiler.stages.items() if s.furnace_duty_fraction
        }
        self._cofired = boiler.fuel.cofired if boiler.fuel else {}
        self._tested_s = np.array([test.since.timestamp() for test in deposit.analyses])
        tested_k = (test.ash_softening for test in deposit.analyses)
        self._softening_k = np.array([deposit.ash_softening or np.nan, *tested_k])

    def step(self, signals: Signals, links: Links) -> Output:
        psi, heat_w = links.balance.zeta, self._furnace_heat_w(links.balance)
        absorbed_w_m2 = heat_w / (self._boiler.furnace.wall_area or np.nan)
        is_known = (psi > 0) & (absorbed_w_m2 > 0)
        surface_k = surface_temperature_k(psi, absorbed_w_m2, self._deposit.emissivity)
        tube_k = saturation_temperature_k(signals.read(self._boiler.drum.pressure))
        is_possible = is_known & (surface_k > 0) & ~(surface_k < tube_k)
        surface_k = np.where(is_possible, surface_k, np.nan)
        softening_k = self._softening_now_k(signals)
        faults = [~is_known, ~is_possible, np.isnan(tube_k), np.isnan(softening_k)]
        values = {
            fields.DEPOSIT_RESISTANCE: resistance_m2k_w(surface_k, tube_k, absorbed_w_m2),
            fields.T_DEPOSIT_SURFACE: surface_k,
            fields.ASH_SOFTENING_MARGIN: softening_k - surface_k,
            fields.DEPOSIT_REASON: _REASONS[np.argmax([*faults, np.ones_like(is_known)], axis=0)],
        }
        return Output([fields.FIELDS.publish("boiler", signals.time_s, values)])

    def _furnace_heat_w(self, balance: BalanceResults) -> Array:
        """Return the heat absorbed by the surfaces that make up ``wall_area``."""
        heat_w = balance.evaporator_w
        for name, fraction in self._radiant.items():
            heat_w = heat_w + fraction * balance.stages[name].duty_w
        return heat_w

    def _softening_now_k(self, signals: Signals) -> Array:
        """Return the lowest softening temperature of the fuels being fired, not their mean."""
        main_k: Array = self._softening_k[self._tested_s.searchsorted(signals.time_s, "right")]
        if not self._cofired:
            return main_k
        fractions = [_mass_fraction(fuel, signals) for fuel in self._cofired.values()]
        softenings_k = [self._deposit.cofired.get(name, np.nan) for name in self._cofired]
        rest = 1 - np.sum(fractions, axis=0)
        fired_k: list[Value] = [main_k, *softenings_k]
        fired = zip([rest, *fractions], fired_k, strict=True)
        lowest_k = np.min([np.where(s < _MIN_FRACTION, np.inf, k) for s, k in fired], axis=0)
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

    def resume(self, state: State) -> list[str]:
        return []


def _mass_fraction(fuel: CofiredFuel, signals: Signals) -> Array:
    if fuel.mass_fraction:
        return signals.read(fuel.mass_fraction)
    since_s = [entry.since.timestamp() for entry in fuel.mass_fractions]
    fractions = np.array([0.0, *(entry.mass_fraction for entry in fuel.mass_fractions)])
    return fractions[np.searchsorted(since_s, signals.time_s, side="right")]
