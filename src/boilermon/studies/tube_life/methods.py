"""The tube-life studies by the name that ``--method`` takes, and how to run one."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.parallel import Workers, parallel_map
from boilermon.studies.rows import ResultRow, StudyRow
from boilermon.studies.tube_life.corrosion_limit import CORROSION_LIMIT
from boilermon.studies.tube_life.fireside_tables import FIRESIDE
from boilermon.studies.tube_life.oxide_creep import OXIDE_CREEP
from boilermon.studies.tube_life.stated_duty import STATED_DUTY
from boilermon.studies.tube_life.study import TubeStudy

TUBE_STUDIES: dict[str, TubeStudy[Any]] = {
    "stated-duty": STATED_DUTY,
    "oxide-creep": OXIDE_CREEP,
    "fireside": FIRESIDE,
    "corrosion-limit": CORROSION_LIMIT,
    # Released names for the same four.
    "online": STATED_DUTY,
    "lim": OXIDE_CREEP,
    "asgaryan": FIRESIDE,
    "tallermo": CORROSION_LIMIT,
}


def choose_table(method: str, table: str | None) -> str:
    """Return ``table`` if the method has it, or the method's first table if none is named."""
    tables = TUBE_STUDIES[method].tables
    if table and table not in tables:
        hint = did_you_mean(table, tables)
        raise InputError(f"--table: --method {method} has no table {table!r}. {hint}")
    return table or next(iter(tables))


def run_cases(
    method: str,
    cases: Mapping[str, StudyRow],
    table_names: Sequence[str],
    workers: Workers,
    on_progress: Callable[[float], None],
) -> dict[str, list[ResultRow]]:
    """Calculate the named tables for all cases. Each row starts with its case's name."""
    label = TUBE_STUDIES[method].label
    tables: dict[str, list[ResultRow]] = {name: [] for name in table_names}
    results = parallel_map(partial(_run_case, method, table_names), cases.values(), workers)
    for done, (case_name, result) in enumerate(zip(cases, results, strict=True), start=1):
        for name, rows in result.items():
            tables[name] += [{label: case_name} | row for row in rows]
        on_progress(done / len(cases))
    return tables


def _run_case(
    method: str, table_names: Sequence[str], case: StudyRow
) -> dict[str, list[ResultRow]]:
    return {name: TUBE_STUDIES[method].tables[name](case) for name in table_names}
