"""Thick-walled parts: headers, drums and pipes. docs/headers.md describes every key."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from boilermon.config.assets.materials import Material, require_steel
from boilermon.config.inputs import FlowInput, PressureInput, TemperatureInput
from boilermon.config.quantities import (
    Angle,
    ConfigKeyError,
    Duration,
    Fraction,
    GaugePressure,
    HeatTransfer,
    Label,
    Length,
    Section,
    Stress,
    Temperature,
    TemperatureDifference,
)
from boilermon.physics.materials.creep import MINIMUM_STRENGTH_FRACTION

MAX_SENSORS = 24


def _between(lowest: float, highest: float, wording: str) -> AfterValidator:
    def check(value: float) -> float:
        if not lowest <= value <= highest:
            raise ValueError(f"must be from {wording}. Check number and unit.")
        return value

    return AfterValidator(check)


Position = Annotated[Angle, _between(0, 2 * math.pi, "0 to 360 deg, measured from the top")]
Diameter = Annotated[Length, _between(0.01, 5, "10 mm to 5 m")]
Wall = Annotated[Length, _between(0.001, 0.4, "1 to 400 mm")]
Factor = Annotated[float, Field(ge=1, le=20)]
Tension = Annotated[Stress, _between(1e6, 3e9, "1 to 3000 MPa")]
Compression = Annotated[Stress, _between(-3e9, -1e6, "-3000 to -1 MPa, with the minus sign")]


class WallSensor(Section):
    tag: TemperatureInput
    angle: Position = 0.0
    depth: Length = 0.0  # below the outer surface

    @model_validator(mode="after")
    def _is_one_tag(self) -> Self:
        if len(self.tag.tags) != 1 or self.tag.constant:
            raise ConfigKeyError("tag", "must name one tag. List each thermocouple by itself.")
        return self


class Hole(Section):
    """The branch whose edge is the most stressed spot."""

    outer_diameter: Diameter | None = None
    wall: Wall | None = None
    angles: Annotated[tuple[Position, ...], Field(max_length=MAX_SENSORS)] = ()
    pressure_factor: Factor | None = None
    thermal_factor: Factor | None = None

    @model_validator(mode="after")
    def _is_a_tube(self) -> Self:
        if (self.outer_diameter is None) != (self.wall is None):
            missing = "wall" if self.wall is None else "outer_diameter"
            raise ConfigKeyError(
                missing, "is required: give the branch's outer_diameter and its wall."
            )
        if self.outer_diameter and self.wall and 2 * self.wall >= self.outer_diameter:
            raise ConfigKeyError("wall", "leaves no bore. It must be under half of outer_diameter.")
        return self


class Limits(Section):
    tension: Tension | None = None
    compression: Compression | None = None
    cold_starts: Annotated[int, Field(ge=100, le=1_000_000)] = 2000
    heating_share: Annotated[Fraction, _between(0.05, 0.95, "0.05 to 0.95")] = 0.5
    magnetite_tension: Tension = 200e6
    magnetite_compression: Compression = -600e6


class Fatigue(Section):
    used_before: Fraction = 0.0
    notch_factor: Factor = 1.0
    stress_safety: Factor = 1.5
    cycle_safety: Factor = 10.0
    endurance_share: Annotated[float, Field(ge=0.2, le=2)] = 0.8
    curve_stress: Annotated[Stress, _between(1e10, 1e12, "10 to 1000 GPa")] = 173150e6
    curve_exponent: Annotated[float, Field(ge=0.1, le=1)] = 0.547


class CreepSettings(Section):
    used_before: Fraction = 0.0
    ligament_efficiency: Annotated[Fraction, _between(0.2, 1, "0.2 to 1")] = 1.0
    least_wall: Wall | None = None
    temperature_allowance: Annotated[TemperatureDifference, _between(0, 100, "0 to 100 K")] = 0.0
    strength_share: Annotated[Fraction, _between(0.3, 1, "0.3 to 1")] = MINIMUM_STRENGTH_FRACTION


class Header(Section):
    label: Label = ""  # shown instead of the name
    steel: str
    outer_diameter: Diameter
    wall: Wall
    pressure: PressureInput
    sensors: Annotated[tuple[WallSensor, ...], Field(max_length=MAX_SENSORS)] = ()
    largest_offset: Annotated[TemperatureDifference, _between(0, 10, "0 to 10 K")] = 3.0
    delay: Annotated[Duration, _between(0, 600, "0 s to 10 min")] = 60.0
    fluid_temperature: TemperatureInput | None = None
    fluid_flow: FlowInput | None = None
    film_coefficient: HeatTransfer | None = None
    holds_water: bool = False
    bowing: Literal["free", "restrained"] = "free"
    operating_pressure: (
        Annotated[GaugePressure, _between(1e4, 50e6, "0.01 to 50 MPa(g)")] | None
    ) = None
    operating_temperature: (
        Annotated[Temperature, _between(323.15, 1073.15, "50 to 800 °C")] | None
    ) = None
    hole: Hole = Hole()
    limits: Limits = Limits()
    fatigue: Fatigue = Fatigue()
    creep: CreepSettings = CreepSettings()

    @property
    def wall_tags(self) -> tuple[str, ...]:
        """The metal thermocouples, which the header's monitor screens against each other."""
        return tuple(sensor.tag.tags[0] for sensor in self.sensors)

    @property
    def point_angles(self) -> tuple[float, ...]:
        """Where points 1, 2, ... of the results lie: one under each sensor position."""
        return tuple(sorted({s.angle % (2 * math.pi) for s in self.sensors})) or (0.0,)

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if 2.2 * self.wall > self.outer_diameter:
            raise ConfigKeyError("wall", "leaves next to no bore. Check it against outer_diameter.")
        branch_m = self.hole.outer_diameter
        if branch_m and branch_m > self.outer_diameter:
            raise ConfigKeyError(
                ("hole", "outer_diameter"), "is larger than that of the part itself."
            )
        if self.creep.least_wall and self.creep.least_wall > 1.25 * self.wall:
            raise ConfigKeyError(("creep", "least_wall"), "is far thicker than wall. Check both.")
        for position, sensor in enumerate(self.sensors):
            if sensor.depth > self.wall:
                raise ConfigKeyError(
                    ("sensors", position, "depth"), "is deeper than the wall is thick."
                )
            if self.wall_tags[position] in self.wall_tags[:position]:
                raise ConfigKeyError(("sensors", position, "tag"), "is listed twice. Remove one.")
        return self

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if not (self.sensors or self.fluid_temperature or self.holds_water):
            raise ConfigKeyError(
                "sensors",
                "list the metal thermocouples, or give fluid_temperature for an estimate.",
            )
        if self.holds_water and self.operating_pressure is None:
            raise ConfigKeyError(
                "operating_pressure", "is required for the magnetite rule of a wet part."
            )
        return self


def check_headers(headers: Mapping[str, Header], materials: Mapping[str, Material]) -> None:
    for name, header in headers.items():
        require_steel(header.steel, materials, ("headers", name, "steel"))
