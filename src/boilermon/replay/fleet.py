"""Replays several units in parallel. A unit that fails does not stop the others."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from itertools import chain, count, pairwise
from pathlib import Path

from boilermon.config import load_config
from boilermon.core.errors import InputError
from boilermon.core.parallel import Workers, attempt_each
from boilermon.replay.job import ReplayOutcome
from boilermon.replay.request import ReplayOptions, ReplayRequest

# By the name of each unit's output folder: its replay, or the error in its config.
FleetPlan = Mapping[str, ReplayRequest | InputError]


def plan_fleet(
    paths: list[Path], out: Path, options: ReplayOptions, *, save_state: bool, needs_files: bool
) -> FleetPlan:
    """Split ``paths`` into units, each a config and its exports, and give each a folder in ``out``.

    Paths are made absolute, because a cluster's workers have their own working directories.
    """
    plan: dict[str, ReplayRequest | InputError] = {}
    for config_file, *files in _split_into_units([path.absolute() for path in paths]):
        if needs_files and not files:
            raise InputError(f"{config_file} is followed by no file. Name its exports after it.")
        try:
            config = load_config(config_file)
        except InputError as error:
            plan[_unique_folder_name(config_file.stem, plan)] = error
            continue
        name = _unique_folder_name(config.plant.name, plan)
        state_dir = config.run.state_dir.resolve() if save_state else None
        request = ReplayRequest(config_file, files, out.absolute() / name, state_dir, options)
        _refuse_shared_state_dir(request, plan)
        plan[name] = request
    return plan


def run_fleet_plan(
    plan: FleetPlan,
    workers: Workers,
    on_note: Callable[[str], None],
    on_progress: Callable[[float], None],
) -> dict[str, ReplayOutcome | Exception]:
    """Replay every unit, and return each one's outcome or error in the order of the plan."""
    requests = {name: unit for name, unit in plan.items() if isinstance(unit, ReplayRequest)}
    names = list(requests)
    results: dict[str, ReplayOutcome | Exception] = {
        name: unit for name, unit in plan.items() if isinstance(unit, InputError)
    }
    with closing(attempt_each(_replay_unit, list(requests.values()), workers)) as attempts:
        for done, (index, result) in enumerate(attempts, start=1):
            name = names[index]
            if isinstance(result, Exception):
                results[name], notes = result, ["failed."]
            else:
                results[name], notes = result
            for text in notes:
                on_note(f"{name}: {text}")
            on_progress(done / len(names))
    return {name: results[name] for name in plan}


def _replay_unit(request: ReplayRequest) -> tuple[ReplayOutcome, list[str]]:
    """Runs in a worker, so the notes are returned for the main process to show."""
    notes: list[str] = []
    return request.run(notes.append), [*notes, "done."]


def _split_into_units(paths: list[Path]) -> list[list[Path]]:
    starts = [index for index, path in enumerate(paths) if path.suffix.lower() == ".toml"]
    if starts[:1] != [0]:
        raise InputError(f"{paths[0]} is not a config. Name each unit's .toml before its files.")
    return [paths[start:end] for start, end in pairwise([*starts, len(paths)])]


def _unique_folder_name(preferred: str, taken: Iterable[str]) -> str:
    """A safe name that is unique on a case-insensitive file system too."""
    safe, used = re.sub(r"[^\w-]", "_", preferred), {name.casefold() for name in taken}
    candidates = chain([safe], (f"{safe}-{number}" for number in count(2)))
    return next(name for name in candidates if name.casefold() not in used)


def _refuse_shared_state_dir(request: ReplayRequest, plan: FleetPlan) -> None:
    """Two units would race for the same store."""
    for other in plan.values() if request.state_dir else ():
        if isinstance(other, ReplayRequest) and other.state_dir == request.state_dir:
            raise InputError(
                f"{other.config_file} and {request.config_file} both have {request.state_dir} as "
                "run.state_dir. To save their state, give each unit its own."
            )
