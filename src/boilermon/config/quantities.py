"""Building blocks of the schema: the strict base model and constants written with a unit.

Every quantity is converted to SI when it is read: ``"38 mm"`` becomes 0.038.
"""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from difflib import get_close_matches
from functools import cache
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

from boilermon.config.keys import key_names
from boilermon.config.units import Dimension, parse_quantity
from boilermon.core.errors import did_you_mean


class ConfigKeyError(ValueError):
    """An error from a check of several keys, which names the key that should be changed."""

    def __init__(self, key: str | tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.key = (key,) if isinstance(key, str) else key


class Section(BaseModel):
    """A read-only table of the config, which refuses unknown keys.

    The docstring under each key is that key's description: see ``keys.key_descriptions``.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_key_names(cls, table: Any) -> Any:
        preferred = _preferred_names(cls)
        for key in table if isinstance(table, dict) else ():
            if key not in preferred:
                raise ConfigKeyError(key, f"unknown key. {_suggest_key(key, preferred)}")
            if preferred[key] != key and preferred[key] in table:
                problem = f"is the old name of {preferred[key]}, which is also given. Remove {key}."
                raise ConfigKeyError(key, problem)
        return table


@cache
def _preferred_names(section: type[BaseModel]) -> dict[str, str]:
    """Map every accepted name of a section's keys to the name that messages recommend."""
    return {name: names[0] for names in key_names(section).values() for name in names}


def _suggest_key(key: str, preferred: Mapping[str, str]) -> str:
    nearest = get_close_matches(key.lower(), preferred, n=1, cutoff=0.7)
    return did_you_mean(preferred[nearest[0]] if nearest else key, set(preferred.values()))


def in_si(dimension: Dimension, *, difference: bool = False) -> BeforeValidator:
    """Return a validator that converts "number unit" to SI. A difference ignores the zero point."""

    def convert(value: object) -> float:
        number, unit = parse_quantity(value, dimension)
        return number * unit.scale + (0.0 if difference else unit.offset)

    return BeforeValidator(convert)


def _parse_gauge_pressure(value: object) -> float:
    number, unit = parse_quantity(value, Dimension.PRESSURE)
    if unit.basis != "gauge":
        raise ValueError(f"{value!r} must be a gauge pressure, such as '13.9 MPa(g)'.")
    return number * unit.scale


def _check_fraction(fraction: float) -> float:
    if not 0 <= fraction <= 1:
        raise ValueError(f"{fraction:.6g} is not a fraction from 0 to 1. Write 0.12 or '12 %'.")
    return fraction


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[^\W\d][\w-]{0,39}", name):
        raise ValueError(
            f"{name!r} cannot be used in the names of result columns. Start with a letter, "
            "and use up to 40 letters, digits, '_' and '-'."
        )
    return name


class FileText(str):
    """A string from a config file, with the folder of that file for resolving relative paths."""

    folder: Path


def _resolve_path(value: object, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path) or not str(value) or "\0" in str(value):
        raise ValueError(f"{value!r} is not a path in quotes.")
    folder = value.folder if isinstance(value, FileText) else (info.context or {}).get("folder")
    try:
        return Path(folder or ".") / Path(value).expanduser()
    except RuntimeError:
        raise ValueError(
            f"{value!r} starts with an unknown home folder. Write the full path."
        ) from None


def _parse_moment(value: object) -> datetime:
    if isinstance(value, datetime):
        if value.tzinfo is None:
            raise ValueError("add the offset from UTC, as in 2025-03-10T06:00:00+01:00.")
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day, tzinfo=UTC)
    raise ValueError(f"{value!r} is not a TOML date. Write 2025-03-10, without quotes.")


_POSITIVE = Field(gt=0)

Label = Annotated[str, Field(max_length=60, pattern=r"^[^\x00-\x1f\x7f]*$")]
Name = Annotated[str, AfterValidator(_check_name)]
FilePath = Annotated[Path, BeforeValidator(_resolve_path)]
Moment = Annotated[datetime, BeforeValidator(_parse_moment)]  # a bare date is midnight UTC

Fraction = Annotated[float, in_si(Dimension.FRACTION), AfterValidator(_check_fraction)]
Temperature = Annotated[float, in_si(Dimension.TEMPERATURE), _POSITIVE]
TemperatureDifference = Annotated[float, in_si(Dimension.TEMPERATURE, difference=True)]
GaugePressure = Annotated[float, BeforeValidator(_parse_gauge_pressure), Field(ge=0)]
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
