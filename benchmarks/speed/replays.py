"""Replay against its yardsticks, and over a plant-year."""

import logging
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.speed import plain, plants
from benchmarks.speed.measuring import Cost, command_cost, timed, verdict
from benchmarks.tables import header, row

_ROUNDS = 5  # of which each line gives the median, as a shared machine's speed varies
_TESPY_ROWS = 30
_PSI_TOLERANCE = 0.03  # the yardsticks have no storage terms and no calibration


def against_yardsticks(cache: Path, days: float = 180) -> None:
    plant = plants.op380()
    history = plant.history_file(days, cache)
    rounds = []
    for _ in range(_ROUNDS):
        with TemporaryDirectory(dir=cache) as name:
            out = Path(name)
            replay = command_cost("replay", plant.config_file, history, "--out", out)
            results = pl.read_csv(
                out / "results.csv", infer_schema_length=1440, try_parse_dates=True
            )
            with timed() as files:
                tags = pl.read_csv(history, try_parse_dates=True)
                results.write_csv(out / "again.csv", datetime_format="%Y-%m-%dT%H:%M:%SZ")
        rows, psi = tags.head(7 * 1440).to_dicts(), results["psi"].to_numpy()
        with timed() as scipy:
            balances = [plain.heat_balance(values) for values in rows]
        rounds.append((replay, files, scipy))
    replay, files, scipy = (
        sorted(costs, key=lambda cost: cost.cpu_s)[_ROUNDS // 2]
        for costs in zip(*rounds, strict=True)
    )

    header(
        f"OP-380, {results.width} columns",
        "Rows",
        "Wall, s",
        "CPU, s",
        "Rows a CPU second",
        "ψ off by",
    )
    ours = _rates("boilermon replay, everything on", len(tags), replay)
    floor = _rates("Reading and writing alone, polars", len(tags), files)
    yardstick = _rates("Heat balance alone, scipy", len(rows), scipy, _psi_error(balances, psi))
    peer = _tespy(rows, balances, psi)

    header("Ratio", "By wall time", "By CPU time", "Target", "")
    for name, ratios, target, is_met in (
        ("Speed over scipy's", ours / yardstick, "at least 30", (ours / yardstick)[1] >= 30),
        ("Time over reading and writing", floor / ours, "at most 5", (floor / ours)[1] <= 5),
    ):
        row(name, *(f"{ratio:.1f}" for ratio in ratios), target, verdict(is_met))
    if peer is not None:
        row("Speed over TESPy's", *(f"{ratio:,.0f}" for ratio in ours / peer), "", "")


def plant_year(cache: Path, days: float = 365, flags: str = "--every 10min") -> None:
    plant = plants.large(cache)
    titles = ("Rows", "Wall, s", "CPU, s", "CPU µs a row", "Peak memory, MB", "Written, MB")
    header(f"2 headers and 20 tubes, {flags or 'every row'}", *titles)
    for length in (days / 10, days):
        history, rows = plant.history_file(length, cache), round(length * len(plant.days[0]))
        with TemporaryDirectory(dir=cache) as out:
            cost = command_cost("replay", plant.config_file, history, "--out", out, *flags.split())
            written_mb = sum(path.stat().st_size for path in Path(out).iterdir()) / 1e6
        figures = (cost.wall_s, cost.cpu_s, 1e6 * cost.cpu_s / rows, cost.peak_mb, written_mb)
        row(f"{length:g} days at 10 s", f"{rows:,}", *(f"{figure:,.1f}" for figure in figures))


def _tespy(rows: list[dict], balances: list[dict], psi: np.ndarray) -> np.ndarray | None:
    if not find_spec("tespy"):
        print("TESPy is left out. To have it: pip install -e '.[benchmark]'", file=sys.stderr)
        return None
    from benchmarks.speed.tespy_peer import Boiler

    logging.getLogger("TESPyLogger").setLevel(logging.ERROR)
    boiler, first = Boiler(), 480  # at 08:00, on steady load
    cases = [(rows[n], 1e3 * balances[n]["q_useful_mw"]) for n in range(first, first + _TESPY_ROWS)]
    boiler.heat_balance(*cases[0])  # the cold start is not counted
    with timed() as cost:
        solved = [boiler.heat_balance(*case) for case in cases]
    return _rates("Heat balance alone, TESPy", len(cases), cost, _psi_error(solved, psi[first:]))


def _psi_error(balances: list[dict], replayed: np.ndarray) -> str:
    """A yardstick that does not find the same ψ measures nothing."""
    psi, replayed = np.array([balance["psi"] for balance in balances]), replayed[: len(balances)]
    error = np.median(np.abs(psi - replayed)[np.isfinite(replayed)])
    if not error < _PSI_TOLERANCE:
        sys.exit(f"A yardstick's ψ is off by {error:.3f}.")
    return f"{error:.3f}"


def _rates(name: str, rows: int, cost: Cost, psi_error: str = "") -> np.ndarray:
    """Prints a line, and returns the rows a second by wall time and by CPU time."""
    times = (f"{cost.wall_s:.2f}", f"{cost.cpu_s:.2f}")
    row(name, f"{rows:,}", *times, f"{rows / cost.cpu_s:,.0f}", psi_error)
    return rows / np.array([cost.wall_s, cost.cpu_s])
