"""Prices a deposit in fuel heat, and a blow in tube wall."""

from collections.abc import Mapping

import numpy as np

from boilermon.config import Config
from boilermon.config.assets.tube_laws import TallermoLaw
from boilermon.config.plant.boiler import Paths
from boilermon.monitors.links import BalanceResults, TubeResults
from boilermon.physics.basics import ZERO_CELSIUS_K, Array
from boilermon.physics.materials.corrosion import TallermoCorrosion

# d ln Q / d ln ψ by the Gurvich equation, at an exit temperature of 2/3 of the adiabatic one.
_FURNACE_RESPONSE = 0.35
_STACK_RESPONSE = 0.4  # d ln(stack loss) / d ln(firing), as on the simulated plant
_MIN_LOSS_FRACTION = 0.3  # of the direct stack loss, so that a reheater's deposit is never free
_AMBIENT_K = ZERO_CELSIUS_K + 25.0


def fouling_prices_w(paths: Paths, balance: BalanceResults) -> dict[str, Array]:
    """Return the fuel heat lost per unit of −ln(cleanliness), by surface.

    A bank of gas-side effectiveness ε = 1 − exp(−NTU) has d ln Q / d ln U = NTU (1 − ε) / ε.
    Of the heat that a fouled bank leaves in the gas, each later bank and the air heater pass
    1 − ε on to the stack. The part that the reheater absorbs makes no main steam, so the firing
    rate rises, and the stack loss with it.
    """
    if not paths.gas:
        return {}
    leaving_k = balance.stages[paths.gas[-1]].gas_out_k
    # The fractions of any extra heat in the gas that reach the stack and the reheater. They start
    # at the outlet of the last bank, and are carried upstream.
    to_stack = (balance.stack_k - _AMBIENT_K) / (leaving_k - _AMBIENT_K)
    to_reheat = np.zeros(len(to_stack))

    def price_w(unabsorbed_w: Array, is_reheater: bool) -> Array:
        extra_firing = _STACK_RESPONSE * balance.stack_loss * (to_reheat - is_reheater)
        lost = np.maximum(to_stack + extra_firing, _MIN_LOSS_FRACTION * to_stack)
        return np.asarray(unabsorbed_w * lost / balance.efficiency.value)

    prices_w = {}
    for name in reversed(paths.gas):
        stage = balance.stages[name]
        steam_k = (stage.steam_in_k + stage.steam_out_k) / 2
        passed = np.clip((stage.gas_out_k - steam_k) / (stage.gas_in_k - steam_k), 0.05, 0.99)
        response, is_reheater = -np.log(passed) * passed / (1 - passed), name in paths.reheat
        prices_w[name] = price_w(stage.duty_w * response, is_reheater)
        to_stack, to_reheat = to_stack * passed, to_reheat * passed + (1 - passed) * is_reheater
    return prices_w | {"furnace": price_w(balance.evaporator_w * _FURNACE_RESPONSE, False)}


def find_worn_tubes(config: Config, group: str) -> dict[str, TallermoLaw]:
    """Return the tubes whose oxide scale this group strips, with their corrosion laws."""
    running = config.blowers[group].running
    return {
        name: law
        for name, tube in config.tubes.items()
        if isinstance(law := tube.corrosion, TallermoLaw)
        and running in law.cleaning_signals(tube.stage, config.blowers)
    }


def wall_loss_fraction(
    law: TallermoLaw, outer_k: Array, since_blow_h: Array, spare_wall_m: Array
) -> Array:
    """Return the fraction of a tube's spare wall that one more blow removes.

    N blows in a time P cost ξ N K (P/N)^n of wall, with ξ the fraction of scale stripped
    (Tallermo 2006, eq. 3 and 4). One more adds ξ (1 − n) K T^n, where T = P/N is the time since
    the last blow.
    """
    corrosion = TallermoCorrosion(law.alpha, law.beta, law.gamma, law.epsilon)
    ln_k, n = corrosion.kinetics(outer_k, outer_k, outer_k)
    return np.asarray(
        law.stripped_fraction * (1 - n) * np.exp(ln_k) * since_blow_h**n / spare_wall_m
    )


def max_wall_loss_fraction(
    config: Config,
    tubes: dict[str, TallermoLaw],
    results: Mapping[str, TubeResults],
    since_blow_h: Array,
) -> Array:
    """Return the highest ``wall_loss_fraction``: the worst tube sets when the bank is renewed."""
    worst = np.full(len(since_blow_h), np.nan)
    for name, law in tubes.items():
        if (tube := results.get(name)) is None:  # its monitor failed on this block
            continue
        outer_k = np.fmax(tube.outer_k, tube.mid_wall_k)
        spare_m = np.maximum(config.tubes[name].wall - tube.minimum_wall_m, 1e-4)
        worst = np.fmax(worst, wall_loss_fraction(law, outer_k, since_blow_h, spare_m))
    return worst
