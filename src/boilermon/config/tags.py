"""A tag: one signal of the plant, with its unit and what is known of its instrument."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration
from boilermon.config.site.connections import TagAddress
from boilermon.config.units import Dimension, Unit, parse_quantity, parse_unit


@dataclass(frozen=True, slots=True)
class Accuracy:
    """Limit of an instrument's fixed error: a share of the reading, or an amount in SI."""

    share: float = 0.0
    amount: float = 0.0


def _unit(name: object) -> Unit:
    if not isinstance(name, str):
        raise ValueError(f"{name!r} is not a unit in quotes, such as 't/h'.")
    return parse_unit(name)


def _accuracy(text: object, info: ValidationInfo) -> Accuracy:
    own: Unit | None = info.data.get("unit")
    number, unit = parse_quantity(text)
    if number <= 0:
        raise ValueError(f"{text!r} must be more than zero.")
    if own is None:  # the unit's own error is reported first
        return Accuracy()
    is_percentage = own.dimension in (Dimension.OXYGEN, Dimension.FRACTION)
    if unit.dimension is Dimension.FRACTION:
        if own.dimension is Dimension.TEMPERATURE:
            raise ValueError(f"{text!r}: give a temperature's accuracy in degrees, such as '2 K'.")
        size = number * unit.scale
        return Accuracy(amount=size) if is_percentage else Accuracy(share=size)
    if {unit.dimension, own.dimension} - {Dimension.PRESSURE, Dimension.PRESSURE_DIFFERENCE}:
        parse_unit(unit.name, own.dimension)
    return Accuracy(amount=number * unit.scale)


class Tag(TagAddress):
    unit: Annotated[Unit, PlainValidator(_unit)]
    description: str = ""
    range: tuple[float, float] | None = None  # in the tag's own unit
    accuracy: Annotated[Accuracy, PlainValidator(_accuracy)] | None = None
    lag: Duration = 0.0  # time constant of the sensor and its well
    may_jump: bool = False  # moved by hand or by a fast valve
    may_be_constant: bool = False  # a set point, a manual entry, or a compressed signal

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise ConfigKeyError("range", f"{list(self.range)} must be [lowest, highest].")
        return self
