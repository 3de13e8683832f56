from collections.abc import Mapping

from boilermon.config.materials import Material
from boilermon.config.quantities import Section


class Header(Section):
    @property
    def wall_tags(self) -> tuple[str, ...]:
        return ()


def check_headers(headers: Mapping[str, Header], materials: Mapping[str, Material]) -> None: ...
