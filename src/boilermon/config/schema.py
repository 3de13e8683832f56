"""The whole config, and the checks that span its sections."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from boilermon.config.assets.headers import Header, check_headers
from boilermon.config.assets.materials import Material
from boilermon.config.assets.tubes import Tube, TubeLife, check_tubes
from boilermon.config.inputs import Input, PressureDifferenceInput, find_inputs
from boilermon.config.plant.alarms import Alarms, check_alarms
from boilermon.config.plant.boiler import Blower, Boiler
from boilermon.config.plant.deposit import Deposit, check_deposit
from boilermon.config.plant.sootblowing import Sootblowing, check_sootblowing
from boilermon.config.quantities import ConfigKeyError, Name, Section
from boilermon.config.site.connections import Run
from boilermon.config.site.files import Files
from boilermon.config.site.history import HistoryServer
from boilermon.config.site.http import Http
from boilermon.config.site.sinks import Sink
from boilermon.config.site.sources import Source, check_connections, check_names
from boilermon.config.site.triggers import Triggers, check_triggers
from boilermon.config.tags import Tag
from boilermon.core.display import Display
from boilermon.core.errors import did_you_mean
from boilermon.core.records import BLOWER_SUFFIX
from boilermon.physics.basics import ATMOSPHERE_PA

STANDARD_ATMOSPHERE = Input(constant=ATMOSPHERE_PA, text="101.325 kPa")
BAROMETER_RANGE_PA = (50e3, 110e3)


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone. Use a name like 'Europe/Warsaw'.") from None
    return name


class Plant(Section):
    name: Annotated[str, Field(min_length=1, max_length=80)]  # the `unit` tag in InfluxDB
    description: str = ""
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None  # of naive time stamps
    barometer: PressureDifferenceInput = STANDARD_ATMOSPHERE
    assumptions: tuple[str, ...] = ()  # the engineer's own, repeated in every report

    @model_validator(mode="after")
    def _barometer_is_on_earth(self) -> Self:
        lowest, highest = BAROMETER_RANGE_PA
        if not self.barometer.tags and not lowest <= self.barometer.constant <= highest:
            raise ConfigKeyError(
                "barometer", f"{self.barometer.text!r} must be from 50 to 110 kPa."
            )
        return self


class Config(Section):
    plant: Plant
    tags: dict[str, Tag]
    boiler: Boiler | None = None
    deposit: Deposit | None = None
    blowers: dict[Name, Blower] = Field(default_factory=dict)
    sootblowing: Sootblowing = Field(default={}, validate_default=True)
    triggers: Triggers | None = None
    alarms: Alarms = Field(default={}, validate_default=True)
    materials: dict[str, Material] = Field(default_factory=dict)
    headers: dict[Name, Header] = Field(default_factory=dict)
    tubes: dict[Name, Tube] = Field(default_factory=dict)
    tube_life: TubeLife = Field(default={}, validate_default=True)
    files: Files = Field(default={}, validate_default=True)
    history: HistoryServer | None = None
    run: Run = Field(default={}, validate_default=True)
    sources: tuple[Source, ...] = ()
    sinks: tuple[Sink, ...] = ()
    http: Http = Field(default={}, validate_default=True)

    @property
    def used_tags(self) -> list[str]:
        """The tags that some input reads, in the order of [tags]."""
        used = {tag for _, source in find_inputs(self) for tag in source.tags}
        return [tag for tag in self.tags if tag in used]

    @property
    def data_files(self) -> list[Path]:
        """Files that the engine reads when it is built, and that commands rewrite."""
        files = [self.boiler.baseline if self.boiler else None, self.tube_life.journal]
        return [file for file in files if file]

    @property
    def display(self) -> Display:
        """The site's display units, time zone and asset labels."""
        labels = {name + BLOWER_SUFFIX: blower.label for name, blower in self.blowers.items()}
        labels |= {name: header.label for name, header in self.headers.items()}
        labels |= {name: tube.label for name, tube in self.tubes.items()}
        if boiler := self.boiler:
            labels["furnace"] = boiler.furnace.label
            labels |= {name: stage.label for name, stage in boiler.stages.items()}
            labels |= {name: spray.label for name, spray in boiler.sprays.items()}
        given = {name: label for name, label in labels.items() if label}
        return Display(self.http.display_units, ZoneInfo(self.plant.timezone or "UTC"), given)

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        stages = list(self.boiler.stages) if self.boiler else []
        sprays = list(self.boiler.sprays) if self.boiler else []
        assets = Counter(["boiler", "furnace", *stages, *sprays, *self.headers, *self.tubes])
        for section in ("tubes", "headers"):
            for name in getattr(self, section):
                if assets[name] > 1:
                    raise ConfigKeyError(
                        (section, name), "another asset has this name. Choose another."
                    )
        for name, blower in self.blowers.items():
            if (surface := blower.cleans or name) not in ("furnace", *stages):
                hint = did_you_mean(surface, ["furnace", *stages])
                raise ConfigKeyError(
                    ("blowers", name, "cleans"), f"no surface is named {surface!r}. {hint}"
                )
        check_deposit(self.deposit, self.boiler)
        check_headers(self.headers, self.materials)
        check_tubes(self.tubes, self.materials, self.boiler, self.blowers)
        check_names("sinks", self.sinks)
        check_connections(self.sources, self.tags, self.used_tags)
        check_sootblowing(self.sootblowing, self.boiler, self.blowers, self.headers, self.tubes)
        check_triggers(self.triggers, self.sootblowing.mode, self.blowers, self.sources, self.tags)
        brokers = [source.name for source in self.sources if source.kind == "mqtt"]
        check_alarms(self.alarms, sprays, self.tubes, brokers)
        return self
