"""Building blocks of the schema: the strict base model and constants written with a unit.

Every quantity type holds SI once it is read: ``"38 mm"`` becomes 0.038.
"""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from boilermon.config.units import Dimension, parse_quantity
from boilermon.core.errors import did_you_mean


class ConfigKeyError(ValueError):
    """Raised by a check of several keys, to point the message at the one to change."""

    def __init__(self, key: str | tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.key = (key,) if isinstance(key, str) else key


class Section(BaseModel):
    """A table of the config: read-only, and refusing keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise ConfigKeyError(key, f"unknown key. {did_you_mean(key, known)}")
        return table


def in_si(dimension: Dimension, *, difference: bool = False) -> BeforeValidator:
    """Reads "number unit" as SI. A difference ignores the unit's zero point."""

    def convert(value: object) -> float:
        number, unit = parse_quantity(value, dimension)
        return number * unit.scale + (0.0 if difference else unit.offset)

    return BeforeValidator(convert)


def _gauge_only(value: object) -> float:
    number, unit = parse_quantity(value, Dimension.PRESSURE)
    if unit.basis != "gauge":
        raise ValueError(f"{value!r} must be a gauge pressure, such as '13.9 MPa(g)'.")
    return number * unit.scale


def _at_most_whole(fraction: float) -> float:
    if not 0 <= fraction <= 1:
        raise ValueError(f"{fraction:.6g} is not a fraction from 0 to 1. Write 0.12 or '12 %'.")
    return fraction


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"[^\W\d][\w-]{0,39}", name):
        raise ValueError(
            f"{name!r} cannot name result columns. Start with a letter, and use up to 40 "
            "letters, digits, '_' and '-'."
        )
    return name


class FileText(str):
    """A string that remembers the folder of the config file that it came from."""

    folder: Path


def _beside_its_file(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
        raise ValueError(f"{value!r} is not a path in quotes.")
    folder = value.folder if isinstance(value, FileText) else (info.context or {}).get("folder")
    try:
        return Path(folder or ".") / Path(value).expanduser()
    except RuntimeError:
        raise ValueError(f"{value!r} starts with an unknown home folder. Spell it out.") from None


_POSITIVE = Field(gt=0)

Label = Annotated[str, Field(max_length=60, pattern=r"^[^\x00-\x1f\x7f]*$")]
Name = Annotated[str, AfterValidator(_plain_name)]
FilePath = Annotated[Path, BeforeValidator(_beside_its_file)]

Fraction = Annotated[float, in_si(Dimension.FRACTION), AfterValidator(_at_most_whole)]
Temperature = Annotated[float, in_si(Dimension.TEMPERATURE), _POSITIVE]
TemperatureDifference = Annotated[float, in_si(Dimension.TEMPERATURE, difference=True)]
GaugePressure = Annotated[float, BeforeValidator(_gauge_only), Field(ge=0)]
Stress = Annotated[float, in_si(Dimension.PRESSURE_DIFFERENCE)]
Duration = Annotated[float, in_si(Dimension.TIME), Field(ge=0)]
Length = Annotated[float, in_si(Dimension.LENGTH), Field(ge=0)]
Area = Annotated[float, in_si(Dimension.AREA), _POSITIVE]
Volume = Annotated[float, in_si(Dimension.VOLUME), _POSITIVE]
Mass = Annotated[float, in_si(Dimension.MASS), Field(ge=0)]
MassFlow = Annotated[float, in_si(Dimension.MASS_FLOW), Field(ge=0)]
Power = Annotated[float, in_si(Dimension.POWER), Field(ge=0)]
SpecificEnergy = Annotated[float, in_si(Dimension.SPECIFIC_ENERGY), _POSITIVE]
SpecificHeat = Annotated[float, in_si(Dimension.SPECIFIC_HEAT), _POSITIVE]
Conductivity = Annotated[float, in_si(Dimension.CONDUCTIVITY), _POSITIVE]
HeatTransfer = Annotated[float, in_si(Dimension.HEAT_TRANSFER), _POSITIVE]
Density = Annotated[float, in_si(Dimension.DENSITY), _POSITIVE]
WearRate = Annotated[float, in_si(Dimension.WEAR_RATE), Field(ge=0)]
Angle = Annotated[float, in_si(Dimension.ANGLE)]
