"""The design file of a boiler, for the fuel studies. It is separate from a config, and has no tags.

A design without stages describes the furnace alone.
"""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from boilermon.config.assets.materials import Material, require_steel
from boilermon.config.keys import find_attribute, renamed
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
from boilermon.physics.heat_transfer.wall_deposit import DEFAULT_DEPOSIT_EMISSIVITY

_STEAM_KEYS = ("drum_pressure", "steam_pressure", "feedwater_temperature")
_REHEAT_KEYS = ("reheat_flow_fraction", "reheat_pressure", "cold_reheat_temperature")


def _parse_absolute_pressure(value: object) -> float:
    number, unit = parse_quantity(value, Dimension.PRESSURE)
    if not 0.1e6 <= (pressure_pa := number * unit.scale) <= 21e6:
        raise ValueError(f"{value!r} must be from 0.1 to 21 MPa: the model is for a drum boiler.")
    return pressure_pa + ATMOSPHERE_PA * (unit.basis == "gauge")


Pressure = Annotated[float, BeforeValidator(_parse_absolute_pressure)]
PositiveLength = Annotated[Length, Field(gt=0)]
DepositResistance = Annotated[float, Field(ge=0, le=50)]
BoundedTemperature = Annotated[Temperature, Field(ge=230, le=950)]


class DesignLoad(Section):
    """An operating point. Between two of them, every value is interpolated."""

    steam_flow: Annotated[MassFlow, Field(gt=0)] | None = None
    """The main steam flow that is held; give this or `fuel_heat`."""
    fuel_heat: Annotated[Power, Field(gt=0)] | None = None
    """The heat input from the fuel that is held; give this or `steam_flow`."""
    excess_air: Annotated[float, Field(ge=1, le=3)]
    """The excess air ratio, such as 1.2."""
    air_temperature: BoundedTemperature
    """The air temperature entering the air heater, or the furnace if there is none."""
    drum_pressure: Pressure | None = None
    """The drum pressure, which is required if there are stages."""
    steam_pressure: Pressure | None = None
    """The main steam pressure, which is required if there are stages."""
    feedwater_temperature: Annotated[BoundedTemperature, Field(gt=274)] | None = None
    """The feedwater temperature, which is required if there are stages."""
    reheat_flow_fraction: Annotated[
        Annotated[Fraction, Field(gt=0)] | None, renamed("reheat_share", to="reheat_flow_fraction")
    ] = None
    """The reheat flow as a fraction of the main steam flow, required with a reheater."""
    reheat_pressure: Pressure | None = None
    """The reheat steam pressure, which is required with a reheater."""
    cold_reheat_temperature: BoundedTemperature | None = None
    """The steam temperature entering the reheater, which is required with one."""

    @property
    def demand(self) -> float:
        """The quantity that defines the load: steam flow in kg/s, or else fuel heat in W."""
        return self.steam_flow or self.fuel_heat or 0.0

    @model_validator(mode="after")
    def _check_steam_conditions(self) -> Self:
        if (self.steam_flow is None) == (self.fuel_heat is None):
            raise ConfigKeyError("steam_flow", "give either steam_flow or fuel_heat.")
        if self.drum_pressure and (self.steam_pressure or 0.0) > self.drum_pressure:
            raise ConfigKeyError("steam_pressure", "must not be above drum_pressure.")
        if (self.feedwater_temperature or 0.0) >= saturation_temperature_k(self.drum_pressure or 0):
            raise ConfigKeyError(
                "feedwater_temperature",
                "must be below the saturation temperature at drum_pressure.",
            )
        saturation_k = saturation_temperature_k(self.reheat_pressure or 0.0)
        if self.cold_reheat_temperature and self.cold_reheat_temperature <= saturation_k:
            raise ConfigKeyError(
                "cold_reheat_temperature",
                "must be above the saturation temperature at reheat_pressure.",
            )
        return self


class DesignZone(Section):
    """A horizontal slice of the furnace."""

    wall_area: Area
    """The area of the zone's walls."""
    height: PositiveLength
    """The height of the zone."""
    fuel_fraction: Annotated[Fraction, renamed("fuel_share", to="fuel_fraction")] = 0.0
    """The fraction of the fuel that the zone's burner row fires."""


class DesignFurnace(Section):
    """The furnace's geometry and wall deposit."""

    zones: Annotated[tuple[DesignZone, ...], Field(min_length=1, max_length=30)]
    """The zones, from the bottom of the furnace to the platen."""
    section_area: Area
    """The area of the furnace's horizontal cross-section."""
    exit_area: Area
    """The area of the furnace exit."""
    floor_area: Area | None = None
    """The area of the furnace floor; by default `section_area`."""
    beam_length: PositiveLength | None = None
    """The mean beam length of the flame; by default 3.6 × volume / surface."""
    ash_diameter: Annotated[PositiveLength, Field(le=1e-3)] = DEFAULT_ASH_DIAMETER_M
    """The diameter of the ash particles, for the flame's emissivity."""
    wall_temperature: BoundedTemperature = 593.15
    """The waterwall temperature, used if no drum pressure is given."""
    deposit_resistance_m2k_kw: DepositResistance = 2.5
    """The wall deposit's thermal resistance in m²K/kW: 2.5 if clean in service, 5.5 if slagged."""
    deposit_profile: Literal["uniform", "by_flux"] = "uniform"
    """Whether the resistance is the same in all zones, or proportional to their heat flux."""
    deposit_emissivity: Emissivity = DEFAULT_DEPOSIT_EMISSIVITY
    """The emissivity of the deposit; give this or `deposit_texture`."""
    deposit_texture: Literal["glassy", "sintered", "coarse", "powder", "fine"] | None = None
    """The deposit's texture, which sets its emissivity as a function of temperature."""

    @model_validator(mode="after")
    def _check_zones_and_deposit(self) -> Self:
        if abs((total := sum(zone.fuel_fraction for zone in self.zones)) - 1) > 0.011:
            raise ConfigKeyError("zones", f"the fuel fractions add up to {total:.1%}, not 100 %.")
        if {"deposit_emissivity", "deposit_texture"} <= self.model_fields_set:
            raise ConfigKeyError(
                "deposit_texture", "sets the emissivity. Leave one of the two out."
            )
        return self


class DesignStage(Section):
    """The geometry of one in-line tube bank or platen."""

    area: Area
    """The outer heating area; for a platen, both faces of its panels."""
    arrangement: Literal["counterflow", "parallel"] = "counterflow"
    """The direction of the steam or water relative to the gas."""
    tubes: Annotated[int, Field(ge=1)]
    """The number of tubes in parallel."""
    outside_diameter: PositiveLength
    """The outside diameter of the tubes."""
    wall: PositiveLength
    """The wall thickness of the tubes."""
    transverse_pitch: Annotated[PositiveLength, renamed("pitch_across", to="transverse_pitch")]
    """The tube pitch across the gas flow."""
    longitudinal_pitch: Annotated[PositiveLength, renamed("pitch_along", to="longitudinal_pitch")]
    """The tube pitch along the gas flow."""
    gas_flow_area: Area
    """The free cross-section for the gas."""
    deposit_resistance_m2k_kw: DepositResistance
    """The thermal resistance of the deposit on the tubes, in m²K/kW."""
    lane_height: PositiveLength | None = None
    """The height of the lanes between panels; with `lane_depth` it makes the stage a platen."""
    lane_depth: PositiveLength | None = None
    """The depth of the lanes between the panels of a platen."""
    wall_area: Area | None = None
    """The area of the waterwalls round the stage."""
    roof_area: Area | None = None
    """The area of the roof over the stage, which the drum's steam cools."""

    @property
    def bore_m(self) -> float:
        return self.outside_diameter - 2 * self.wall

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        if self.bore_m < 0.2 * self.outside_diameter:
            raise ConfigKeyError("wall", "leaves almost no bore. Check it and outside_diameter.")
        if (
            self.transverse_pitch <= self.outside_diameter
            or self.longitudinal_pitch < self.outside_diameter
        ):
            raise ConfigKeyError(
                "transverse_pitch", "and the longitudinal pitch must exceed outside_diameter."
            )
        if (self.lane_height is None) != (self.lane_depth is None):
            raise ConfigKeyError("lane_height", "give both lane_height and lane_depth, or neither.")
        return self


class DesignSpray(Section):
    """A spray attemperator that controls the outlet temperature of the next stage."""

    set_point: Annotated[BoundedTemperature, renamed("holds", to="set_point")]
    """The steam temperature that the spray holds at the outlet of the next stage."""
    water_temperature: Annotated[BoundedTemperature, Field(gt=274, le=600)] | None = None
    """The spray water temperature; by default that of the feedwater."""
    capacity: MassFlow | None = None
    """The maximum spray flow; by default there is no limit."""


class DesignAirHeater(Section):
    """The air heater's size and heat transfer."""

    area: Area
    """The heating area."""
    coefficient: HeatTransfer
    """The overall heat transfer coefficient at `gas_flow`, which varies as flow^0.8."""
    gas_flow: Annotated[MassFlow, Field(gt=0)]
    """The gas flow at which `coefficient` applies."""
    bypass: Annotated[Fraction, Field(le=0.5)] = 0.0
    """The fraction of the air that bypasses the air heater."""


class DesignTube(Section):
    """The outlet leg of a stage, whose corrosion and life are reported for each blend."""

    stage: str
    """The superheater or reheater that the tube belongs to."""
    steel: str
    """The name of the tube's steel."""
    minimum_wall: PositiveLength | None = None
    """The wall thickness at which the tube's life ends."""


class Design(Section):
    """A whole boiler design file."""

    name: Annotated[str, Field(min_length=1, max_length=80)]
    """The boiler's name."""
    barometer: Annotated[Stress, Field(ge=50e3, le=110e3)] = ATMOSPHERE_PA
    """The barometric pressure."""
    humidity: Annotated[Fraction, Field(le=0.1)] = 0.01
    """The mass of water vapour per mass of dry air."""
    blowdown: Annotated[Fraction, Field(le=0.1)] = 0.0
    """The blowdown as a fraction of the drum's steam."""
    loads: Annotated[tuple[DesignLoad, ...], Field(min_length=1)]
    """The operating points, between which values are interpolated."""
    furnace: DesignFurnace
    """The furnace's geometry and wall deposit."""
    paths: Paths = Paths()
    """The order in which gas, water and steam pass the stages and sprays."""
    stages: dict[Name, DesignStage] = Field(default_factory=dict)
    """The economiser, superheater and reheater banks, by name."""
    sprays: dict[Name, DesignSpray] = Field(default_factory=dict)
    """The spray attemperators, by name."""
    air_heater: DesignAirHeater | None = None
    """The air heater; leave the table out if there is none."""
    losses: Losses = Losses()
    """Unburnt carbon, radiation and other losses; `radiation` is required with stages."""
    materials: dict[str, Material] = Field(default_factory=dict)
    """Your own steels, and changes to the built-in ones, by name."""
    tube: DesignTube | None = None
    """A tube whose metal temperature, corrosion and life are reported."""

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        paths, names = self.paths, [*self.stages, *self.sprays]
        for path, members in paths:
            known = names if path in ("steam", "reheat") else self.stages
            for name, following in zip(members, (*members[1:], None), strict=False):
                if name not in known:
                    hint = did_you_mean(name, known)
                    raise ConfigKeyError(("paths", path), f"cannot contain {name!r}. {hint}")
                if name in self.sprays and following not in self.stages:
                    raise ConfigKeyError(
                        ("paths", path), f"a stage must follow the spray {name!r}."
                    )
        times_listed = Counter(paths.water + paths.steam + paths.reheat)
        for name in names:
            if times_listed[name] != names.count(name) or times_listed[name] != 1:
                raise ConfigKeyError("paths", f"list {name!r} once in water, steam or reheat.")
            if name in self.stages and paths.gas.count(name) != 1:
                raise ConfigKeyError(("paths", "gas"), f"list {name!r} once.")
        return self

    @model_validator(mode="after")
    def _check_required_keys(self) -> Self:
        needed = _STEAM_KEYS * bool(self.stages) + _REHEAT_KEYS * bool(self.paths.reheat)
        needed += ("steam_flow" if self.stages and self.loads[0].steam_flow else "fuel_heat",)
        for position, load in enumerate(self.loads):
            if absent := [
                key
                for key in needed
                if getattr(load, find_attribute(DesignLoad, key) or key) is None
            ]:
                raise ConfigKeyError(("loads", position, absent[0]), "is required for this boiler.")
        if len({load.demand for load in self.loads}) < len(self.loads):
            raise ConfigKeyError("loads", "two of them are at the same load. Keep one.")
        if self.stages and self.losses.radiation is None:
            raise ConfigKeyError(
                ("losses", "radiation"), "is required. About 0.4 % of the fuel heat is typical."
            )
        if self.air_heater and not self.stages:
            raise ConfigKeyError(
                "air_heater", "needs stages. Without them, give the hot air as air_temperature."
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
