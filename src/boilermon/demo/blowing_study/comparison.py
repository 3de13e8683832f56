"""Runs each policy through the same weather, load and coal, and adds up its cost."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from boilermon.calibration import fit_baseline
from boilermon.config import Config
from boilermon.config.plant.baseline import save_baseline
from boilermon.core.fields import blower
from boilermon.core.parallel import Workers, parallel_map
from boilermon.core.records import BLOWER_SUFFIX, Block
from boilermon.demo import plant_config
from boilermon.demo.blowing_study.timers import BlowTimer, TimerOptimiser
from boilermon.engine import Engine
from boilermon.physics.basics import DAY_S, HOUR_S, Array
from boilermon.simulator import Scenario, Simulator, scenarios, simulate
from boilermon.simulator.design import DEPOSIT_LAWS, require
from boilermon.simulator.running import START_S

FOULING = ("constant", "varying")
POLICIES = ("plant_timers", "best_timers", "limits", "economic")

_ROW_S, _DECISION_INTERVAL_S = 60.0, 900.0  # blows can start only at each decision
_RELATIVE_RATES = (0.25, 0.5, 1.0, 2.5)  # fouling rates of four coals, over the typical rate

BlowController = Callable[[Block, Simulator], None]


class PolicyResult(NamedTuple):
    """The result of one policy, kind of fouling and seed. Amounts are per day."""

    fouling: str
    policy: str
    seed: int
    steam_t: float
    fouling_gj: float  # the extra fuel, compared with a boiler that never fouls
    cost_gj: float  # with the steam, and the deposit left at the end
    efficiency: float
    net_efficiency: float  # with the blowing steam counted as lost


def compare_policies(
    days: int, seeds: int, workers: Workers | None = None
) -> Iterator[PolicyResult]:
    """Run every policy with each kind of fouling and each seed."""
    optimiser, timers = TimerOptimiser(plant_config()), {}
    for kind in FOULING:
        cases = [build_scenario(kind, days, seed) for seed in range(seeds)]
        timers[kind] = {group: optimiser.find_best_timer(group, cases) for group in DEPOSIT_LAWS}
    jobs = [(kind, seed) for seed in range(seeds) for kind in FOULING]
    for runs in parallel_map(partial(_run_policies, days, timers), jobs, workers, long_jobs=True):
        yield from runs


def _run_policies(
    days: int, best_timers: Mapping[str, Mapping[str, BlowTimer]], job: tuple[str, int]
) -> list[PolicyResult]:
    kind, seed = job
    plant, never, runs = plant_config(), ((0, 0.0),), []
    unfouled = replace(
        build_scenario("constant", days, seed), slagging=never, fouling=never, fouled_h=0
    )
    clean, timers = _run_plant(plant, unfouled, seed), best_timers[kind]
    with TemporaryDirectory() as folder:
        config = _calibrate(plant, seed, Path(folder) / "baseline.toml")
        for policy in POLICIES:
            scenario, controller = build_scenario(kind, days, seed), None
            if policy == "plant_timers":
                scenario = replace(scenario, timers=scenarios.TIMERS)
            elif policy == "best_timers":
                controller = timer_controller(timers)
            else:
                controller = engine_controller(config, policy)
            values = _run_plant(plant, scenario, seed, controller)
            runs.append(
                PolicyResult(kind, policy, seed, *_daily_figures(plant, values, clean, timers))
            )
    return runs


def build_scenario(fouling: str, days: int, seed: int) -> Scenario:
    """Varying fouling burns four coals in a random order, and each surface's rate drifts too."""
    if fouling == "constant":
        return scenarios.load_following(days, timers=(), fouling_spread=0.0)
    rates = scenarios.steps(
        Random(seed).sample(_RELATIVE_RATES, len(_RELATIVE_RATES)),
        24 * days / len(_RELATIVE_RATES),
        2.0,
    )
    return scenarios.load_following(days, timers=(), slagging=rates, fouling=rates)


def engine_controller(config: Config, policy: str) -> BlowController:
    """Blow as the real engine advises, with its default settings and only the noisy tags."""
    section = config.sootblowing.model_copy(update={"policy": policy})
    engine = Engine(config.model_copy(update={"sootblowing": section}))

    def control(block: Block, plant: Simulator) -> None:
        for series in engine.step(block).series:
            if series.kind == "blower" and series.fields[blower.GO.name][-1] == 1:
                plant.blow(series.asset.removesuffix(BLOWER_SUFFIX))

    return control


def timer_controller(timers: Mapping[str, BlowTimer]) -> BlowController:
    """Blow by timers. A group that is due waits for the one that is running."""
    due_h = {group: timer.first_h for group, timer in timers.items()}

    def control(_: Block, plant: Simulator) -> None:
        for group, timer in timers.items():
            if (plant.time_s - START_S) / HOUR_S >= due_h[group] and plant.blow(group):
                due_h[group] += timer.interval_h

    return control


def _run_plant(
    config: Config, scenario: Scenario, seed: int, controller: BlowController | None = None
) -> dict[str, Array]:
    """Simulate a whole scenario, and return the plant's true values."""
    plant = Simulator(config, scenario, seed=seed, instrument_seed=seed, sample_s=_ROW_S)
    names = ["fired_heat", "lost_heat", "blowing_steam_flow"]
    pieces = []
    for _ in range(round(scenario.hours * HOUR_S / _DECISION_INTERVAL_S)):
        piece = plant.advance(_DECISION_INTERVAL_S)
        pieces.append([piece.values[name] for name in names])
        if controller:
            controller(piece.block, plant)
    left = {f"{name}_left": np.array(1 / x - 1) for name, x in plant.cleanliness.items()}
    return dict(zip(names, np.hstack(pieces), strict=True)) | left


def _daily_figures(
    config: Config,
    values: Mapping[str, Array],
    clean: Mapping[str, Array],
    timers: Mapping[str, BlowTimer],
) -> tuple[float, float, float, float, float]:
    """Return the numbers of a PolicyResult.

    Deposit left at the end is charged, or a policy would gain by skipping its last blows.
    """
    fired_w, useful_w = values["fired_heat"], values["fired_heat"] - values["lost_heat"]
    days = len(fired_w) * _ROW_S / DAY_S
    clean_efficiency = 1 - clean["lost_heat"] / clean["fired_heat"]
    fouling_j = float(np.sum(fired_w - useful_w / clean_efficiency)) * _ROW_S
    steam_kg = float(values["blowing_steam_flow"].sum()) * _ROW_S
    steam_j = steam_kg * config.sootblowing.steam_heat
    left_j = sum(
        timer.removal_cost_j * float(values[f"{group}_left"]) for group, timer in timers.items()
    )
    efficiency = float(useful_w.sum() / fired_w.sum())
    net = efficiency * (1 - steam_j / (float(fired_w.sum()) * _ROW_S))
    cost_j = fouling_j + steam_j + left_j
    return steam_kg / 1e3 / days, fouling_j / 1e9 / days, cost_j / 1e9 / days, efficiency, net


def summarise_results(runs: Sequence[PolicyResult]) -> list[dict[str, Any]]:
    """Return the means over the seeds, one row for each policy. Costs are compared by seed."""

    def select(fouling: str, policy: str) -> list[PolicyResult]:
        return [run for run in runs if (run.fouling, run.policy) == (fouling, policy)]

    rows = []
    for fouling in FOULING:
        for policy in POLICIES:
            own, best = select(fouling, policy), select(fouling, "best_timers")
            extra = [100 * (a.cost_gj / b.cost_gj - 1) for a, b in zip(own, best, strict=True)]
            figures = {
                "steam_t_per_day": fmean(run.steam_t for run in own),
                "fouling_gj_per_day": fmean(run.fouling_gj for run in own),
                "cost_gj_per_day": fmean(run.cost_gj for run in own),
                "over_best_timers_pct": fmean(extra),
                "lowest_seed_pct": min(extra),
                "highest_seed_pct": max(extra),
                "efficiency_pct": 100 * fmean(run.efficiency for run in own),
                "net_efficiency_pct": 100 * fmean(run.net_efficiency for run in own),
            }
            rounded = {name: round(value, 3) for name, value in figures.items()}
            rows.append({"fouling": fouling, "policy": policy, **rounded})
    return rows


def _calibrate(plant: Config, seed: int, path: Path) -> Config:
    """Fit a baseline as a site would, to a clean day that the same instruments measured."""
    day = scenarios.clean(days=1, plateau_h=2.5)
    run = simulate(plant, day, seed=seed + 1000, instrument_seed=seed, start_s=START_S - DAY_S)
    save_baseline(fit_baseline(plant, [run.block]), path)
    boiler = require(plant.boiler, "[boiler]").model_copy(update={"baseline": path})
    return plant.model_copy(update={"boiler": boiler})
