"""What a deposit costs in fuel, and what a blow costs in tube wall."""

from collections.abc import Mapping

import numpy as np

from boilermon.config import Config
from boilermon.config.assets.tube_laws import Tallermo
from boilermon.config.plant.boiler import Paths
from boilermon.monitors.links import BalanceResults, TubeResults
from boilermon.physics.basics import ZERO_CELSIUS_K, Array
from boilermon.physics.materials.corrosion import TallermoCorrosion

# d ln Q / d ln ψ by the Gurvich equation, at an exit temperature of 2/3 of the adiabatic one.
_FURNACE_RESPONSE = 0.35
_STACK_RESPONSE = 0.4  # d ln(stack loss) / d ln(firing), as on the simulated plant
_LEAST_SHARE = 0.3  # so that a reheater's deposit never looks free
_AMBIENT_K = ZERO_CELSIUS_K + 25.0


def fouling_prices_w(paths: Paths, balance: BalanceResults) -> dict[str, Array]:
    """Fuel heat lost per unit of −ln(cleanliness), by surface.

    A bank of gas-side effectiveness ε = 1 − exp(−NTU) has d ln Q / d ln U = NTU (1 − ε) / ε.
    Of the heat that it misses, each later bank and the air heater pass 1 − ε on to the stack.
    What the reheater takes of it makes no steam, so firing rises, and the stack loss with it.
    """
    if not paths.gas:
        return {}
    leaving_k = balance.stages[paths.gas[-1]].gas_out_k
    # Shares of any extra heat in the gas, here where it leaves the last bank.
    to_stack = (balance.stack_k - _AMBIENT_K) / (leaving_k - _AMBIENT_K)
    to_reheat = np.zeros(len(to_stack))

    def price_w(missed_w: Array, is_reheater: bool) -> Array:
        harder_firing = _STACK_RESPONSE * balance.stack_loss * (to_reheat - is_reheater)
        lost = np.maximum(to_stack + harder_firing, _LEAST_SHARE * to_stack)
        return np.asarray(missed_w * lost / balance.efficiency.value)

    prices_w = {}
    for name in reversed(paths.gas):
        stage = balance.stages[name]
        steam_k = (stage.steam_in_k + stage.steam_out_k) / 2
        passed = np.clip((stage.gas_out_k - steam_k) / (stage.gas_in_k - steam_k), 0.05, 0.99)
        response, is_reheater = -np.log(passed) * passed / (1 - passed), name in paths.reheat
        prices_w[name] = price_w(stage.duty_w * response, is_reheater)
        to_stack, to_reheat = to_stack * passed, to_reheat * passed + (1 - passed) * is_reheater
    return prices_w | {"furnace": price_w(balance.evaporator_w * _FURNACE_RESPONSE, False)}


def worn_tubes(config: Config, group: str) -> dict[str, Tallermo]:
    """The tubes whose scale this group strips, with their laws."""
    running = config.blowers[group].running
    return {
        name: law
        for name, tube in config.tubes.items()
        if isinstance(law := tube.corrosion, Tallermo)
        and running in law.stripping(tube.stage, config.blowers)
    }


def wall_share_of_a_blow(
    law: Tallermo, outer_k: Array, since_h: Array, spare_wall_m: Array
) -> Array:
    """The share of a tube's spare wall that one more blow takes.

    N blows in a time P cost ξ N K (P/N)^n of wall, with ξ the stripped share (Tallermo 2006,
    eq. 3 and 4). One more adds ξ (1 − n) K T^n, where T = P/N is the time since the last.
    """
    corrosion = TallermoCorrosion(law.alpha, law.beta, law.gamma, law.epsilon)
    ln_k, n = corrosion.kinetics(outer_k, outer_k, outer_k)
    return np.asarray(law.stripped_share * (1 - n) * np.exp(ln_k) * since_h**n / spare_wall_m)


def worst_wall_share(
    config: Config, tubes: dict[str, Tallermo], results: Mapping[str, TubeResults], since_h: Array
) -> Array:
    """The tube that wears fastest decides when the bank is renewed."""
    worst = np.full(len(since_h), np.nan)
    for name, law in tubes.items():
        if (tube := results.get(name)) is None:  # its monitor failed on this block
            continue
        outer_k = np.fmax(tube.outer_k, tube.mid_wall_k)
        spare_m = np.maximum(config.tubes[name].wall - tube.minimum_wall_m, 1e-4)
        worst = np.fmax(worst, wall_share_of_a_blow(law, outer_k, since_h, spare_m))
    return worst
