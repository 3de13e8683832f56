"""Runs each policy through the same weather, load and coal, and books what it cost."""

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
from boilermon.core.parallel import Workers, parallel_map
from boilermon.core.records import BLOWER_SUFFIX, Block
from boilermon.demo import plant_config
from boilermon.demo.blowing_study.timers import Surrogate, Timer
from boilermon.engine import Engine
from boilermon.physics.basics import HOUR_S, Array
from boilermon.simulator import Scenario, Simulator, scenarios, simulate
from boilermon.simulator.design import SOILING, given
from boilermon.simulator.running import START_S

FOULING = ("constant", "varying")
POLICIES = ("plant_timers", "best_timers", "limits", "economic")

_ROW_S, _TURN_S = 60.0, 900.0  # a blow can start on each turn
_PACES = (0.25, 0.5, 1.0, 2.5)  # of four coals, over the usual rate of fouling

Controller = Callable[[Block, Simulator], None]


class Run(NamedTuple):
    """Amounts are per day."""

    fouling: str
    policy: str
    seed: int
    steam_t: float
    fouling_gj: float  # fuel beyond that of a boiler that never fouls
    cost_gj: float  # with the steam, and the deposit left at the end
    efficiency: float
    net_efficiency: float  # with the blowing steam counted as lost


def compare(days: int, seeds: int, workers: Workers | None = None) -> Iterator[Run]:
    surrogate, timers = Surrogate(plant_config()), {}
    for kind in FOULING:
        cases = [scenario_of(kind, days, seed) for seed in range(seeds)]
        timers[kind] = {group: surrogate.best_timer(group, cases) for group in SOILING}
    jobs = [(kind, seed) for seed in range(seeds) for kind in FOULING]
    for runs in parallel_map(partial(_each_policy, days, timers), jobs, workers, are_long=True):
        yield from runs


def _each_policy(
    days: int, best_timers: Mapping[str, Mapping[str, Timer]], job: tuple[str, int]
) -> list[Run]:
    plant, (kind, seed), never, runs = plant_config(), job, ((0, 0.0),), []
    spotless = replace(
        scenario_of("constant", days, seed), slagging=never, fouling=never, fouled_h=0
    )
    clean, timers = operate(plant, spotless, seed), best_timers[kind]
    with TemporaryDirectory() as folder:
        config = _calibrated(plant, seed, Path(folder) / "baseline.toml")
        for policy in POLICIES:
            scenario, controller = scenario_of(kind, days, seed), None
            if policy == "plant_timers":
                scenario = replace(scenario, timers=scenarios.TIMERS)
            elif policy == "best_timers":
                controller = by_timers(timers)
            else:
                controller = by_engine(config, policy)
            values = operate(plant, scenario, seed, controller)
            runs.append(Run(kind, policy, seed, *booked(plant, values, clean, timers)))
    return runs


def scenario_of(fouling: str, days: int, seed: int) -> Scenario:
    """A varying rate is four coals in an order that the seed draws, and each surface's wander."""
    if fouling == "constant":
        return scenarios.load_following(days, timers=(), fouling_spread=0.0)
    paces = scenarios.steps(Random(seed).sample(_PACES, len(_PACES)), 24 * days / len(_PACES), 2.0)
    return scenarios.load_following(days, timers=(), slagging=paces, fouling=paces)


def by_engine(config: Config, policy: str) -> Controller:
    """The real engine with its default settings, given the noisy tags and nothing else."""
    section = config.sootblowing.model_copy(update={"policy": policy})
    engine = Engine(config.model_copy(update={"sootblowing": section}))

    def control(block: Block, plant: Simulator) -> None:
        for series in engine.step(block).series:
            if series.kind == "blower" and series.fields["go"][-1]:
                plant.blow(series.asset.removesuffix(BLOWER_SUFFIX))

    return control


def by_timers(timers: Mapping[str, Timer]) -> Controller:
    """A group whose time has come waits for the one that is running."""
    due_h = {group: timer.first_h for group, timer in timers.items()}

    def control(_: Block, plant: Simulator) -> None:
        for group, timer in timers.items():
            if (plant.time_s - START_S) / HOUR_S >= due_h[group] and plant.blow(group):
                due_h[group] += timer.interval_h

    return control


def operate(
    config: Config, scenario: Scenario, seed: int, controller: Controller | None = None
) -> dict[str, Array]:
    """The true values of a whole run."""
    plant = Simulator(config, scenario, seed=seed, instrument_seed=seed, sample_s=_ROW_S)
    kept = ["fired_heat", "lost_heat", "blowing_steam_flow"]
    pieces = []
    for _ in range(round(scenario.hours * HOUR_S / _TURN_S)):
        piece = plant.advance(_TURN_S)
        pieces.append([piece.values[name] for name in kept])
        if controller:
            controller(piece.block, plant)
    left = {f"{name}_left": np.array(1 / x - 1) for name, x in plant.cleanliness.items()}
    return dict(zip(kept, np.hstack(pieces), strict=True)) | left


def booked(
    config: Config,
    values: Mapping[str, Array],
    clean: Mapping[str, Array],
    timers: Mapping[str, Timer],
) -> tuple[float, float, float, float, float]:
    """The figures of a Run. Deposit left at the end is charged, or stopping early would pay."""
    fired_w, useful_w = values["fired_heat"], values["fired_heat"] - values["lost_heat"]
    days = len(fired_w) * _ROW_S / 86400
    clean_efficiency = 1 - clean["lost_heat"] / clean["fired_heat"]
    fouling_j = float(np.sum(fired_w - useful_w / clean_efficiency)) * _ROW_S
    steam_kg = float(values["blowing_steam_flow"].sum()) * _ROW_S
    steam_j = steam_kg * config.sootblowing.steam_heat
    left_j = sum(timer.worth_j * float(values[f"{group}_left"]) for group, timer in timers.items())
    efficiency = float(useful_w.sum() / fired_w.sum())
    net = efficiency * (1 - steam_j / (float(fired_w.sum()) * _ROW_S))
    cost_j = fouling_j + steam_j + left_j
    return steam_kg / 1e3 / days, fouling_j / 1e9 / days, cost_j / 1e9 / days, efficiency, net


def summary(runs: Sequence[Run]) -> list[dict[str, Any]]:
    """Means over the seeds. Policies are compared seed by seed."""

    def of(fouling: str, policy: str) -> list[Run]:
        return [run for run in runs if (run.fouling, run.policy) == (fouling, policy)]

    rows = []
    for fouling in FOULING:
        for policy in POLICIES:
            own, best = of(fouling, policy), of(fouling, "best_timers")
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


def _calibrated(plant: Config, seed: int, path: Path) -> Config:
    """As a site would: from the tags of a clean day, read by the same instruments."""
    day = scenarios.clean(days=1, plateau_h=2.5)
    run = simulate(plant, day, seed=seed + 1000, instrument_seed=seed, start_s=START_S - 86400)
    save_baseline(fit_baseline(plant, [run.block]), path)
    boiler = given(plant.boiler, "[boiler]").model_copy(update={"baseline": path})
    return plant.model_copy(update={"boiler": boiler})
