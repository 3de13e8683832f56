"""Prints the tables of docs/methods/validation.md.

python -m benchmarks.validation [recordings] [simulator] [balances] [faults]
"""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.tables import header, row
from benchmarks.validation import injection, third_party
from benchmarks.validation.scoring import Columns, balance_only, calibrated, misses, scores
from boilermon import Block, load_config
from boilermon.config import Config
from boilermon.demo import plant_config
from boilermon.simulator import scenarios, simulate
from tests.support import CONFIGS, REPOSITORY, read_block, run_engine

SHARED = REPOSITORY.parent / "shared"
INSTRUMENT_SEEDS, FAULT_SEEDS = range(3), range(2)
DUTIES = {
    "3 %/min ramps, 7 days": scenarios.ramps(7),
    "severe slagging, 3 days": scenarios.severe_slagging(),
    "LHV −6 % by moisture, 3 days": scenarios.poor_coal(),
    "LHV −6 % by ash, 3 days": scenarios.poor_coal(through="ash"),
}


def accuracy_table(runs: Iterable[tuple[str, Config, Block, Columns]]) -> None:
    header(
        "Run",
        "ψ",
        "Exit, K",
        "Efficiency, points",
        "Fuel, %",
        "Worst ξ_U",
        "Answered",
        "ψ covered, %",
        "ξ_U covered, %",
        "Suspects",
    )
    missed = []
    for name, config, block, truth in runs:
        results, events = run_engine(config, block)
        found = scores(results, truth)
        stages = [score for column, score in found.items() if column.endswith("xi_u")]

        def pair(of: list, factor: float, digits: int) -> str:
            steady, moving = (max(getattr(s, kind) for s in of) for kind in ("steady", "moving"))
            return f"{factor * steady:.{digits}f} / {factor * moving:.{digits}f}"

        coverage = [100 * score.coverage for score in stages]
        row(
            name,
            pair([found["psi"]], 1, 4),
            pair([found["t_furnace_exit_c"]], 1, 1),
            pair([found["efficiency"]], 100, 2),
            pair([found["fuel_flow_kg_s"]], 100, 2),
            pair(stages, 1, 4),
            f"{100 * min(score.answered for score in found.values()):.1f} %",
            f"{100 * found['psi'].coverage:.1f}",
            f"{np.mean(coverage):.1f} ({min(coverage):.1f} to {max(coverage):.1f})",
            sum(event.state == "suspect" for event in events),
        )
        missed += [f"{name}: {miss}" for miss in misses(found)]
    print("\nMissed:", *missed or ["nothing"], sep="\n- ")


def recording(name: str) -> tuple[Config, Block, Columns]:
    block, truth = (read_block(SHARED / f"op380/{name}{part}.csv.gz") for part in ("", ".truth"))
    return balance_only(load_config(CONFIGS / "op380.toml")), block, dict(truth.tags)


def recordings(_: Path) -> None:
    accuracy_table((name, *recording(name)) for name in ("clean", "fortnight", "upsets"))


def simulator(scratch: Path) -> None:
    def runs() -> Iterable[tuple[str, Config, Block, Columns]]:
        for instruments in INSTRUMENT_SEEDS:
            plant = plant_config()
            clean = simulate(
                plant, scenarios.clean(), seed=100 + instruments, instrument_seed=instruments
            )
            plant = calibrated(plant, clean.block, scratch)
            for number, (name, duty) in enumerate(DUTIES.items()):
                run = simulate(
                    plant, duty, seed=200 + 10 * instruments + number, instrument_seed=instruments
                )
                yield f"{name}, set {instruments + 1}", plant, run.block, dict(run.truth)

    accuracy_table(runs())


def balances(scratch: Path) -> None:
    header("Result", "Least error", "Greatest error")
    found = third_party.solved_balances(SHARED, scratch) | third_party.design_sheet(SHARED, scratch)
    for name, errors in found.items():
        factor, unit = (1, "K") if name.endswith("_c") else (100, "%")
        row(name, *(f"{factor * edge:+.2f} {unit}" for edge in (errors.min(), errors.max())))


def faults(_: Path) -> None:
    config, block, truth = recording("fortnight")
    with_tubes = load_config(CONFIGS / "op380.toml")  # their thermocouples are screened too
    healthy, _events = run_engine(config, block)
    tags = {tag: with_tubes for tag in with_tubes.used_tags if config.tags[tag].accuracy}
    tags |= {tag: config for tag in config.used_tags if tag in tags}
    header(
        "Fault",
        "Named in time",
        "Median, min",
        "Others named",
        "Worst ψ",
        "Worst ξ_U",
        "Worst trace",
    )
    exceptions = defaultdict(list)
    for kind in injection.KINDS:
        trials = [
            injection.trial(tags[tag], block, truth, healthy, tag, kind, seed)
            for tag in tags
            for seed in FAULT_SEEDS
        ]
        row(
            kind,
            f"{sum(t.is_in_time for t in trials)} of {len(trials)}",
            f"{np.median([t.named_after_s for t in trials]) / 60:.0f}",
            sum(bool(t.others_named) for t in trials),
            *(
                f"{np.nanmax([getattr(t, f) for t in trials]):.3f}"
                for f in ("psi_rmse", "xi_u_rmse", "trace")
            ),
        )
        for t in trials:
            problems = {
                f"named after {t.named_after_s / 60:.0f} min": not t.is_in_time,
                f"ψ {t.psi_rmse:.3f}": t.psi_rmse > 0.02,
                f"ξ_U {t.xi_u_rmse:.3f}": t.xi_u_rmse > 0.03,
                f"trace {t.trace:.3f}": t.trace > 0.005,
                f"also named {' '.join(t.others_named)}": t.others_named and kind != "drift",
            }
            exceptions[f"{kind}, {t.tag} ({config.tags[t.tag].description})"] += [
                p for p in problems if problems[p]
            ]
    print(
        "\nExceptions:",
        *(f"{case}: {'; '.join(p)}" for case, p in exceptions.items() if p),
        sep="\n- ",
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (recordings, simulator, balances, faults)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(parts)}.")
    with tempfile.TemporaryDirectory() as folder:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](Path(folder))
