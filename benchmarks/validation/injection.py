"""Puts one instrument fault into a healthy recording, and sees what the monitor makes of it."""

from dataclasses import dataclass

import numpy as np

from benchmarks.validation.scoring import Columns, rmse
from boilermon import Block
from boilermon.config import Config
from boilermon.physics.basics import Array
from tests.support import run_engine

ABRUPT = ("out_of_range", "sentinel", "saturated", "frozen", "spike", "noise", "dropout", "step")
KINDS = (*ABRUPT, "drift")
LEAD_S, AFTER_S = 3 * 3600, 3 * 3600
ABRUPT_S, DRIFT_S = 3 * 3600, 12 * 3600
SETTLED_S = 3600  # after a fault, from when it must have left no trace
STEP_ACCURACIES, SPIKE_ACCURACIES, NOISE_FACTOR = 8, 15, 10
DRIFT_ACCURACIES, DRIFT_DEADLINE_ACCURACIES = 6, 4


@dataclass(frozen=True)
class Outcome:
    tag: str
    kind: str
    named_after_s: float  # infinite if never
    deadline_s: float
    others_named: tuple[str, ...]
    psi_rmse: float  # of what was still published during the fault; NaN if nothing was
    xi_u_rmse: float  # of the worst stage
    trace: float  # largest change in ψ or ξ_U against the healthy run, once settled

    @property
    def is_in_time(self) -> bool:
        return self.named_after_s <= self.deadline_s


def accuracy(config: Config, tag: str, values: Array) -> Array:
    """In the tag's own unit; a flow's is taken at a tenth of its range at least."""
    settings = config.tags[tag]
    assert settings.accuracy is not None and settings.range is not None
    reading = np.maximum(abs(values), 0.1 * (settings.range[1] - settings.range[0]))
    return settings.accuracy.amount / settings.unit.scale + settings.accuracy.fraction * reading


def faulty(config: Config, tag: str, kind: str, healthy: Array, rng: np.random.Generator) -> Array:
    """What the instrument reads while the fault lasts."""
    bottom, top = config.tags[tag].range or (0, 0)
    size = accuracy(config, tag, healthy)
    is_low = healthy.min() - SPIKE_ACCURACIES * size.max() < bottom
    is_high = healthy.max() + SPIKE_ACCURACIES * size.max() > top
    size = size * (1 if is_low else -1 if is_high else rng.choice([-1, 1]))
    noise = (
        max(np.std(np.diff(healthy, 2)) / np.sqrt(6), 0.1 * abs(size).mean())
        if kind == "noise"
        else 0
    )
    readings = {
        "frozen": np.full(len(healthy), healthy[0]),
        "spike": healthy + SPIKE_ACCURACIES * size,
        "noise": healthy + NOISE_FACTOR * noise * rng.standard_normal(len(healthy)),
        "step": healthy + STEP_ACCURACIES * size,
        "drift": healthy + np.linspace(0, DRIFT_ACCURACIES, len(healthy)) * size,
    }
    if kind in readings:
        return np.clip(readings[kind], bottom, top)
    fixed = {"out_of_range": 1.5 * top, "sentinel": -9999.0, "saturated": top, "dropout": np.nan}
    return np.full(len(healthy), fixed[kind])


def trial(
    config: Config, block: Block, truth: Columns, healthy: Columns, tag: str, kind: str, seed: int
) -> Outcome:
    """The fault begins at a random moment. ``healthy`` are the results without it."""
    rng = np.random.default_rng([seed, KINDS.index(kind), *tag.encode()])
    lasts_s = {"spike": 1, "drift": DRIFT_S}.get(kind, ABRUPT_S)
    starts = (block.time_s >= block.time_s[0] + LEAD_S) & (
        block.time_s < block.time_s[-1] - lasts_s - AFTER_S
    )
    # A shut spray rightly reads a constant, so a fault begins while it is open.
    starts &= block.tags[tag] >= min(
        np.median(block.tags[tag]), 10 * accuracy(config, tag, np.zeros(1))[0]
    )
    start_s = rng.choice(block.time_s[starts])
    during = (block.time_s >= start_s) & (block.time_s < start_s + lasts_s)
    values = block.tags[tag].copy()
    values[during] = faulty(config, tag, kind, values[during], rng)
    rows = (block.time_s >= start_s - LEAD_S) & (block.time_s < start_s + lasts_s + AFTER_S)
    results, events = run_engine(config, Block(block.time_s, {**block.tags, tag: values})[rows])

    named = [e for e in events if e.kind == "sensor" and e.state == "suspect"]
    delays_s = [e.time_s - start_s for e in named if e.asset == tag and e.time_s >= start_s]
    during, settled = during[rows], block.time_s[rows] >= start_s + lasts_s + SETTLED_S
    stages = [name for name in truth if name.endswith(".xi_u")]
    error = {name: rmse((results[name] - truth[name][rows])[during]) for name in ("psi", *stages)}
    change = [np.nan_to_num(abs(results[n] - healthy[n][rows]), nan=np.inf)[settled] for n in error]
    return Outcome(
        tag,
        kind,
        min(delays_s, default=np.inf),
        DRIFT_S * DRIFT_DEADLINE_ACCURACIES / DRIFT_ACCURACIES if kind == "drift" else 900,
        tuple(sorted({event.asset for event in named} - {tag})),
        error["psi"],
        max((error[name] for name in stages if np.isfinite(error[name])), default=np.nan),
        float(np.max(change)),
    )
