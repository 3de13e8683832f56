"""Prints the tables of docs/deploy/performance.md. Needs Linux."""

import argparse
import os
from inspect import signature
from pathlib import Path

# Before numpy and polars are loaded, here and in every process that is started from here.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", POLARS_MAX_THREADS="1")

from benchmarks.speed import live, replays

PARTS = {
    "replay": replays.against_yardsticks,
    "year": replays.plant_year,
    "step": live.step,
    "month": live.month,
    "pages": live.pages,
    "fleet": live.fleet,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default all")
    parser.add_argument("--days", type=float, help="of history, for replay, year and month")
    parser.add_argument("--flags", help="for year's replays, as in --flags='--format parquet'")
    parser.add_argument("--steps", type=int, help="for step")
    parser.add_argument("--units", help="the sizes of fleet to try, as in 1,8,32")
    parser.add_argument("--cycles", type=int, help="of 10 s, for pages and each size of fleet")
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(__file__).parents[2] / "out" / "benchmark",
        help="where the inputs are kept; default out/benchmark",
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()}. There are {', '.join(PARTS)}.")
    options.cache = options.cache.resolve()
    options.cache.mkdir(parents=True, exist_ok=True)
    given = {name: value for name, value in vars(options).items() if value is not None}
    for part in map(PARTS.get, options.parts or PARTS):
        part(**{name: given[name] for name in signature(part).parameters if name in given})


if __name__ == "__main__":
    main()
