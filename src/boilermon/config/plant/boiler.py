"""A drum boiler: its circuits, surfaces and losses, and where each is measured.

Every measurement is optional. Results that need a missing one are withheld.
"""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from boilermon.config.inputs import (
    FlowInput,
    FractionInput,
    Input,
    LengthInput,
    OxygenInput,
    PowerInput,
    PressureDifferenceInput,
    PressureInput,
    StateInput,
    TemperatureInput,
)
from boilermon.config.keys import renamed
from boilermon.config.plant.fuel import Fuel
from boilermon.config.quantities import (
    Area,
    ConfigKeyError,
    Duration,
    FilePath,
    Fraction,
    Label,
    Mass,
    MassFlow,
    Name,
    Power,
    Section,
    SpecificEnergy,
    SpecificHeat,
    Temperature,
    Volume,
)
from boilermon.core.errors import did_you_mean

Circuit = Literal["water", "steam", "reheat"]
CIRCUITS: tuple[Circuit, ...] = ("water", "steam", "reheat")
PositiveFraction = Annotated[Fraction, Field(gt=0)]


class Stream(Section):
    """The measurements of a water or steam flow at one place."""

    flow: FlowInput | None = None
    """The mass flow."""
    pressure: PressureInput | None = None
    """The pressure."""
    temperature: TemperatureInput | None = None
    """The temperature."""


class MainSteam(Stream):
    """The measurements at the superheater outlet."""

    check_flow: FlowInput | None = None
    """A second, less trusted flow meter, which is compared but used in no result."""


class HotReheat(Section):
    """The measurements at the reheater outlet."""

    pressure: PressureInput | None = None
    """The steam pressure at the reheater outlet."""
    temperature: TemperatureInput | None = None
    """The steam temperature at the reheater outlet."""


class Metal(Section):
    """The steel of a component, which stores heat while temperatures change."""

    metal_mass: Mass = 0.0
    """The mass of the steel; the nameplate figure is good enough."""
    metal_specific_heat: SpecificHeat = 570.0
    """The specific heat of the steel; the default is that of low-alloy steel near 350 °C."""


class Drum(Metal):
    """The drum with its downcomers and waterwalls."""

    pressure: PressureInput | None = None
    """The drum pressure."""
    level: LengthInput | None = None
    """The water level above normal."""
    blowdown: FlowInput | None = None
    """The blowdown flow."""
    volume: Volume | None = None
    """The internal volume of the drum, downcomers and waterwalls."""
    water_volume: Volume | None = None
    """The part of `volume` that is water at normal level."""
    water_surface: Area | None = None
    """The area of the water surface in the drum."""

    @model_validator(mode="after")
    def _check_volumes(self) -> Self:
        if (self.volume is None) != (self.water_volume is None):
            raise ConfigKeyError("water_volume", "give both volume and water_volume, or neither.")
        if self.volume and self.water_volume and self.water_volume >= self.volume:
            raise ConfigKeyError(
                "water_volume", "must be less than volume, which includes the steam."
            )
        return self


class Furnace(Section):
    """The constants of the furnace heat transfer equation."""

    label: Label = ""
    """The name that the console and the report show for the furnace."""
    wall_area: Area | None = None
    """The projected area of the furnace walls."""
    flame_position: Annotated[float, Field(gt=0.2, lt=0.7)] = 0.45
    """The factor M of the furnace equation (Sobota's eq. 1), for the height of the flame."""
    flame_emissivity: PositiveFraction = 0.75
    """The flame emissivity in the furnace equation."""
    shape_factor: PositiveFraction = 1.0
    """The fraction of the wall's radiation that meets tubes (x in ψ = x ζ); 1 if membrane."""
    clean_psi: PositiveFraction | None = None
    """The design ψ, which calibration trims the clean furnace to read."""


class Stage(Metal):
    """One heating surface: an economiser, superheater or reheater bank."""

    label: Label = ""
    """The name that the console and the report show for the stage."""
    area: Area | None = None
    """The outer heating area, which is needed for U but not for cleanliness."""
    arrangement: Literal["counterflow", "parallel"] = "counterflow"
    """The direction of the steam or water relative to the gas."""
    outlet_temperature: TemperatureInput | None = None
    """The steam or water temperature leaving the stage."""
    outlet_pressure: PressureInput | None = None
    """The pressure leaving the stage; by default it follows from `pressure_drop_fraction`."""
    gas_outlet_temperature: TemperatureInput | None = None
    """The gas temperature after the stage; give every one that is measured."""
    pressure_drop_fraction: Annotated[
        Fraction | None, renamed("pressure_drop_share", to="pressure_drop_fraction")
    ] = None
    """The stage's fraction of its path's pressure drop; by default all stages are equal."""
    furnace_duty_fraction: Annotated[
        Fraction, Field(lt=1), renamed("furnace_share", to="furnace_duty_fraction")
    ] = 0.0
    """The fraction of the stage's duty that is absorbed inside the furnace, as by a roof."""
    water_mass: Mass = 0.0
    """The mass of water in the stage, which stores heat."""


class Spray(Section):
    """A spray attemperator. One of flow and outlet temperature is enough."""

    label: Label = ""
    """The name that the console and the report show for the spray."""
    flow: FlowInput | None = None
    """The spray water flow."""
    outlet_temperature: TemperatureInput | None = None
    """The steam temperature after the spray."""
    water_temperature: TemperatureInput | None = None
    """The spray water temperature; by default that of the feedwater."""
    water_pressure: PressureInput | None = None
    """The spray water pressure; by default that of the feedwater."""
    in_feedwater_flow: bool = False
    """Whether the spray water is drawn after the feedwater meter, before the economiser."""


class Paths(Section):
    """The stages and sprays in the order that each fluid meets them."""

    gas: tuple[str, ...] = ()
    """The stages from the furnace exit to the air heater."""
    water: tuple[str, ...] = ()
    """The stages from the feedwater inlet to the drum."""
    steam: tuple[str, ...] = ()
    """The stages and sprays from the drum to the main steam outlet."""
    reheat: tuple[str, ...] = ()
    """The stages and sprays from cold reheat to hot reheat."""


class FlueGas(Section):
    """The flue gas measurements."""

    oxygen: OxygenInput | None = None
    """The O2 content before the air heater."""
    pressure_drop: PressureDifferenceInput | None = None
    """The gas pressure drop over the convective pass."""


class Air(Section):
    """The combustion air."""

    temperature: TemperatureInput | None = None
    """The air temperature entering the air heater, or the furnace if there is none."""
    outdoor_temperature: TemperatureInput | None = None
    """The outdoor temperature, as a cross-check; leave it out if a steam coil switches in."""
    humidity: Annotated[Fraction, Field(le=0.1)] = 0.01
    """The mass of water vapour per mass of dry air."""


class AirHeater(Metal):
    """The air heater."""

    air_outlet_temperature: TemperatureInput | None = None
    """The hot air temperature; by default it is calculated from the gas side."""
    gas_outlet_temperature: TemperatureInput | None = None
    """The gas temperature after the air heater, as measured, with the leaked air in it."""
    outlet_oxygen: OxygenInput | None = None
    """The O2 content after the air heater, which gives the leakage."""
    leakage: Annotated[Fraction, Field(le=0.5)] = 0.07
    """The leakage as a fraction of the furnace's air, used if it is not measured."""
    bypass: Annotated[Fraction, Field(le=0.5)] = 0.0
    """The fraction of the furnace's air that enters cold, as tempering air and ingress."""
    heat_loss: Annotated[Fraction, Field(le=0.2)] = 0.0
    """The fraction of the air heater's duty that is lost through its casing."""


class CarbonTest(Section):
    """One test result for unburnt carbon."""

    excess_air: Annotated[float, Field(ge=1, le=5)]
    """The excess air ratio of the test, such as 1.2."""
    carbon: Annotated[Fraction, Field(le=0.6)]
    """The mass fraction of carbon in the refuse at that ratio."""


class Losses(Section):
    """Losses other than the stack loss. Defaults are typical of pulverised coal, and unverified."""

    carbon_in_refuse: FractionInput = Input(constant=0.03, text="3 %")
    """The mass fraction of unburnt carbon in the fly ash and bottom ash."""
    carbon_by_excess_air: tuple[CarbonTest, ...] = ()
    """Test results by rising excess air, which replace `carbon_in_refuse`."""
    carbon_heating_value: SpecificEnergy = 32.8e6
    """The heating value of the unburnt carbon."""
    fly_ash_fraction: Annotated[Fraction, renamed("fly_ash_share", to="fly_ash_fraction")] = 0.9
    """The fraction of the refuse that leaves as fly ash; the rest leaves by the hopper."""
    hopper_temperature: Temperature = 873.15
    """The temperature at which bottom ash leaves the furnace."""
    refuse_specific_heat: SpecificHeat = 1000.0
    """The specific heat of the ash."""
    radiation: Power | None = None
    """The casing loss at all loads; by default 1.1 MW × (rated steam flow / 100 kg/s)^0.7."""
    other: Annotated[Fraction, Field(le=0.1)] = 0.0
    """Other losses in the furnace, as a fraction of the fuel's LHV."""

    @model_validator(mode="after")
    def _check_carbon(self) -> Self:
        if any(a.excess_air >= b.excess_air for a, b in pairwise(self.carbon_by_excess_air)):
            raise ConfigKeyError("carbon_by_excess_air", "list the tests by rising excess air.")
        if self.carbon_in_refuse.constant > 0.6:
            raise ConfigKeyError("carbon_in_refuse", "is over 60 %. Write 0.04 or '4 %'.")
        return self


class Boiler(Section):
    """A drum boiler: its layout, its constants and its measurements."""

    rated_steam_flow: Annotated[MassFlow, Field(gt=0)]
    """The main steam flow at 100 % load."""
    minimum_load: PositiveFraction = 0.35
    """The load below which the heat balance is not published."""
    smoothing: Annotated[Duration, Field(le=3600)] = 300.0
    """The time constant that smooths ψ, ξ, ξ_U, `dp_ratio` and `efficiency_lost`."""
    baseline: FilePath | None = None
    """The baseline file, which `boilermon calibrate` writes."""
    generator_power: PowerInput | None = None
    """The generator's output, used only as a cross-check."""
    sootblowing_steam_after: str | None = None
    """The stage, or "drum", after which unmetered blowing steam is drawn, if from this boiler."""
    fuel: Fuel | None = None
    """The fuel's analysis and flow."""
    furnace: Furnace = Furnace()
    """The furnace's wall area and flame constants."""
    feedwater: Stream = Stream()
    """The feedwater at the economiser inlet; its pressure defaults to the drum's."""
    drum: Drum = Drum()
    """The drum's measurements, and its volumes for heat storage."""
    main_steam: MainSteam = MainSteam()
    """The main steam, whose flow includes the sprays."""
    cold_reheat: Stream = Stream()
    """The steam entering the reheater, whose flow excludes the reheat spray."""
    hot_reheat: HotReheat = HotReheat()
    """The steam leaving the reheater."""
    paths: Paths = Paths()
    """The order in which gas, water and steam pass the stages and sprays."""
    stages: dict[Name, Stage] = Field(default_factory=dict)
    """The economiser, superheater and reheater banks, by name."""
    sprays: dict[Name, Spray] = Field(default_factory=dict)
    """The spray attemperators, by name."""
    flue_gas: FlueGas = FlueGas()
    """The flue gas O2 and pressure drop."""
    air: Air = Air()
    """The temperature and humidity of the combustion air."""
    air_heater: AirHeater | None = None
    """The air heater; leave the table out if there is none."""
    losses: Losses = Losses()
    """Unburnt carbon, ash heat, radiation and other losses."""

    def circuit_of(self, name: str) -> Circuit:
        """Return the water or steam circuit that a stage or spray belongs to."""
        return next(circuit for circuit in CIRCUITS if name in getattr(self.paths, circuit))

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        parts: dict[str, Collection[str]] = {"stages": self.stages, "sprays": self.sprays}
        allowed = {"gas": [*self.stages], "water": [*self.stages]}
        for path, names in self.paths:
            known = allowed.get(path, [*self.stages, *self.sprays])
            for name in names:
                if name not in known:
                    raise ConfigKeyError(
                        ("paths", path), f"cannot contain {name!r}. {did_you_mean(name, known)}"
                    )
        times_listed = Counter(self.paths.water + self.paths.steam + self.paths.reheat)
        for section, members in parts.items():
            for name in members:
                if name in ("boiler", "furnace", "drum") or all(name in p for p in parts.values()):
                    raise ConfigKeyError((section, name), "this name is taken. Choose another.")
                if times_listed[name] != 1:
                    raise ConfigKeyError(
                        (section, name), "list it once in paths.water, steam or reheat."
                    )
                if section == "stages" and self.paths.gas.count(name) != 1:
                    raise ConfigKeyError((section, name), "list it once in paths.gas.")
        if self.paths.steam and self.paths.steam[0] in self.sprays:
            raise ConfigKeyError(
                ("paths", "steam"), "must start with a stage: drum steam is saturated."
            )
        if not self.paths.reheat and (
            self.cold_reheat != Stream() or self.hot_reheat != HotReheat()
        ):
            raise ConfigKeyError(
                ("paths", "reheat"), "reheat is measured, so list its stages here."
            )
        return self

    @model_validator(mode="after")
    def _check_circuits(self) -> Self:
        taps = ["drum", *(name for name in self.paths.steam if name in self.stages)]
        if (tap := self.sootblowing_steam_after) is not None and tap not in taps:
            raise ConfigKeyError(
                "sootblowing_steam_after", f"cannot be {tap!r}. {did_you_mean(tap, taps)}"
            )
        for circuit in CIRCUITS:
            stages = [name for name in getattr(self.paths, circuit) if name in self.stages]
            fractions = [self.stages[name].pressure_drop_fraction for name in stages]
            total = sum(fraction or 0.0 for fraction in fractions)
            if total > 1.001 or (fractions and None not in fractions and total < 0.999):
                raise ConfigKeyError(
                    ("stages", stages[-1], "pressure_drop_fraction"),
                    f"the fractions of paths.{circuit} add up to {total:.0%}, not 100 %.",
                )
        return self


class Blower(Section):
    """A group of sootblowers that run together."""

    label: Label = ""
    """The name that the console and the report show for the group."""
    cleans: str | None = None
    """The surface that the group cleans, "furnace" or a stage; by default the group's name."""
    running: StateInput | None = None
    """The on/off signal that shows the group is blowing."""
    steam_flow: MassFlow = 0.0
    """The steam flow that the group uses while it runs."""
