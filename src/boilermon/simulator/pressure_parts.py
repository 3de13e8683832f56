"""The walls of the config's headers, heated by the plant's steam and water."""

import math
from collections.abc import Mapping

from boilermon.config.assets.headers import Header
from boilermon.simulator import water
from boilermon.simulator.thick_wall import ThickWall

_LIVE_STEAM_FRACTION = 0.5  # the outlet header discharges at both ends
_CONDENSATE_LEVEL = 0.15  # of the bore, while its bottom is below saturation
_DRUM_SUBCOOLING = 0.1  # fraction of the feedwater's subcooling at the drum's bottom


class PressurePart:
    """The drum if it holds water, or else the final superheater's outlet header."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._degrees = [math.degrees(sensor.angle) for sensor in header.sensors]
        self._wall: ThickWall | None = None

    def step(self, values: Mapping[str, float], step_s: float) -> dict[str, float]:
        """Return the outer surface temperature under each thermocouple, by tag."""
        header = self._header
        fluid_k = values["drum_temp" if header.holds_water else "sh3_outlet_temp"]
        if self._wall is None:
            self._wall = ThickWall(header.outer_diameter, header.wall, header.steel, fluid_k)
        if header.holds_water:
            water_k = fluid_k - _DRUM_SUBCOOLING * max(fluid_k - values["eco_outlet_temp"], 0.0)
            self._wall.step(step_s, fluid_k, values["drum_pressure"], level=0.5, water_k=water_k)
        else:
            pressure_pa = values["main_steam_pressure"]
            is_wet = self._wall.bore_k([180.0])[0] < water.boiling_k(pressure_pa) < fluid_k
            flow_kg_s = _LIVE_STEAM_FRACTION * values["main_steam_flow"]
            self._wall.step(step_s, fluid_k, pressure_pa, flow_kg_s, is_wet * _CONDENSATE_LEVEL)
        return dict(zip(header.wall_tags, self._wall.outer_k(self._degrees).tolist(), strict=True))
