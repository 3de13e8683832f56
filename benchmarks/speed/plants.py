"""The two plants that are measured, and histories of any length made from a few of their days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import tomli_w

from boilermon import Block, load_config
from boilermon.config.loading import read_toml
from boilermon.core.spreadsheet import write_rows
from boilermon.demo import PRESSURE_PARTS_FILE, story
from boilermon.simulator import scenarios, simulate
from tests.support import CONFIGS, REPOSITORY, read_block

START_S = 1_420_070_400.0  # 2015-01-01, so that ten years end in the past
DAY_S = 86400
_TUBES, _SIMULATED_TUBES = 20, 4
_DAYS_BETWEEN_TRIPS = 30


@dataclass(frozen=True)
class Plant:
    name: str
    config_file: Path
    days: Sequence[pl.DataFrame]  # repeated in this order; each ends where all begin

    @property
    def step_s(self) -> float:
        return DAY_S / len(self.days[0])

    def blocks(self, days: float) -> Iterator[Block]:
        """A day at a time."""
        rows, each = round(days * len(self.days[0])), len(self.days[0])
        for day, first in enumerate(range(0, rows, each)):
            frame = self.days[day % len(self.days)].head(rows - first)
            time_s = START_S + self.step_s * (first + np.arange(len(frame)))
            yield Block(time_s, {column.name: column.to_numpy() for column in frame})

    def history_file(self, days: float, cache: Path) -> Path:
        path = cache / f"{self.name}-{days:g}-days.csv"
        if not path.exists():
            with path.with_suffix(".partial").open("wb") as file:
                for day, block in enumerate(self.blocks(days)):
                    write_rows(
                        file, block.time_s, block.tags, with_header=not day, with_milliseconds=False
                    )
            path.with_suffix(".partial").replace(path)
        return path


def op380() -> Plant:
    """The shipped config and its shipped day, at 60 s."""
    day = pl.DataFrame(read_block(REPOSITORY / "replay_data" / "op380_day.csv.gz").tags)[:1440]
    return Plant("op380", CONFIGS / "op380.toml", [_joined(day, day)])


def large(cache: Path) -> Plant:
    """The demo's plant with 2 headers and 20 tubes, at 10 s. It trips once a month."""
    config_file, recording = cache / "large.toml", cache / "large.parquet"
    if not recording.exists():
        story.calibrate(cache / "large.baseline.toml", 0)
        tags = simulate(load_config(PRESSURE_PARTS_FILE), scenarios.trip(2), sample_s=10).block.tags
        pl.DataFrame(tags).write_parquet(recording)
    frame, parts = pl.read_parquet(recording), read_toml(PRESSURE_PARTS_FILE)
    site = {"include": [str(PRESSURE_PARTS_FILE)], "tubes": {}, "tags": {}}
    site["boiler"] = {"baseline": "large.baseline.toml"}
    for number in range(_SIMULATED_TUBES + 1, _TUBES + 1):  # each a little cooler than its model
        model, tag = f"sh3_tube{number % _SIMULATED_TUBES + 1}", f"sh3_tube{number}_temp"
        site["tubes"][f"sh3_tube{number}"] = {**parts["tubes"][model], "metal_temperature": tag}
        site["tags"][tag] = {"unit": "°C", "range": [0, 750], "accuracy": "3 K"}
        frame = frame.with_columns((pl.col(f"{model}_temp") - 0.3 * number).round(1).alias(tag))
    config_file.write_text(tomli_w.dumps(site), encoding="utf-8")
    tripping, usual = frame.iter_slices(len(frame) // 2)
    days = [_joined(usual, usual)] * (_DAYS_BETWEEN_TRIPS - 1) + [_joined(tripping, usual)]
    return Plant("large", config_file, days)


def _joined(day: pl.DataFrame, usual: pl.DataFrame) -> pl.DataFrame:
    """Blend the first and last 3 h of a day into the next, to avoid a step at midnight."""
    fade = np.clip(np.linspace(1, -7, len(day)), 0, 1)
    columns = {}
    for name in day.columns:
        values, meeting = day[name].to_numpy(), usual[name][0]
        if not np.isin(values, (0, 1)).all():
            decimals = next(
                n for n in range(9) if np.allclose(values, values.round(n), 0, 1e-8, True)
            )
            bent = values + (meeting - values[0]) * fade + (meeting - values[-1]) * fade[::-1]
            values = np.clip(bent, np.nanmin(values), np.nanmax(values)).round(decimals)
        columns[name] = values
    return pl.DataFrame(columns)
