"""Monitored tubes: one location each, on the hottest tube and not the mean of its bank."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from boilermon.config.assets.materials import Material, Strength, check_materials, require_steel
from boilermon.config.assets.tube_laws import Corrosion, Oxide, Tallermo
from boilermon.config.inputs import FlowInput, Input, PressureInput, TemperatureInput, input_of
from boilermon.config.plant.boiler import Blower, Boiler
from boilermon.config.plant.fuel import Moment
from boilermon.config.quantities import (
    Conductivity,
    ConfigKeyError,
    Duration,
    FilePath,
    Fraction,
    GaugePressure,
    HeatTransfer,
    Label,
    Length,
    Section,
    Temperature,
    TemperatureDifference,
)
from boilermon.config.units import Dimension
from boilermon.core.errors import did_you_mean
from boilermon.physics.heat_transfer import tube_wall
from boilermon.physics.materials.steels import Steel
from boilermon.physics.materials.tube_life import TubeModel

_MOST_SERVICE_S = 1e6 * 3600


class DesignStress(Section):
    life: Annotated[Duration, Field(ge=3600)]
    stress: Strength


class WallLimit(Section):
    """The site's minimum wall, or else Tallermo's allowable loss."""

    minimum: Length | None = None
    design_stress: tuple[DesignStress, ...] = ()  # default: the proof strength over 1.5
    intergranular: Length | None = None
    safety_factor: Annotated[float, Field(ge=1, le=5)] = 1.3
    margin: Length = 1e-4

    @model_validator(mode="after")
    def _is_one_limit(self) -> Self:
        if self.minimum is not None and len(self.model_fields_set) > 1:
            raise ConfigKeyError(
                "minimum", "replaces the other keys of wall_limit. Give one or the other."
            )
        if any(a.life >= b.life for a, b in pairwise(self.design_stress)):
            raise ConfigKeyError("design_stress", "list the stresses by rising life.")
        return self


class Service(Section):
    """Operation before monitoring began."""

    hours: Annotated[Duration, Field(gt=0, le=_MOST_SERVICE_S)]
    metal_temperature: Annotated[Temperature, Field(ge=273.15, le=1073.15)]
    pressure: Annotated[GaugePressure, Field(le=50e6)]
    since: Moment | None = None  # places surveys from those years among the hours


class Tube(Section):
    label: Label = ""  # shown instead of the name
    steel: str
    outside_diameter: Annotated[Length, Field(ge=0.01, le=0.2)]
    wall: Annotated[Length, Field(ge=5e-4)]  # when new
    conductivity: Conductivity | None = None
    hardness_hv: Annotated[float, Field(ge=100, le=400)] = 200.0  # when new; typical, unverified
    expanded_ends: bool = False
    stage: str | None = None  # supplies whichever of the inputs below are left out
    pressure: PressureInput | None = None
    metal_temperature: TemperatureInput | None = None
    temperature_offset: Annotated[TemperatureDifference, Field(ge=-100, le=200)] | None = None
    steam_temperature: TemperatureInput | None = None
    steam_flow: FlowInput | None = None  # of the whole bank
    parallel_tubes: Annotated[int, Field(ge=1)] | None = None
    steam_film: HeatTransfer | None = None
    heat_flux: Annotated[Input, input_of(Dimension.HEAT_FLUX)] | None = None
    flux_factor: Annotated[float, Field(gt=0, le=10)] = 1.0
    gas_temperature: TemperatureInput | None = None
    gas_film: HeatTransfer | None = None
    oxide: Oxide = Oxide()
    corrosion: Corrosion | None = None
    wall_limit: WallLimit = WallLimit()
    service: Service | None = None

    @property
    def has_steam_film(self) -> bool:
        return bool(self.steam_film or (self.parallel_tubes and (self.steam_flow or self.stage)))

    def model(self, steel: Steel) -> TubeModel:
        limit, law = self.wall_limit, self.corrosion
        intergranular_m = limit.intergranular
        if intergranular_m is None:
            intergranular_m = tube_wall.intergranular_depth_m(steel)
        cleaning = law if isinstance(law, Tallermo) else None
        return TubeModel(
            steel,
            self.outside_diameter,
            self.wall,
            self.oxide.of(steel),
            law.law_of(steel) if law else None,
            self.conductivity,
            self.oxide.conductivity_of(steel),
            self.oxide.metal_consumed,
            cleaning.stripped_share if cleaning else 0.0,
            cleaning.interval / 3600 if cleaning and cleaning.interval else None,
            tube_wall.WallLimit(
                intergranular_m,
                limit.safety_factor,
                limit.margin,
                tuple((point.life / 3600, point.stress) for point in limit.design_stress),
                limit.minimum,
            ),
        )

    @model_validator(mode="after")
    def _can_be_worked_out(self) -> Self:
        if self.wall > 0.4 * self.outside_diameter:
            raise ConfigKeyError("wall", "leaves next to no bore. Check it and outside_diameter.")
        if (self.wall_limit.minimum or 0.0) >= self.wall:
            raise ConfigKeyError(
                ("wall_limit", "minimum"), "must be less than the wall of a new tube."
            )
        if not (self.pressure or self.stage):
            raise ConfigKeyError("pressure", "is required, unless 'stage' names the tube's bank.")
        if not (self.metal_temperature or self.steam_temperature or self.stage):
            raise ConfigKeyError("metal_temperature", "give this, or steam_temperature, or stage.")
        if self.gas_film and self.heat_flux:
            raise ConfigKeyError("gas_film", "give either gas_film or heat_flux.")
        if self.gas_film and not (self.gas_temperature or self.stage):
            raise ConfigKeyError("gas_temperature", "is needed with gas_film.")
        if (self.gas_film or self.heat_flux) and not (
            self.has_steam_film or self.metal_temperature
        ):
            raise ConfigKeyError("steam_film", "give this, or steam_flow and parallel_tubes.")
        if self.steam_flow and not self.parallel_tubes:
            raise ConfigKeyError(
                "parallel_tubes", "is needed with steam_flow; 1 if that is one tube's."
            )
        return self


class TubeLife(Section):
    journal: FilePath | None = None
    next_overhaul: Moment | None = None
    utilisation: Annotated[Fraction, Field(gt=0)] = 1.0  # operating hours per hour until then
    max_hold: Annotated[Duration, Field(gt=0)] = 900.0
    recent_duty: Annotated[Duration, Field(ge=2 * 86400)] = 30 * 86400.0
    in_service_above: Temperature = 623.15  # where the boiler's state is not known
    gauge_error: Length = 1e-4


def _check_tube(tube: Tube, steel: Steel, stages: list[str], blowers: Mapping[str, Blower]) -> None:
    if tube.stage is not None and tube.stage not in stages:
        raise ConfigKeyError(
            "stage", f"no stage is named {tube.stage!r}. {did_you_mean(tube.stage, stages)}"
        )
    tube.model(steel)
    if not isinstance(law := tube.corrosion, Tallermo):
        return
    signals = [name for name, blower in blowers.items() if blower.running]
    for name in law.blowers or ():
        if name not in signals:
            problem = f"no blower group {name!r} has a 'running' tag. {did_you_mean(name, signals)}"
            raise ConfigKeyError(("corrosion", "blowers"), problem)
    if law.stripped_share and not (law.interval or law.stripping(tube.stage, blowers)):
        raise ConfigKeyError(
            ("corrosion", "interval"), "is needed where no blower tells of cleaning."
        )


def check_tubes(
    tubes: Mapping[str, Tube],
    materials: Mapping[str, Material],
    boiler: Boiler | None,
    blowers: Mapping[str, Blower],
) -> None:
    check_materials(materials)
    for name, tube in tubes.items():
        steel = require_steel(tube.steel, materials, ("tubes", name, "steel"))
        try:
            _check_tube(tube, steel, list(boiler.stages) if boiler else [], blowers)
        except ConfigKeyError as error:
            raise ConfigKeyError(("tubes", name, *error.key), str(error)) from None
