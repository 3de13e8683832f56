from collections.abc import Mapping

from boilermon.config.boiler import Blower, Boiler
from boilermon.config.materials import Material
from boilermon.config.quantities import FilePath, Section


class Tube(Section): ...


class TubeLife(Section):
    journal: FilePath | None = None


def check_tubes(
    tubes: Mapping[str, Tube],
    materials: Mapping[str, Material],
    boiler: Boiler | None,
    blowers: Mapping[str, Blower],
) -> None: ...
