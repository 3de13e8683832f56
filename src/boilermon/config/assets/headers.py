"""The ``[headers]`` tables: thick-walled parts such as headers, drums and pipes."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from boilermon.config.assets.materials import Material, require_steel
from boilermon.config.inputs import FlowInput, PressureInput, TemperatureInput
from boilermon.config.keys import renamed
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


def _between(minimum: float, maximum: float, range_text: str) -> AfterValidator:
    def check(value: float) -> float:
        if not minimum <= value <= maximum:
            raise ValueError(f"must be from {range_text}. Check number and unit.")
        return value

    return AfterValidator(check)


Position = Annotated[Angle, _between(0, 2 * math.pi, "0 to 360 deg, measured from the top")]
Diameter = Annotated[Length, _between(0.01, 5, "10 mm to 5 m")]
WallThickness = Annotated[Length, _between(0.001, 0.4, "1 to 400 mm")]
Factor = Annotated[float, Field(ge=1, le=20)]
Tension = Annotated[Stress, _between(1e6, 3e9, "1 to 3000 MPa")]
Compression = Annotated[Stress, _between(-3e9, -1e6, "-3000 to -1 MPa, with the minus sign")]


class WallSensor(Section):
    """A metal thermocouple on or in the wall."""

    tag: TemperatureInput
    """The thermocouple's tag."""
    angle: Position = 0.0
    """Its position round the part, measured from the top."""
    depth: Length = 0.0
    """Its depth below the outer surface."""

    @model_validator(mode="after")
    def _check_tag(self) -> Self:
        if len(self.tag.tags) != 1 or self.tag.constant:
            raise ConfigKeyError("tag", "must name one tag. List each thermocouple separately.")
        return self


class BranchHole(Section):
    """The branch connection, whose edge has the maximum stress."""

    outer_diameter: Diameter | None = None
    """The outer diameter of the branch; with `wall` it gives both stress factors."""
    wall: WallThickness | None = None
    """The wall thickness of the branch."""
    angles: Annotated[tuple[Position, ...], Field(max_length=MAX_SENSORS)] = ()
    """The positions of the holes, from the top; by default every monitored point has one."""
    pressure_factor: Factor | None = None
    """The stress concentration factor α_m for pressure; by default from the branch, or 3.0."""
    thermal_factor: Factor | None = None
    """The stress concentration factor α_t for thermal load; by default from the branch, or 2.0."""

    @model_validator(mode="after")
    def _check_branch(self) -> Self:
        if (self.outer_diameter is None) != (self.wall is None):
            missing = "wall" if self.wall is None else "outer_diameter"
            raise ConfigKeyError(
                missing, "is required: give the branch's outer_diameter and its wall."
            )
        if self.outer_diameter and self.wall and 2 * self.wall >= self.outer_diameter:
            raise ConfigKeyError("wall", "leaves no bore. It must be under half of outer_diameter.")
        return self


class StressLimits(Section):
    """The allowable stress at the edge of a hole."""

    tension: Tension | None = None
    """The allowable tensile stress; by default it is calculated from `cold_starts`."""
    compression: Compression | None = None
    """The allowable compressive stress, a negative value; by default it is calculated too."""
    cold_starts: Annotated[int, Field(ge=100, le=1_000_000)] = 2000
    """The design number of cold starts, for the calculated limits."""
    heating_fraction: Annotated[
        Fraction,
        _between(0.05, 0.95, "0.05 to 0.95"),
        renamed("heating_share", to="heating_fraction"),
    ] = 0.5
    """The fraction of the allowable thermal stress range that is allotted to heating."""
    magnetite_tension: Tension = 200e6
    """How far the stress in a ferritic part with water may rise from its operating value."""
    magnetite_compression: Compression = -600e6
    """How far that stress may fall from its operating value, as a negative number."""


class FatigueSettings(Section):
    """The fatigue curve S = a R_m + (B − a R_m) N^−m, and its safety factors."""

    initial_usage: Annotated[Fraction, renamed("used_before", to="initial_usage")] = 0.0
    """The fraction of the fatigue life that was used before monitoring began."""
    notch_factor: Factor = 1.0
    """The notch factor C_k, for surface roughness or weld class."""
    stress_safety_factor: Annotated[Factor, renamed("stress_safety", to="stress_safety_factor")] = (
        1.5
    )
    """The safety factor on the stress range S; the harsher of the two factors applies."""
    cycle_safety_factor: Annotated[Factor, renamed("cycle_safety", to="cycle_safety_factor")] = 10.0
    """The safety factor on the number of cycles N."""
    endurance_ratio: Annotated[
        float, Field(ge=0.2, le=2), renamed("endurance_share", to="endurance_ratio")
    ] = 0.8
    """The ratio a of the endurance stress range to the tensile strength R_m."""
    curve_stress: Annotated[Stress, _between(1e10, 1e12, "10 to 1000 GPa")] = 173150e6
    """The stress B of the fatigue curve."""
    curve_exponent: Annotated[float, Field(ge=0.1, le=1)] = 0.547
    """The exponent m of the fatigue curve."""


class CreepSettings(Section):
    """The allowances in the creep life of a thick-walled part."""

    initial_usage: Annotated[Fraction, renamed("used_before", to="initial_usage")] = 0.0
    """The fraction of the creep life that was used before monitoring began."""
    ligament_efficiency: Annotated[Fraction, _between(0.2, 1, "0.2 to 1")] = 1.0
    """The fraction of the shell left between the tube holes: (pitch − bore) / pitch."""
    minimum_measured_wall: Annotated[
        WallThickness | None, renamed("least_wall", to="minimum_measured_wall")
    ] = None
    """The minimum measured wall thickness; by default the nominal `wall`."""
    temperature_allowance: Annotated[TemperatureDifference, _between(0, 100, "0 to 100 K")] = 0.0
    """An addition to the temperature, for measuring error and imbalance along the part."""
    strength_fraction: Annotated[
        Fraction, _between(0.3, 1, "0.3 to 1"), renamed("strength_share", to="strength_fraction")
    ] = MINIMUM_STRENGTH_FRACTION
    """The fraction of the mean rupture strength that is relied on."""


class Header(Section):
    """A thick-walled pressure part: a header, a drum or a pipe."""

    label: Label = ""
    """The name that the console and the report show for the part."""
    steel: str
    """The name of a built-in steel, or of one under `[materials]`."""
    outer_diameter: Diameter
    """The outer diameter of the shell."""
    wall: WallThickness
    """The wall thickness of the shell."""
    pressure: PressureInput
    """The pressure in the part."""
    sensors: Annotated[tuple[WallSensor, ...], Field(max_length=MAX_SENSORS)] = ()
    """The metal thermocouples, up to 24."""
    maximum_sensor_offset: Annotated[
        TemperatureDifference,
        _between(0, 10, "0 to 10 K"),
        renamed("largest_offset", to="maximum_sensor_offset"),
    ] = 3.0
    """The maximum offset correction of a thermocouple; "0 K" also turns off the drift test."""
    delay: Annotated[Duration, _between(0, 600, "0 s to 10 min")] = 60.0
    """How long a result waits for later readings; aim for 0.1 × wall² / diffusivity or more."""
    fluid_temperature: TemperatureInput | None = None
    """The fluid temperature, from which the wall is estimated without thermocouples."""
    fluid_flow: FlowInput | None = None
    """The flow through the monitored cross-section, which gives the heat transfer coefficient."""
    fluid_htc: Annotated[HeatTransfer | None, renamed("film_coefficient", to="fluid_htc")] = None
    """A fixed heat transfer coefficient at the bore, instead of one from `fluid_flow`."""
    holds_water: bool = False
    """Whether the part holds water, which applies the magnetite limits and water's hole factor."""
    bowing: Literal["free", "restrained"] = "free"
    """Whether the supports let the part bow, which affects the axial stress only."""
    operating_pressure: (
        Annotated[GaugePressure, _between(1e4, 50e6, "0.01 to 50 MPa(g)")] | None
    ) = None
    """The normal gauge pressure, which calculated limits and `holds_water` require."""
    operating_temperature: (
        Annotated[Temperature, _between(323.15, 1073.15, "50 to 800 °C")] | None
    ) = None
    """The normal temperature, for calculated limits; saturation by default if it holds water."""
    hole: BranchHole = BranchHole()
    """The branch connection, whose edge has the maximum stress."""
    limits: StressLimits = StressLimits()
    """The allowable stress at the edge of a hole."""
    fatigue: FatigueSettings = FatigueSettings()
    """The fatigue curve, and the life used before monitoring began."""
    creep: CreepSettings = CreepSettings()
    """The allowances for creep, and the life used before monitoring began."""

    @property
    def wall_tags(self) -> tuple[str, ...]:
        """The metal thermocouples, which the header's monitor screens against each other."""
        return tuple(sensor.tag.tags[0] for sensor in self.sensors)

    @property
    def point_angles(self) -> tuple[float, ...]:
        """The angles of points 1, 2, ... of the results: one under each sensor position."""
        return tuple(sorted({s.angle % (2 * math.pi) for s in self.sensors})) or (0.0,)

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        if 2.2 * self.wall > self.outer_diameter:
            raise ConfigKeyError("wall", "leaves almost no bore. Check it against outer_diameter.")
        branch_m = self.hole.outer_diameter
        if branch_m and branch_m > self.outer_diameter:
            raise ConfigKeyError(
                ("hole", "outer_diameter"), "is larger than that of the part itself."
            )
        if self.creep.minimum_measured_wall and self.creep.minimum_measured_wall > 1.25 * self.wall:
            raise ConfigKeyError(
                ("creep", "minimum_measured_wall"), "is far thicker than wall. Check both."
            )
        for position, sensor in enumerate(self.sensors):
            if sensor.depth > self.wall:
                raise ConfigKeyError(
                    ("sensors", position, "depth"),
                    "is deeper than the wall. Check it against wall.",
                )
            if self.wall_tags[position] in self.wall_tags[:position]:
                raise ConfigKeyError(("sensors", position, "tag"), "is listed twice. Remove one.")
        return self

    @model_validator(mode="after")
    def _check_required_keys(self) -> Self:
        if not (self.sensors or self.fluid_temperature or self.holds_water):
            raise ConfigKeyError(
                "sensors",
                "list the metal thermocouples, or give fluid_temperature for an estimate.",
            )
        if self.holds_water and self.operating_pressure is None:
            raise ConfigKeyError(
                "operating_pressure",
                "is required for the magnetite limits, because the part holds water.",
            )
        return self


def check_headers(headers: Mapping[str, Header], materials: Mapping[str, Material]) -> None:
    """Check that each header names a known steel."""
    for name, header in headers.items():
        require_steel(header.steel, materials, ("headers", name, "steel"))
