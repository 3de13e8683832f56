"""Ranks a plant's tubes by urgency, from the store and the journal. It changes neither."""

import time
from dataclasses import dataclass
from pathlib import Path

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.core.records import Event, iso_time
from boilermon.engine.saved_state import migrate_state, resume_part
from boilermon.inspections.entries import parse_date, plant_zone
from boilermon.monitors.tubes import tube_monitors
from boilermon.monitors.tubes.life_state import TubeLifeState
from boilermon.monitors.tubes.urgency import (
    OverhaulVerdict,
    TubeOutlook,
    hours_to_overhaul,
    sort_by_urgency,
)
from boilermon.store.read_only import read_engine_state


@dataclass(frozen=True, slots=True)
class TubeRanking:
    """The tubes in order of urgency, and what the ranking is based on."""

    outlooks: list[TubeOutlook]
    rows: list[dict[str, object]]  # for the CSV, in the same order
    as_of_s: float  # the time of the last data, or of a later journal entry
    overhaul_h: float | None  # operating hours from then; None if no overhaul lies ahead
    has_saved_state: bool  # if not, the ranking uses only the stated service and the journal
    provisional_tubes: list[str]  # those with less than a day of observed operation
    events: list[Event]  # for the entries and service that the saved state did not include

    def tubes_with(self, verdict: OverhaulVerdict) -> list[str]:
        """Return the tubes with this answer to whether they will reach the overhaul."""
        return [o.tube for o in self.outlooks if o.reaches_overhaul(self.overhaul_h) == verdict]


def rank_tubes(config: Config, state_dir: Path | None, overhaul_text: str | None) -> TubeRanking:
    """Rank the tubes. The arguments override run.state_dir and tube_life.next_overhaul."""
    folder, settings = state_dir or config.run.state_dir, config.tube_life
    if overhaul_text:
        overhaul = parse_date("--overhaul", overhaul_text, plant_zone(config))
        settings = settings.model_copy(update={"next_overhaul": overhaul})
    saved = migrate_state(read_engine_state(folder, config.plant.name) or {})
    if not saved and (state_dir or not any(tube.service for tube in config.tubes.values())):
        raise InputError(
            f"{folder}: no life counters are saved here. Use `boilermon run`, or "
            "`boilermon replay` with --state, to accumulate them."
        )

    monitors = tube_monitors(config)
    lives = {monitor.name: monitor.life for monitor in monitors}
    dates_s = [entry.time_s for life in lives.values() for entry in life.entries]
    last_row_s = saved.get("engine", {}).get("last_time_s")
    as_of_s = max(filter(None, [last_row_s, *dates_s]), default=time.time())
    overhaul_h = hours_to_overhaul(settings, as_of_s)
    if overhaul_text and overhaul_h is None:
        raise InputError(f"--overhaul: must be later than the last data, of {iso_time(as_of_s)}.")
    events = []
    for monitor in monitors:
        if monitor.key in saved:
            resume_part(monitor, saved[monitor.key])
        events += monitor.update_offline(as_of_s)

    outlooks = sort_by_urgency(life.outlook() for life in lives.values())
    return TubeRanking(
        outlooks=outlooks,
        rows=[
            _to_row(rank, outlook, lives[outlook.tube], overhaul_h)
            for rank, outlook in enumerate(outlooks, start=1)
        ],
        as_of_s=as_of_s,
        overhaul_h=overhaul_h,
        has_saved_state=bool(saved),
        provisional_tubes=[
            name for name, life in lives.items() if life.recent_duty and life.is_provisional
        ],
        events=events,
    )


def _to_row(
    rank: int, outlook: TubeOutlook, life: TubeLifeState, overhaul_h: float | None
) -> dict[str, object]:
    surveys = [entry.date for entry in life.entries if entry.kind == "survey"]
    return {
        "rank": rank,
        "tube": outlook.tube,
        "remaining_life_h": round(outlook.life_h, 0),
        "remaining_life_low_h": round(outlook.low_h, 0),
        "life_limit": outlook.limit,
        "reaches_overhaul": outlook.reaches_overhaul(overhaul_h),
        "creep_damage": outlook.damage,
        "wall_mm": round(1e3 * life.model.wall_left_m(life.totals), 3),
        "operating_h": round(life.totals.operating_h),
        "unobserved_h": round(life.totals.unobserved_h),
        "last_survey": f"{surveys[-1]:%Y-%m-%d}" if surveys else "",
    }
