"""The ``[tubes]`` and ``[tube_life]`` tables: the tube locations whose life is counted."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from boilermon.config.assets.materials import Material, Strength, check_materials, require_steel
from boilermon.config.assets.tube_laws import BlowerSignal, Corrosion, OxideSettings, TallermoLaw
from boilermon.config.inputs import FlowInput, Input, PressureInput, TemperatureInput, input_of
from boilermon.config.keys import renamed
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
    Moment,
    Section,
    Temperature,
    TemperatureDifference,
)
from boilermon.config.units import Dimension
from boilermon.core.errors import did_you_mean
from boilermon.physics.basics import DAY_S, HOUR_S
from boilermon.physics.heat_transfer import tube_wall
from boilermon.physics.materials.steels import Steel
from boilermon.physics.materials.tube_life import TubeModel

_MAX_SERVICE_S = 1e6 * HOUR_S


class DesignStress(Section):
    """The design stress for one service life."""

    life: Annotated[Duration, Field(ge=3600)]
    """The service life."""
    stress: Strength
    """The design stress for that life."""


class WallLimitSettings(Section):
    """The end of a tube's life by metal loss: a minimum wall, or else Tallermo's allowable loss."""

    minimum: Length | None = None
    """The site's minimum wall thickness, which replaces the other keys of this table."""
    design_stress: tuple[DesignStress, ...] = ()
    """The design stress by rising life; by default the proof strength divided by 1.5."""
    intergranular: Length | None = None
    """The depth of intergranular attack; by default 1 mm for austenitic steel, otherwise 0."""
    safety_factor: Annotated[float, Field(ge=1, le=5)] = 1.3
    """The factor by which the allowable loss is divided."""
    margin: Length = 1e-4
    """The thickness that is subtracted from the allowable loss."""

    @model_validator(mode="after")
    def _check_limit(self) -> Self:
        if self.minimum is not None and len(self.model_fields_set) > 1:
            raise ConfigKeyError(
                "minimum", "replaces the other keys of wall_limit. Give one or the other."
            )
        if any(a.life >= b.life for a, b in pairwise(self.design_stress)):
            raise ConfigKeyError("design_stress", "list the stresses by rising life.")
        return self


class PriorService(Section):
    """A tube's operation before monitoring began."""

    hours: Annotated[Duration, Field(gt=0, le=_MAX_SERVICE_S)]
    """The operating time before monitoring began."""
    metal_temperature: Annotated[Temperature, Field(ge=273.15, le=1073.15)]
    """The mean metal temperature during that time."""
    pressure: Annotated[GaugePressure, Field(le=50e6)]
    """The mean gauge pressure during that time."""
    since: Moment | None = None
    """The date of commissioning, which places old surveys within that operating time."""


class Tube(Section):
    """One monitored location: the hottest spot of the hottest tube, not the mean of its bank."""

    label: Label = ""
    """The name that the console and the report show for the tube."""
    steel: str
    """The name of a built-in steel, or of one under `[materials]`."""
    outside_diameter: Annotated[Length, Field(ge=0.01, le=0.2)]
    """The outside diameter of the new tube."""
    wall: Annotated[Length, Field(ge=5e-4)]
    """The wall thickness of the new tube."""
    conductivity: Conductivity | None = None
    """The thermal conductivity of the metal; by default that of the steel."""
    hardness_hv: Annotated[float, Field(ge=100, le=400)] = 200.0
    """The Vickers hardness of the new tube; the default is typical and unverified."""
    expanded_ends: bool = False
    """Whether the tube has expanded ends, which adds 1.016 mm to `minimum_wall_mm`."""
    stage: str | None = None
    """The tube's bank, which supplies any pressure, temperature, flow or flux that is left out."""
    pressure: PressureInput | None = None
    """The steam pressure."""
    metal_temperature: TemperatureInput | None = None
    """The tube's thermocouple, which is taken as the mid-wall temperature."""
    temperature_offset: Annotated[TemperatureDifference, Field(ge=-100, le=200)] | None = None
    """An offset on the thermocouple (default 0 K), or on the steam for an estimate (40 K)."""
    steam_temperature: TemperatureInput | None = None
    """The steam temperature at this location."""
    steam_flow: FlowInput | None = None
    """The steam flow of the whole bank."""
    parallel_tubes: Annotated[int, Field(ge=1)] | None = None
    """The number of tubes that carry `steam_flow`, for the Dittus-Boelter correlation."""
    steam_htc: Annotated[HeatTransfer | None, renamed("steam_film", to="steam_htc")] = None
    """A fixed steam-side heat transfer coefficient, instead of one calculated from the flow."""
    heat_flux: Annotated[Input, input_of(Dimension.HEAT_FLUX)] | None = None
    """The heat flux on the outer surface; by default the stage's duty over its area."""
    flux_factor: Annotated[float, Field(gt=0, le=10)] = 1.0
    """The ratio of local to mean heat flux, which multiplies `heat_flux` or `gas_htc`."""
    gas_temperature: TemperatureInput | None = None
    """The gas temperature, for `gas_htc` and the corrosion laws."""
    gas_htc: Annotated[HeatTransfer | None, renamed("gas_film", to="gas_htc")] = None
    """The gas-side heat transfer coefficient, with radiation and deposit, instead of a flux."""
    oxide: OxideSettings = OxideSettings()
    """The law of steam-side oxide growth; by default it follows from the steel."""
    corrosion: Corrosion | None = None
    """The law of fireside corrosion; without it, only a survey shows a loss."""
    wall_limit: WallLimitSettings = WallLimitSettings()
    """The metal loss at which the tube's life ends."""
    service: PriorService | None = None
    """The tube's operation before monitoring began; by default it was new."""

    @property
    def has_steam_htc(self) -> bool:
        """Whether the steam-side heat transfer coefficient is given or can be calculated."""
        return bool(self.steam_htc or (self.parallel_tubes and (self.steam_flow or self.stage)))

    def model(self, steel: Steel) -> TubeModel:
        """Build the physical model of this tube."""
        limit, law = self.wall_limit, self.corrosion
        intergranular_m = limit.intergranular
        if intergranular_m is None:
            intergranular_m = tube_wall.intergranular_depth_m(steel)
        cleaning = law if isinstance(law, TallermoLaw) else None
        return TubeModel(
            steel,
            self.outside_diameter,
            self.wall,
            self.oxide.build_law(steel),
            law.build_law(steel) if law else None,
            self.conductivity,
            self.oxide.conductivity_w_mk(steel),
            self.oxide.metal_consumed,
            cleaning.stripped_fraction if cleaning else 0.0,
            cleaning.interval / HOUR_S if cleaning and cleaning.interval else None,
            tube_wall.WallLossLimit(
                intergranular_m,
                limit.safety_factor,
                limit.margin,
                tuple((point.life / HOUR_S, point.stress) for point in limit.design_stress),
                limit.minimum,
            ),
        )

    @model_validator(mode="after")
    def _check_geometry_and_inputs(self) -> Self:
        if self.wall > 0.4 * self.outside_diameter:
            raise ConfigKeyError("wall", "leaves almost no bore. Check it and outside_diameter.")
        if (self.wall_limit.minimum or 0.0) >= self.wall:
            raise ConfigKeyError(
                ("wall_limit", "minimum"), "must be less than the wall of a new tube."
            )
        if not (self.pressure or self.stage):
            raise ConfigKeyError("pressure", "is required, unless 'stage' names the tube's bank.")
        if not (self.metal_temperature or self.steam_temperature or self.stage):
            raise ConfigKeyError("metal_temperature", "give this, or steam_temperature, or stage.")
        if self.gas_htc and self.heat_flux:
            raise ConfigKeyError("gas_htc", "give either gas_htc or heat_flux.")
        if self.gas_htc and not (self.gas_temperature or self.stage):
            raise ConfigKeyError("gas_temperature", "is needed with gas_htc.")
        if (self.gas_htc or self.heat_flux) and not (self.has_steam_htc or self.metal_temperature):
            raise ConfigKeyError("steam_htc", "give this, or steam_flow and parallel_tubes.")
        if self.steam_flow and not self.parallel_tubes:
            raise ConfigKeyError(
                "parallel_tubes",
                "is needed with steam_flow; use 1 if that is the flow of one tube.",
            )
        return self


class TubeLife(Section):
    """Settings that all monitored tubes share."""

    journal: FilePath | None = None
    """The journal of inspections and repairs, which `boilermon inspection` writes."""
    next_overhaul: Moment | None = None
    """The date of the next overhaul, for the report and `boilermon inspection rank`."""
    utilisation: Annotated[Fraction, Field(gt=0)] = 1.0
    """The operating hours per calendar hour until the next overhaul."""
    max_hold: Annotated[Duration, Field(gt=0)] = 900.0
    """How long a good row stays valid; raise it to the row spacing of a slow archive."""
    duty_averaging_time: Annotated[
        Duration, Field(ge=2 * DAY_S), renamed("recent_duty", to="duty_averaging_time")
    ] = 30 * DAY_S
    """The operating time over which the duty is averaged, for forecasts and gaps."""
    in_service_above: Temperature = 623.15
    """The temperature above which a tube is in service, if the boiler's state is unknown."""
    gauge_error: Length = 1e-4
    """The error of a wall survey; a smaller measured loss sets the wall but not the rate."""


def _check_tube(
    tube: Tube, steel: Steel, stages: list[str], blowers: Mapping[str, BlowerSignal]
) -> None:
    if tube.stage is not None and tube.stage not in stages:
        raise ConfigKeyError(
            "stage", f"no stage is named {tube.stage!r}. {did_you_mean(tube.stage, stages)}"
        )
    tube.model(steel)
    if not isinstance(law := tube.corrosion, TallermoLaw):
        return
    signals = [name for name, blower in blowers.items() if blower.running]
    for name in law.blowers or ():
        if name not in signals:
            problem = f"no blower group {name!r} has a 'running' tag. {did_you_mean(name, signals)}"
            raise ConfigKeyError(("corrosion", "blowers"), problem)
    if law.stripped_fraction and not (law.interval or law.cleaning_signals(tube.stage, blowers)):
        raise ConfigKeyError(
            ("corrosion", "interval"),
            "is needed, because no blower group with a 'running' tag cleans this tube.",
        )


def check_tubes(
    tubes: Mapping[str, Tube],
    materials: Mapping[str, Material],
    stages: list[str],
    blowers: Mapping[str, BlowerSignal],
) -> None:
    """Check that each tube names only steels, stages and blower groups that exist."""
    check_materials(materials)
    for name, tube in tubes.items():
        steel = require_steel(tube.steel, materials, ("tubes", name, "steel"))
        try:
            _check_tube(tube, steel, stages, blowers)
        except ConfigKeyError as error:
            raise ConfigKeyError(("tubes", name, *error.key), str(error)) from None
