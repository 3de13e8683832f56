"""The pages of config keys and units."""

import inspect
import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from boilermon.config import Config
from boilermon.config.inputs import Input
from boilermon.config.keys import key_descriptions, key_names
from boilermon.config.plant.design import Design
from boilermon.config.site.sinks import SINK_KINDS, SinkSection
from boilermon.config.site.sources import SOURCE_KINDS, SourceSection
from boilermon.config.units import Dimension, parse_unit, unit_hint
from docs.generator.markdown import format_table

_LEGEND = """\
A key in **bold** is required. † marks an
[input](../commissioning/describing-a-plant.md#values-and-inputs): a tag, a constant or a
combination of them. A key's older name, in brackets, still works."""
_REGISTRIES = {SourceSection: SOURCE_KINDS, SinkSection: SINK_KINDS}
# A default is written in the first of these units that gives a number of 1 or more.
_DEFAULT_UNITS = {
    Dimension.TEMPERATURE: ("°C",),
    Dimension.PRESSURE_DIFFERENCE: ("MPa", "kPa"),
    Dimension.FRACTION: ("%",),
    Dimension.LENGTH: ("m", "mm"),
    Dimension.TIME: ("d", "h", "min", "s"),
    Dimension.SPECIFIC_ENERGY: ("MJ/kg",),
    Dimension.ANGLE: ("deg",),
}


def configuration_page() -> str:
    introduction = "[Describing a plant](../commissioning/describing-a-plant.md) explains the file."
    units = [(str(kind).capitalize(), unit_hint(kind)) for kind in Dimension]
    units = [(kind, hint.removeprefix("Use one of: ").rstrip(".")) for kind, hint in units]
    parts = ["# Config keys", f"{introduction}\n{_LEGEND}", *_format_sections(Config)]
    return "\n\n".join([*parts, "## Units", format_table(("Quantity", "Units"), units)]) + "\n"


def boiler_file_page() -> str:
    introduction = (
        "The [boiler model](../studies/boiler-model.md) of the fuel studies reads this file."
    )
    legend = "A key in **bold** is required. A key's older name, in brackets, still works."
    parts = ["# Keys of the boiler file", f"{introduction}\n{legend}", *_format_sections(Design)]
    return "\n\n".join(parts) + "\n"


def _format_sections(root: type[BaseModel]) -> Iterator[str]:
    """Yield the blocks of the page. A key that several tables have is described once."""
    first_titles: dict[tuple[str, ...], str] = {}  # the table in which each row first appears
    for title, section in _walk_sections(root, ""):
        new_rows, repeated = [], defaultdict(list)
        for row in _format_keys(section):
            if (first := first_titles.setdefault(row, title)) == title:
                new_rows.append(row)
            else:
                repeated[first].append(row[0])
        if new_rows or repeated or " with " in title:
            yield f"## {title}"
        for first, keys in repeated.items():
            yield f"As in {first}: {', '.join(keys)}."
        if new_rows:
            yield format_table(("Key", "Default", "Meaning"), new_rows)


def _walk_sections(
    section: type[BaseModel], path: str, is_list: bool = False
) -> Iterator[tuple[str, type[BaseModel]]]:
    """Yield the heading and the model of every table, depth first."""
    title = f"`[[{path}]]`" if is_list else f"`[{path}]`" if path else "Top level"
    for name, field in section.model_fields.items():
        if _is_discriminator(name, field):
            title += f' with `{name} = "{get_args(field.annotation)[0]}"`'
    yield title, section
    for name, field in section.model_fields.items():
        key = f"{path}.{key_names(section)[name][0]}".lstrip(".")
        for child, suffix, in_list in _find_sections(field.annotation):
            yield from _walk_sections(child, key + suffix, in_list)


def _is_discriminator(name: str, field: FieldInfo) -> bool:
    return name in ("kind", "law") and len(get_args(field.annotation)) == 1


def _find_sections(
    annotation: Any, suffix: str = "", in_list: bool = False
) -> Iterator[tuple[type[BaseModel], str, bool]]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        registry = _REGISTRIES.get(annotation)
        kinds = map(registry.section_class, registry.packages) if registry else [annotation]
        yield from ((section, suffix, in_list) for section in kinds)
    elif origin is dict:
        yield from _find_sections(arguments[1], f"{suffix}.NAME")
    else:
        for argument in arguments:
            yield from _find_sections(argument, suffix, in_list or origin in (tuple, list))


def _format_keys(section: type[BaseModel]) -> Iterator[tuple[str, str, str]]:
    descriptions = key_descriptions(section)
    for name, field in section.model_fields.items():
        if any(_find_sections(field.annotation)) or _is_discriminator(name, field):
            continue  # it is in a heading
        preferred, *older = key_names(section)[name]
        parts = [*field.metadata, *_flatten(field.annotation)]
        key = f"**`{preferred}`**" if field.is_required() else f"`{preferred}`"
        key += " †" * (Input in parts) + "".join(f" (`{old}`)" for old in older)
        meaning = descriptions[name].removesuffix(".")
        choices = [c for part in parts if get_origin(part) is Literal for c in get_args(part)]
        if len(choices) > 1 and not all(str(choice) in meaning for choice in choices):
            meaning += f": {', '.join(f'`{choice}`' for choice in choices)}"
        yield key, _format_default(field, parts), meaning


def _flatten(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _flatten(argument)


def _format_default(field: FieldInfo, parts: list[Any]) -> str:
    value = None if field.is_required() else field.get_default(call_default_factory=True)
    if value is None or value in ("", (), {}):
        return ""
    if isinstance(value, Input):
        return value.text
    for validator in (part.func for part in parts if inspect.isfunction(getattr(part, "func", 0))):
        settings = inspect.getclosurevars(validator).nonlocals  # the arguments of in_si
        if "dimension" in settings and isinstance(value, int | float):
            return _format_quantity(value, settings["dimension"], settings["difference"])
    return f"`{json.dumps(value, ensure_ascii=False, default=str)}`"


def _format_quantity(si_value: float, dimension: Dimension, is_difference: bool) -> str:
    if is_difference:
        return f"{si_value:g} K"
    first = unit_hint(dimension).removeprefix("Use one of: ").split(",")[0]
    for unit in map(parse_unit, _DEFAULT_UNITS.get(dimension, (first,))):
        if abs(value := (si_value - unit.offset) / unit.scale) >= 1:
            break
    return f"{value:g} {unit.name}"
