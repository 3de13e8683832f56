"""The ``[tags]`` table: the plant's signals, their units and their instruments."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration
from boilermon.config.site.connections import TagAddress
from boilermon.config.units import ConfigUnit, Dimension, parse_quantity, parse_unit


@dataclass(frozen=True, slots=True)
class Accuracy:
    """The limit of an instrument's fixed error: a fraction of the reading, or an amount in SI."""

    fraction: float = 0.0
    amount: float = 0.0


def _parse_unit_name(name: object) -> ConfigUnit:
    if not isinstance(name, str):
        raise ValueError(f"{name!r} is not a unit in quotes, such as 't/h'.")
    return parse_unit(name)


def _parse_accuracy(text: object, info: ValidationInfo) -> Accuracy:
    tag_unit: ConfigUnit | None = info.data.get("unit")
    number, unit = parse_quantity(text)
    if number <= 0:
        raise ValueError(f"{text!r} must be more than zero.")
    if tag_unit is None:  # the unit's own error is reported first
        return Accuracy()
    is_percentage = tag_unit.dimension in (Dimension.OXYGEN, Dimension.FRACTION)
    if unit.dimension is Dimension.FRACTION:
        if tag_unit.dimension is Dimension.TEMPERATURE:
            raise ValueError(f"{text!r}: give a temperature's accuracy in degrees, such as '2 K'.")
        size = number * unit.scale
        return Accuracy(amount=size) if is_percentage else Accuracy(fraction=size)
    if {unit.dimension, tag_unit.dimension} - {Dimension.PRESSURE, Dimension.PRESSURE_DIFFERENCE}:
        parse_unit(unit.name, tag_unit.dimension)
    return Accuracy(amount=number * unit.scale)


class Tag(TagAddress):
    """One plant signal, with its unit and the properties of its instrument."""

    unit: Annotated[ConfigUnit, PlainValidator(_parse_unit_name)]
    """The unit in which the tag's values arrive, such as "t/h" or "bar(g)"."""
    description: str = ""
    """What the tag measures, for messages."""
    range: tuple[float, float] | None = None
    """The instrument's [minimum, maximum] in the tag's unit, used to detect saturation."""
    accuracy: Annotated[Accuracy, PlainValidator(_parse_accuracy)] | None = None
    """The limit of the instrument's fixed error, as an amount or a percentage of the reading."""
    lag: Duration = 0.0
    """The time constant of the sensor and its thermowell, which is compensated for."""
    may_jump: bool = False
    """Whether a lasting step is normal, as for a signal moved by hand or by a fast valve."""
    may_be_constant: bool = False
    """Whether a constant value is normal, as for a set point or a manual entry."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise ConfigKeyError("range", f"{list(self.range)} must be [minimum, maximum].")
        return self
