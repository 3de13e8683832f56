"""A forward, dynamic model of an OP-380-like boiler, whose true state is known.

    from boilermon.demo import plant_config
    from boilermon.simulator import Simulator, scenarios, simulate

    config = plant_config()
    clean = simulate(config, scenarios.clean(), seed=1)
    week = simulate(config, scenarios.ramps(days=7), seed=2)  # the same instrument biases
    week.block.tags["main_steam_flow"], week.truth["psi"], week.truth["sh2.xi_u"]

    plant = Simulator(config, scenarios.load_following(timers=()), sample_s=10)
    plant.advance(3600)
    plant.blow("furnace")
    plant.advance(1800).block

It shares physics/ with the monitors and nothing else, because they are validated against it.
"""

from boilermon.simulator.recording import Recording
from boilermon.simulator.running import Simulator, simulate
from boilermon.simulator.scenarios import Scenario

__all__ = ["Recording", "Scenario", "Simulator", "simulate"]
