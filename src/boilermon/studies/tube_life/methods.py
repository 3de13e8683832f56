"""The methods of a tube study, by the name that --method takes."""

from collections.abc import Sequence
from typing import Any

from boilermon.studies.tube_life.corrosion_limit import TALLERMO
from boilermon.studies.tube_life.fireside_tables import ASGARYAN
from boilermon.studies.tube_life.oxide_creep import LIM
from boilermon.studies.tube_life.stated_duty import ONLINE
from boilermon.studies.tube_life.study import Case, Method, Row

TUBE_METHODS: dict[str, Method[Any]] = {
    "online": ONLINE,
    "lim": LIM,
    "asgaryan": ASGARYAN,
    "tallermo": TALLERMO,
}


def case_tables(method: str, names: Sequence[str], case: Case) -> list[list[Row]]:
    """The rows that one case adds to each named table. It may run in another process."""
    return [TUBE_METHODS[method].tables[name](case) for name in names]
