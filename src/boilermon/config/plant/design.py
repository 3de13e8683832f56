"""A boiler as designed, for the fuel studies: a file of its own, with no tags.

Without stages it is a furnace alone. docs/boiler-model.md describes every key.
"""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from boilermon.config.assets.materials import Material, require_steel
from boilermon.config.plant.boiler import Losses, Paths
from boilermon.config.plant.deposit import Emissivity
from boilermon.config.quantities import (
    Area,
    ConfigKeyError,
    Fraction,
    HeatTransfer,
    Length,
    MassFlow,
    Name,
    Power,
    Section,
    Stress,
    Temperature,
)
from boilermon.config.units import Dimension, parse_quantity
from boilermon.core.errors import did_you_mean
from boilermon.physics.basics import ATMOSPHERE_PA
from boilermon.physics.fluids.steam import saturation_temperature_k
from boilermon.physics.heat_transfer.flame import DEFAULT_ASH_DIAMETER_M
from boilermon.physics.heat_transfer.wall_deposit import DEFAULT_EMISSIVITY

_STEAM_KEYS = ("drum_pressure", "steam_pressure", "feedwater_temperature")
_REHEAT_KEYS = ("reheat_share", "reheat_pressure", "cold_reheat_temperature")


def _absolute_pa(value: object) -> float:
    number, unit = parse_quantity(value, Dimension.PRESSURE)
    if not 0.1e6 <= (pressure_pa := number * unit.scale) <= 21e6:
        raise ValueError(f"{value!r} must be from 0.1 to 21 MPa: the model is of a drum boiler.")
    return pressure_pa + ATMOSPHERE_PA * (unit.basis == "gauge")


Pressure = Annotated[float, BeforeValidator(_absolute_pa)]
Size = Annotated[Length, Field(gt=0)]
Resistance = Annotated[float, Field(ge=0, le=50)]
BoundedTemperature = Annotated[Temperature, Field(ge=230, le=950)]


class Load(Section):
    """An operating point. Between two of them, every value is interpolated."""

    steam_flow: Annotated[MassFlow, Field(gt=0)] | None = None
    fuel_heat: Annotated[Power, Field(gt=0)] | None = None
    excess_air: Annotated[float, Field(ge=1, le=3)]
    air_temperature: BoundedTemperature  # entering the air heater, or else the furnace
    drum_pressure: Pressure | None = None
    steam_pressure: Pressure | None = None
    feedwater_temperature: Annotated[BoundedTemperature, Field(gt=274)] | None = None
    reheat_share: Annotated[Fraction, Field(gt=0)] | None = None  # of the main steam
    reheat_pressure: Pressure | None = None
    cold_reheat_temperature: BoundedTemperature | None = None

    @property
    def demand(self) -> float:
        return self.steam_flow or self.fuel_heat or 0.0

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (self.steam_flow is None) == (self.fuel_heat is None):
            raise ConfigKeyError("steam_flow", "give either steam_flow or fuel_heat.")
        if self.drum_pressure and (self.steam_pressure or 0.0) > self.drum_pressure:
            raise ConfigKeyError("steam_pressure", "must not be above drum_pressure.")
        if (self.feedwater_temperature or 0.0) >= saturation_temperature_k(self.drum_pressure or 0):
            raise ConfigKeyError("feedwater_temperature", "must be below boiling at drum_pressure.")
        boiling_k = saturation_temperature_k(self.reheat_pressure or 0.0)
        if self.cold_reheat_temperature and self.cold_reheat_temperature <= boiling_k:
            raise ConfigKeyError(
                "cold_reheat_temperature", "must be above boiling at reheat_pressure."
            )
        return self


class Zone(Section):
    wall_area: Area
    height: Size
    fuel_share: Fraction = 0.0


class Furnace(Section):
    zones: Annotated[tuple[Zone, ...], Field(min_length=1, max_length=30)]  # from the bottom
    section_area: Area
    exit_area: Area
    floor_area: Area | None = None  # default: the section
    beam_length: Size | None = None  # default: 3.6 times the volume over the surface
    ash_diameter: Annotated[Size, Field(le=1e-3)] = DEFAULT_ASH_DIAMETER_M
    wall_temperature: BoundedTemperature = 593.15  # where no drum pressure gives it
    deposit_resistance_m2k_kw: Resistance = 2.5
    deposit_profile: Literal["uniform", "by_flux"] = "uniform"
    deposit_emissivity: Emissivity = DEFAULT_EMISSIVITY
    deposit_texture: Literal["glassy", "sintered", "coarse", "powder", "fine"] | None = None

    @model_validator(mode="after")
    def _fuel_is_shared_out(self) -> Self:
        if abs((total := sum(zone.fuel_share for zone in self.zones)) - 1) > 0.011:
            raise ConfigKeyError("zones", f"the fuel shares add up to {total:.1%}, not 100 %.")
        if {"deposit_emissivity", "deposit_texture"} <= self.model_fields_set:
            raise ConfigKeyError(
                "deposit_texture", "sets the emissivity. Leave one of the two out."
            )
        return self


class Stage(Section):
    area: Area
    arrangement: Literal["counterflow", "parallel"] = "counterflow"
    tubes: Annotated[int, Field(ge=1)]  # in parallel
    outside_diameter: Size
    wall: Size
    pitch_across: Size
    pitch_along: Size
    gas_flow_area: Area
    deposit_resistance_m2k_kw: Resistance
    lane_height: Size | None = None  # with lane_depth, it is a platen
    lane_depth: Size | None = None
    wall_area: Area | None = None  # waterwalls round it
    roof_area: Area | None = None  # cooled by the drum's steam

    @property
    def bore_m(self) -> float:
        return self.outside_diameter - 2 * self.wall

    @model_validator(mode="after")
    def _tubes_fit(self) -> Self:
        if self.bore_m < 0.2 * self.outside_diameter:
            raise ConfigKeyError("wall", "leaves next to no bore. Check it and outside_diameter.")
        if self.pitch_across <= self.outside_diameter or self.pitch_along < self.outside_diameter:
            raise ConfigKeyError("pitch_across", "and pitch_along must exceed outside_diameter.")
        if (self.lane_height is None) != (self.lane_depth is None):
            raise ConfigKeyError("lane_height", "give both lane_height and lane_depth, or neither.")
        return self


class Spray(Section):
    holds: BoundedTemperature  # after the next stage
    water_temperature: Annotated[BoundedTemperature, Field(gt=274, le=600)] | None = None
    capacity: MassFlow | None = None


class AirHeater(Section):
    area: Area
    coefficient: HeatTransfer  # at gas_flow
    gas_flow: Annotated[MassFlow, Field(gt=0)]
    bypass: Annotated[Fraction, Field(le=0.5)] = 0.0


class Tube(Section):
    """The outlet leg of a stage, whose corrosion and life stand beside each blend."""

    stage: str
    steel: str
    minimum_wall: Size | None = None


class Design(Section):
    name: Annotated[str, Field(min_length=1, max_length=80)]
    barometer: Annotated[Stress, Field(ge=50e3, le=110e3)] = ATMOSPHERE_PA
    humidity: Annotated[Fraction, Field(le=0.1)] = 0.01
    blowdown: Annotated[Fraction, Field(le=0.1)] = 0.0  # of the drum's steam
    loads: Annotated[tuple[Load, ...], Field(min_length=1)]
    furnace: Furnace
    paths: Paths = Paths()
    stages: dict[Name, Stage] = Field(default_factory=dict)
    sprays: dict[Name, Spray] = Field(default_factory=dict)
    air_heater: AirHeater | None = None
    losses: Losses = Losses()
    materials: dict[str, Material] = Field(default_factory=dict)
    tube: Tube | None = None

    @model_validator(mode="after")
    def _paths_hold_everything_once(self) -> Self:
        paths, names = self.paths, [*self.stages, *self.sprays]
        for path, members in paths:
            known = names if path in ("steam", "reheat") else self.stages
            for name, following in zip(members, (*members[1:], None), strict=False):
                if name not in known:
                    hint = did_you_mean(name, known)
                    raise ConfigKeyError(("paths", path), f"cannot hold {name!r}. {hint}")
                if name in self.sprays and following not in self.stages:
                    raise ConfigKeyError(
                        ("paths", path), f"a stage must follow the spray {name!r}."
                    )
        wetted = Counter(paths.water + paths.steam + paths.reheat)
        for name in names:
            if wetted[name] != names.count(name) or wetted[name] != 1:
                raise ConfigKeyError("paths", f"list {name!r} once in water, steam or reheat.")
            if name in self.stages and paths.gas.count(name) != 1:
                raise ConfigKeyError(("paths", "gas"), f"list {name!r} once.")
        return self

    @model_validator(mode="after")
    def _has_what_its_parts_need(self) -> Self:
        needed = _STEAM_KEYS * bool(self.stages) + _REHEAT_KEYS * bool(self.paths.reheat)
        needed += ("steam_flow" if self.stages and self.loads[0].steam_flow else "fuel_heat",)
        for position, load in enumerate(self.loads):
            if absent := [key for key in needed if getattr(load, key) is None]:
                raise ConfigKeyError(("loads", position, absent[0]), "is required for this boiler.")
        if len({load.demand for load in self.loads}) < len(self.loads):
            raise ConfigKeyError("loads", "two of them are at the same load. Keep one.")
        if self.stages and self.losses.radiation is None:
            raise ConfigKeyError(
                ("losses", "radiation"), "is required. It is about 0.4 % of the fuel."
            )
        if self.air_heater and not self.stages:
            raise ConfigKeyError(
                "air_heater", "needs the stages before it. Or give the hot air instead."
            )
        if tube := self.tube:
            heated = [n for n in (*self.paths.steam, *self.paths.reheat) if n in self.stages]
            if tube.stage not in heated:
                hint = did_you_mean(tube.stage, heated)
                raise ConfigKeyError(
                    ("tube", "stage"), f"must be a superheater or reheater. {hint}"
                )
            if (tube.minimum_wall or 0.0) >= self.stages[tube.stage].wall:
                raise ConfigKeyError(
                    ("tube", "minimum_wall"), "must be less than the stage's wall."
                )
            if (
                steel := require_steel(tube.steel, self.materials, ("tube", "steel"))
            ).creep is None:
                raise ConfigKeyError(
                    ("tube", "steel"), f"{steel.creep_basis} Add one under [materials]."
                )
        return self
