"""Prints the figures of docs/methods/headers.md: python -m tests.monitors.headers.figures"""

import json
import time

import numpy as np

from boilermon import Block, Engine
from tests.monitors.headers import support, transients
from tests.monitors.headers.transients import TRANSIENTS, by_quantity, recording, score, truth
from tests.support import REPOSITORY


def run_and_score(config, block, true, every=1):
    estimate = by_quantity(support.run(config, block)[0], "")
    return score({name: columns[::every] for name, columns in estimate.items()}, true)


def show(label, result):
    cells = [f"{rmse:.2f}" for rmse in result.rmse]
    cells += [f"{result.peak_k:.0f} / {result.peak_mpa:.0f}"]
    cells += [f"{result.range_error_mpa:+.1f} of {result.range_mpa:.0f}"]
    print(f"| {label} | {' | '.join(cells)} |")


def main():
    cases = {
        case: (
            support.shipped(case.partition(".")[0]),
            *transients.reference_case(REPOSITORY.parent / "shared", case),
        )
        for case in support.REFERENCE_CASES
    }
    cases |= {
        name: (support.config_of(t), recording(t), truth(t)) for name, t in TRANSIENTS.items()
    }
    random, growths = np.random.default_rng(0), []
    for name, (config, block, true) in cases.items():
        show(name, corrected := run_and_score(config, block, true))
        for _ in range(5):
            offsets = {tag: block.tags[tag] + random.uniform(-1, 1) for tag in support.WALL_TAGS}
            growths.append(
                run_and_score(config, Block(block.time_s, block.tags | offsets), true).rmse
                / corrected.rmse
            )
    print("Largest growth of each RMSE with offsets:", np.max(growths, axis=0).round(3))

    config, block, true = cases["sh_outlet.attemperator_quench"]
    for tag in ("TE01", "TE07", "TE11", "TE13"):
        frozen = support.copy_block(block)
        frozen.tags[tag][100:] = frozen.tags[tag][100]
        show(f"{tag} freezes in the quench", run_and_score(config, frozen, true))
    for every in (3, 6, 12):
        thinned = {name: columns[::every] for name, columns in true.items()}
        show(f"quench sampled every {10 * every} s", run_and_score(config, block[::every], thinned))
    start = transients.FAST_START_AND_SPRAY
    for delay in ("60 s", "90 s"):
        real = support.own_part(sensors=support.sensors(range(1, 14, 2)), delay=delay)
        show(
            f"real properties, {delay}",
            run_and_score(real, recording(start), truth(start, every=3), 3),
        )

    week, engine = support.uniform(540.0, 13.9, 60480), Engine(config)
    began = time.process_time()
    engine.step(week)
    print(f"{(time.process_time() - began) / len(week) * 1e6:.0f} µs a row, screening included")
    print(len(json.dumps(engine.state()["header:sh_outlet"])), "bytes of state")


if __name__ == "__main__":
    main()
