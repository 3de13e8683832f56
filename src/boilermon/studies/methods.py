"""The methods of a tube study, by the name that --method takes."""

from typing import Any

from boilermon.studies.asgaryan import ASGARYAN
from boilermon.studies.lim import LIM
from boilermon.studies.online import ONLINE
from boilermon.studies.study import Method
from boilermon.studies.tallermo import TALLERMO

TUBE_METHODS: dict[str, Method[Any]] = {
    "online": ONLINE,
    "lim": LIM,
    "asgaryan": ASGARYAN,
    "tallermo": TALLERMO,
}
