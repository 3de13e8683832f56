"""An input: a tag, a constant, or a sum, mean, difference or fraction of other inputs.

Each of these forms is converted to a weighted sum of tags plus a constant.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, PlainValidator, ValidationInfo

from boilermon.config.units import (
    Basis,
    ConfigUnit,
    Dimension,
    is_quantity,
    parse_quantity,
    parse_unit,
)
from boilermon.core.errors import did_you_mean

_FORMS = (
    'a tag name, a constant such as "25 °C", { sum = [...] }, { mean = [...] }, '
    "{ difference = [a, b] } or { fraction = 0.9, of = ... }"
)
# A constant outside these limits (SI) is a typing error or has the wrong unit.
_CONSTANT_LIMITS = {
    Dimension.TEMPERATURE: (200.0, 2300.0),
    Dimension.PRESSURE: (0.0, 100e6),
    Dimension.MASS_FLOW: (0.0, 1e4),
    Dimension.OXYGEN: (0.0, 0.2),
    Dimension.FRACTION: (0.0, 1.0),
    Dimension.SPECIFIC_ENERGY: (2e6, 150e6),
}


@dataclass(frozen=True, slots=True)
class Input:
    """SI value = sum of weight * tag + constant + barometers * barometric pressure.

    Tags enter in SI, pressures as absolute; ``barometers`` is 1 for a gauge constant.
    """

    weights: tuple[tuple[str, float], ...] = ()
    constant: float = 0.0
    barometers: float = 0.0
    basis: Basis = ""  # of an oxygen content
    text: str = ""  # for messages and reports

    @property
    def tags(self) -> tuple[str, ...]:
        return tuple(tag for tag, _ in self.weights)


def _combine(parts: Sequence[Input], factors: Sequence[float], text: str) -> Input:
    if len({part.basis for part in parts}) > 1:
        raise ValueError("wet and dry oxygen readings cannot be combined. Use one kind.")
    weights: dict[str, float] = {}
    for part, factor in zip(parts, factors, strict=True):
        for tag, weight in part.weights:
            weights[tag] = weights.get(tag, 0.0) + factor * weight
    return Input(
        tuple(weights.items()),
        sum(factor * part.constant for part, factor in zip(parts, factors, strict=True)),
        sum(factor * part.barometers for part, factor in zip(parts, factors, strict=True)),
        parts[0].basis,
        text,
    )


def _parse_tag_or_constant(
    value: object, dimension: Dimension, units: Mapping[str, ConfigUnit]
) -> Input:
    is_oxygen = dimension is Dimension.OXYGEN
    if isinstance(value, str) and value in units:
        try:
            unit = parse_unit(units[value].name, dimension)
        except ValueError as error:
            raise ValueError(f"tag {value!r}: {error}") from None
        return Input(((value, 1.0),), basis=unit.basis if is_oxygen else "", text=str(value))
    if isinstance(value, str) and not is_quantity(value):
        raise ValueError(f"{value!r} is not listed under [tags]. {did_you_mean(value, units)}")
    number, unit = parse_quantity(value, dimension)
    constant = number * unit.scale + unit.offset
    minimum, maximum = _CONSTANT_LIMITS.get(dimension, (-math.inf, math.inf))
    if not minimum <= constant <= maximum:
        raise ValueError(f"{value!r} is not a possible {dimension} here. Check number and unit.")
    return Input(
        (), constant, float(unit.basis == "gauge"), unit.basis if is_oxygen else "", str(value)
    )


def _is_positive_number(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < math.inf


def parse_input(value: object, dimension: Dimension, units: Mapping[str, ConfigUnit]) -> Input:
    """Read one input of the given dimension; ``units`` holds the unit of every known tag."""
    if not isinstance(value, dict | list):
        return _parse_tag_or_constant(value, dimension, units)
    # Adding or scaling these would add or scale their arbitrary zero points too.
    has_zero_point = dimension in (Dimension.TEMPERATURE, Dimension.PRESSURE)
    match value:
        case {"mean": [_, *_] as items, **rest} if set(rest) <= {"weights"}:
            parts = [parse_input(item, dimension, units) for item in items]
            weights: Any = rest.get("weights", [1] * len(parts))
            has_one_each = isinstance(weights, list) and len(weights) == len(parts)
            if not (has_one_each and all(map(_is_positive_number, weights))):
                raise ValueError(f"'weights' must be {len(parts)} positive numbers.")
            text = f"mean of ({', '.join(part.text for part in parts)})"
            if "weights" in rest:
                text += f" weighted {' : '.join(map(str, weights))}"
            return _combine(parts, [weight / sum(weights) for weight in weights], text)
        case {"sum": _} | {"fraction": _} | {"difference": _} if has_zero_point:
            raise ValueError(f"a {dimension} can only be averaged: {{ mean = [...] }}.")
        case {"sum": [_, *_] as items, **rest} if not rest:
            parts = [parse_input(item, dimension, units) for item in items]
            return _combine(parts, [1.0] * len(parts), f"({' + '.join(p.text for p in parts)})")
        case {"difference": [_, _] as items, **rest} if not rest:
            parts = [parse_input(item, dimension, units) for item in items]
            return _combine(parts, [1.0, -1.0], f"({parts[0].text} − {parts[1].text})")
        case {"fraction": factor, "of": item, **rest} if not rest:
            if not (_is_positive_number(factor) and factor <= 10):
                raise ValueError(f"fraction = {factor!r} must be a positive number such as 0.9.")
            part = parse_input(item, dimension, units)
            return _combine([part], [factor], f"{factor:g} × {part.text}")
    raise ValueError(f"cannot read this input. Write {_FORMS}.")


def input_of(dimension: Dimension) -> PlainValidator:
    """Return a validator that reads an input of this dimension."""

    def read(value: object, info: ValidationInfo) -> Input:
        return parse_input(value, dimension, (info.context or {}).get("units", {}))

    return PlainValidator(read)


def find_inputs(node: object, key: str = "") -> Iterator[tuple[str, Input]]:
    """Yield every input in a section of the config, with its dotted path."""
    if isinstance(node, Input):
        yield key, node
    elif isinstance(node, BaseModel | dict | list | tuple):
        children = enumerate(node) if isinstance(node, list | tuple) else dict(node).items()
        for name, child in children:
            yield from find_inputs(child, f"{key}.{name}" if key else str(name))


TemperatureInput = Annotated[Input, input_of(Dimension.TEMPERATURE)]
PressureInput = Annotated[Input, input_of(Dimension.PRESSURE)]
PressureDifferenceInput = Annotated[Input, input_of(Dimension.PRESSURE_DIFFERENCE)]
FlowInput = Annotated[Input, input_of(Dimension.MASS_FLOW)]
OxygenInput = Annotated[Input, input_of(Dimension.OXYGEN)]
FractionInput = Annotated[Input, input_of(Dimension.FRACTION)]
HeatingValueInput = Annotated[Input, input_of(Dimension.SPECIFIC_ENERGY)]
PowerInput = Annotated[Input, input_of(Dimension.POWER)]
LengthInput = Annotated[Input, input_of(Dimension.LENGTH)]
StateInput = Annotated[Input, input_of(Dimension.STATE)]
