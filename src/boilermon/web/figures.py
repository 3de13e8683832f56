"""How each result is written: its label, the site's unit for it, and the plant's time zone."""

import math
import re
from datetime import datetime
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from boilermon.config import Config
from boilermon.core.formatting import UNKNOWN, format_number
from boilermon.physics.basics import Array

Values = TypeVar("Values", float, Array)


class Scale(NamedTuple):
    """From the unit in a result's name to the one that is shown."""

    unit: str = ""
    decimals: int = 0
    factor: float = 1.0
    offset: float = 0.0

    def of(self, values: Values) -> Values:
        return values * self.factor + self.offset


def _percent(decimals: int) -> tuple[Scale]:
    return (Scale("%", decimals, 100),)


# Metric, and US customary where that differs.
_TEMPERATURE = (Scale("°C"), Scale("°F", 0, 1.8, 32))
_DIFFERENCE = (Scale("K"), Scale("°F", 0, 1.8))
_RATE = (Scale("K/min", 1), Scale("°F/min", 1, 1.8))
_STRESS = (Scale("MPa"), Scale("ksi", 1, 1 / 6.894757))
_THICKNESS = (Scale("mm", 2), Scale("in", 3, 1 / 25.4))
_FLOW = (Scale("t/h", 1, 3.6), Scale("klb/h", 1, 3.6 / 0.45359237))
_DUTY = (Scale("MW", 1), Scale("MMBtu/h", 0, 3.412142))
_HOURS = (Scale("h"),)

_FIGURES: dict[str, tuple[str, tuple[Scale, ...]]] = {
    "load": ("Load", _percent(0)),
    "efficiency": ("Efficiency, LHV", _percent(1)),
    "efficiency_hhv": ("Efficiency, HHV", _percent(1)),
    "efficiency_lost": ("Lost to fouling", (Scale("points", 2, 100),)),
    "psi": ("Waterwalls ψ", (Scale("", 3),)),
    "cleanliness": ("Cleanliness", _percent(0)),
    "t_furnace_exit_c": ("Furnace exit gas", _TEMPERATURE),
    "t_deposit_surface_c": ("Slag surface", _TEMPERATURE),
    "ash_softening_margin_k": ("Softening margin", _DIFFERENCE),
    "fuel_flow_kg_s": ("Fuel", _FLOW),
    "excess_air": ("Excess air ratio", (Scale("", 2),)),
    "q_mw": ("Duty", _DUTY),
    "t_gas_in_c": ("Gas in", _TEMPERATURE),
    "t_steam_out_c": ("Outlet", _TEMPERATURE),
    "t_inner_c": ("Inner wall", _TEMPERATURE),
    "top_bottom_k": ("Top less bottom", _DIFFERENCE),
    "von_mises_mpa": ("von Mises", _STRESS),
    "hole_mpa": ("Stress at the hole", _STRESS),
    "margin_mpa": ("Margin", _STRESS),
    "rate_k_min": ("Rate", _RATE),
    "heating_limit_k_min": ("May heat at", _RATE),
    "cooling_limit_k_min": ("May cool at", _RATE),
    "fatigue_usage": ("Fatigue used", _percent(3)),
    "creep_usage": ("Creep used", _percent(3)),
    "unobserved_h": ("Unobserved", _HOURS),
    "t_metal_c": ("Metal", _TEMPERATURE),
    "wall_mm": ("Wall", _THICKNESS),
    "oxide_mm": ("Oxide", _THICKNESS),
    "hoop_mpa": ("Hoop", _STRESS),
    "creep_damage": ("Creep used", _percent(1)),
    "remaining_life_h": ("Life left", _HOURS),
}
_STAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")


class Display:
    def __init__(self, config: Config) -> None:
        self.zone = ZoneInfo(config.plant.timezone or "UTC")
        self._system = -1 if config.http.display_units == "us" else 0

    def label(self, field: str) -> str:
        return _FIGURES[field][0]

    def scale(self, field: str) -> Scale:
        return _FIGURES[field][1][self._system]

    def unit(self, field: str) -> str:
        return self.scale(field).unit

    def text(self, field: str, value: float) -> str:
        scale = self.scale(field)
        if field == "remaining_life_h" and math.isfinite(value):
            value = float(f"{value:.2g}")  # a forecast bears no more digits
        return _spaced(format_number(scale.of(value), scale.decimals))

    def interval(self, field: str, half_width: float) -> str:
        """Rounded up, so that it claims no more than is known."""
        scale = self.scale(field)
        if not math.isfinite(shown := half_width * scale.factor):
            return ""
        digit = 10**-scale.decimals
        return f"± {format_number(digit * math.ceil(shown / digit), scale.decimals)}"

    def clock(self, time: float | str | None, form: str = "%Y-%m-%d %H:%M:%S") -> str:
        """Of Unix seconds, or of a time as the API gives it."""
        if time is None:
            return UNKNOWN
        time_s = datetime.fromisoformat(time).timestamp() if isinstance(time, str) else time
        try:
            return datetime.fromtimestamp(time_s, self.zone).strftime(form)
        except (ValueError, OverflowError):  # a source's stamp, at the end of the calendar
            return UNKNOWN

    def localised(self, message: str) -> str:
        try:
            return _STAMP.sub(lambda stamp: self.clock(stamp[0], "%d %b %H:%M"), message)
        except ValueError:  # a user's text that only looks like a time
            return message


def _spaced(text: str) -> str:
    """Half the world reads a comma as the decimal mark."""
    return text.replace(",", "\N{NARROW NO-BREAK SPACE}")
