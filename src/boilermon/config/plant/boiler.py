"""A drum boiler: its circuits, surfaces and losses, and where each is measured.

Every measurement is optional. What is left out withholds the results that need it.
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
    flow: FlowInput | None = None
    pressure: PressureInput | None = None
    temperature: TemperatureInput | None = None


class MainSteam(Stream):
    check_flow: FlowInput | None = None  # a distrusted meter: compared, but used in no result


class HotReheat(Section):
    pressure: PressureInput | None = None
    temperature: TemperatureInput | None = None


class Metal(Section):
    """Steel that stores heat while temperatures move."""

    metal_mass: Mass = 0.0
    metal_specific_heat: SpecificHeat = 570.0  # low-alloy steel near 350 °C


class Drum(Metal):
    """The drum with its downcomers and waterwalls."""

    pressure: PressureInput | None = None
    level: LengthInput | None = None  # above normal
    blowdown: FlowInput | None = None
    volume: Volume | None = None
    water_volume: Volume | None = None  # at normal level
    water_surface: Area | None = None

    @model_validator(mode="after")
    def _water_fits(self) -> Self:
        if (self.volume is None) != (self.water_volume is None):
            raise ConfigKeyError("water_volume", "give both volume and water_volume, or neither.")
        if self.volume and self.water_volume and self.water_volume >= self.volume:
            raise ConfigKeyError(
                "water_volume", "must be less than volume, which includes the steam."
            )
        return self


class Furnace(Section):
    label: Label = ""  # shown instead of the name
    wall_area: Area | None = None
    flame_position: Annotated[float, Field(gt=0.2, lt=0.7)] = 0.45  # M of Sobota's eq. 1
    flame_emissivity: PositiveFraction = 0.75
    shape_factor: PositiveFraction = 1.0  # x in ψ = x ζ; 1 for membrane walls
    clean_psi: PositiveFraction | None = None  # design value, which calibration trims to


class Stage(Metal):
    """One heating surface: an economiser, superheater or reheater bank."""

    label: Label = ""  # shown instead of the name
    area: Area | None = None
    arrangement: Literal["counterflow", "parallel"] = "counterflow"
    outlet_temperature: TemperatureInput | None = None
    outlet_pressure: PressureInput | None = None
    gas_outlet_temperature: TemperatureInput | None = None
    pressure_drop_share: Fraction | None = None  # of its circuit's drop; default: equal shares
    furnace_share: Annotated[Fraction, Field(lt=1)] = 0.0  # of its duty, taken up in the furnace
    water_mass: Mass = 0.0


class Spray(Section):
    """An attemperator. Of flow and outlet temperature, one is enough."""

    label: Label = ""  # shown instead of the name
    flow: FlowInput | None = None
    outlet_temperature: TemperatureInput | None = None
    water_temperature: TemperatureInput | None = None  # default: the feedwater's
    water_pressure: PressureInput | None = None
    in_feedwater_flow: bool = False  # drawn after the feedwater meter, before the economiser


class Paths(Section):
    """Stages and sprays in the order that each fluid meets them."""

    gas: tuple[str, ...] = ()  # from the furnace exit to the air heater
    water: tuple[str, ...] = ()  # from the feedwater inlet to the drum
    steam: tuple[str, ...] = ()  # from the drum to the main steam outlet
    reheat: tuple[str, ...] = ()


class FlueGas(Section):
    oxygen: OxygenInput | None = None  # before the air heater
    pressure_drop: PressureDifferenceInput | None = None  # over the convective pass


class Air(Section):
    temperature: TemperatureInput | None = None  # entering the air heater, or else the furnace
    outdoor_temperature: TemperatureInput | None = None
    humidity: Annotated[Fraction, Field(le=0.1)] = 0.01  # kg of vapour per kg of dry air


class AirHeater(Metal):
    air_outlet_temperature: TemperatureInput | None = None
    gas_outlet_temperature: TemperatureInput | None = None
    outlet_oxygen: OxygenInput | None = None
    leakage: Annotated[Fraction, Field(le=0.5)] = 0.07  # of the furnace's air, if not measured
    bypass: Annotated[Fraction, Field(le=0.5)] = 0.0  # of the furnace's air, entering cold
    heat_loss: Annotated[Fraction, Field(le=0.2)] = 0.0  # of its duty, through its casing


class CarbonTest(Section):
    excess_air: Annotated[float, Field(ge=1, le=5)]
    carbon: Annotated[Fraction, Field(le=0.6)]


class Losses(Section):
    """Defaults are typical of pulverised coal, and unverified."""

    carbon_in_refuse: FractionInput = Input(constant=0.03, text="3 %")
    carbon_by_excess_air: tuple[CarbonTest, ...] = ()  # replaces carbon_in_refuse
    carbon_heating_value: SpecificEnergy = 32.8e6
    fly_ash_share: Fraction = 0.9
    hopper_temperature: Temperature = 873.15
    refuse_specific_heat: SpecificHeat = 1000.0
    radiation: Power | None = None  # default: 1.1 MW per 100 kg/s of rated steam, to the power 0.7
    other: Annotated[Fraction, Field(le=0.1)] = 0.0  # of the fuel's LHV

    @model_validator(mode="after")
    def _carbon_is_possible(self) -> Self:
        if any(a.excess_air >= b.excess_air for a, b in pairwise(self.carbon_by_excess_air)):
            raise ConfigKeyError("carbon_by_excess_air", "list the tests by rising excess air.")
        if self.carbon_in_refuse.constant > 0.6:
            raise ConfigKeyError("carbon_in_refuse", "is over 60 %. Write 0.04 or '4 %'.")
        return self


class Boiler(Section):
    rated_steam_flow: Annotated[MassFlow, Field(gt=0)]
    minimum_load: PositiveFraction = 0.35  # below it the balance is not published
    smoothing: Annotated[Duration, Field(le=3600)] = 300.0  # of ψ and ξ
    baseline: FilePath | None = None
    generator_power: PowerInput | None = None
    sootblowing_steam_after: str | None = None  # a stage, or "drum"; default: from elsewhere
    fuel: Fuel | None = None
    furnace: Furnace = Furnace()
    feedwater: Stream = Stream()
    drum: Drum = Drum()
    main_steam: MainSteam = MainSteam()
    cold_reheat: Stream = Stream()
    hot_reheat: HotReheat = HotReheat()
    paths: Paths = Paths()
    stages: dict[Name, Stage] = Field(default_factory=dict)
    sprays: dict[Name, Spray] = Field(default_factory=dict)
    flue_gas: FlueGas = FlueGas()
    air: Air = Air()
    air_heater: AirHeater | None = None
    losses: Losses = Losses()

    def circuit_of(self, name: str) -> Circuit:
        return next(circuit for circuit in CIRCUITS if name in getattr(self.paths, circuit))

    @model_validator(mode="after")
    def _paths_hold_everything_once(self) -> Self:
        parts: dict[str, Collection[str]] = {"stages": self.stages, "sprays": self.sprays}
        may_hold = {"gas": [*self.stages], "water": [*self.stages]}
        for path, names in self.paths:
            known = may_hold.get(path, [*self.stages, *self.sprays])
            for name in names:
                if name not in known:
                    raise ConfigKeyError(
                        ("paths", path), f"cannot hold {name!r}. {did_you_mean(name, known)}"
                    )
        wetted = Counter(self.paths.water + self.paths.steam + self.paths.reheat)
        for section, members in parts.items():
            for name in members:
                if name in ("boiler", "furnace", "drum") or all(name in p for p in parts.values()):
                    raise ConfigKeyError((section, name), "this name is taken. Choose another.")
                if wetted[name] != 1:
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
    def _circuits_are_consistent(self) -> Self:
        taps = ["drum", *(name for name in self.paths.steam if name in self.stages)]
        if (tap := self.sootblowing_steam_after) is not None and tap not in taps:
            raise ConfigKeyError(
                "sootblowing_steam_after", f"cannot be {tap!r}. {did_you_mean(tap, taps)}"
            )
        for circuit in CIRCUITS:
            stages = [name for name in getattr(self.paths, circuit) if name in self.stages]
            shares = [self.stages[name].pressure_drop_share for name in stages]
            given = sum(share or 0.0 for share in shares)
            if given > 1.001 or (shares and None not in shares and given < 0.999):
                raise ConfigKeyError(
                    ("stages", stages[-1], "pressure_drop_share"),
                    f"the shares of paths.{circuit} add up to {given:.0%}, not 100 %.",
                )
        return self


class Blower(Section):
    """A group of sootblowers that run together."""

    label: Label = ""  # shown instead of the name
    cleans: str | None = None  # "furnace" or a stage; default: the group's own name
    running: StateInput | None = None
    steam_flow: MassFlow = 0.0  # while it runs
