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


def _check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone. Use a name like 'Europe/Warsaw'.") from None
    return name


class Plant(Section):
    """The unit that is monitored."""

    name: Annotated[str, Field(min_length=1, max_length=80)]
    """The unit's name, which identifies its store and is the `unit` tag in InfluxDB."""
    description: str = ""
    """A line for the heading of the report."""
    timezone: Annotated[str, AfterValidator(_check_timezone)] | None = None
    """The zone of displayed times, and of timestamps that name none, such as "Europe/Warsaw"."""
    barometer: PressureDifferenceInput = STANDARD_ATMOSPHERE
    """The barometric pressure, which is added to every gauge pressure."""
    assumptions: tuple[str, ...] = ()
    """Your own assumptions, as sentences that every report repeats."""

    @model_validator(mode="after")
    def _check_barometer(self) -> Self:
        min_pa, max_pa = BAROMETER_RANGE_PA
        if not self.barometer.tags and not min_pa <= self.barometer.constant <= max_pa:
            raise ConfigKeyError(
                "barometer", f"{self.barometer.text!r} must be from 50 to 110 kPa."
            )
        return self


class Config(Section):
    """A whole config file, with the files that it includes."""

    plant: Plant
    """The unit's name, time zone and barometric pressure."""
    tags: dict[str, Tag]
    """The plant's signals by name, each with its unit and its instrument's properties."""
    boiler: Boiler | None = None
    """The boiler's layout and measurements, for the heat balance."""
    deposit: Deposit | None = None
    """The furnace wall deposit, and the softening temperature of the ash."""
    blowers: dict[Name, Blower] = Field(default_factory=dict)
    """The groups of sootblowers, by name."""
    sootblowing: Sootblowing = Field(default={}, validate_default=True)
    """The rules for sootblowing advice."""
    triggers: Triggers | None = None
    """How blow requests reach the DCS."""
    alarms: Alarms = Field(default={}, validate_default=True)
    """Alarm limits, changes to the default alarms, and the site's own alarms."""
    materials: dict[str, Material] = Field(default_factory=dict)
    """Your own steels, and changes to the built-in ones, by name."""
    headers: dict[Name, Header] = Field(default_factory=dict)
    """The thick-walled parts whose stress, fatigue and creep are monitored, by name."""
    tubes: dict[Name, Tube] = Field(default_factory=dict)
    """The tube locations whose oxide, corrosion and creep are monitored, by name."""
    tube_life: TubeLife = Field(default={}, validate_default=True)
    """Settings that all monitored tubes share."""
    files: Files = Field(default={}, validate_default=True)
    """How history files are read."""
    history: HistoryServer | None = None
    """An InfluxDB that holds the plant's history, for `replay` and `calibrate`."""
    run: Run = Field(default={}, validate_default=True)
    """The daemon's state folder, time step and retention."""
    sources: tuple[Source, ...] = ()
    """The servers and brokers that supply live data."""
    sinks: tuple[Sink, ...] = ()
    """The databases that receive results and events."""
    http: Http = Field(default={}, validate_default=True)
    """The address of the console and the API, and who may use them."""

    @property
    def used_tags(self) -> list[str]:
        """The tags that any input reads, in the order of [tags]."""
        used = {tag for _, source in find_inputs(self) for tag in source.tags}
        return [tag for tag in self.tags if tag in used]

    @property
    def data_files(self) -> list[Path]:
        """The baseline and the journal: files that commands write and a new engine reads."""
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
    def _check_across_sections(self) -> Self:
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
        check_tubes(self.tubes, self.materials, stages, self.blowers)
        check_names("sinks", self.sinks)
        check_connections(self.sources, self.tags, self.used_tags)
        check_sootblowing(self.sootblowing, self.boiler, self.blowers, self.headers, self.tubes)
        check_triggers(self.triggers, self.sootblowing.mode, self.blowers, self.sources, self.tags)
        brokers = [source.name for source in self.sources if source.can_publish]
        check_alarms(self.alarms, sprays, self.tubes, brokers)
        return self
