"""Interprets column headings: the role of a column (time, value, tag name) and its unit."""

import re
from typing import NamedTuple

from boilermon.config.units import ConfigUnit, known_unit

TIME_NAME = re.compile(r"time|date|stamp|epoch|zeit|datum|czas|fecha|时间|^(t|ts|utc|data)$", re.I)
VALUE_NAME = re.compile(
    r"_?(var|tag|v|real|float|double|int|num|numeric|raw|ip_trend|ip_input|point)?[ _]?"
    r"(valuey?|val|(mess)?wert|reading|valeur|valore?|wartość|значение|数?值)",
    re.I,
)
SERIES_NAME = re.compile(
    r"_?((var|tag|point|pi ?point|item|sensor|signal|series|field|metric|variable|node|channel|kks"
    r"|parameter|attribute|topic|value(?=[ _]?(name|id)))s?[ _]?(name|id|path|index)?|name|id|path"
    r"|messstelle|variablenname|zmienna|тег|测点|点名|位号)",
    re.I,
)
UNIT_NAME = re.compile(r"(eng\w*[ _]?)?units?(abbreviation)?|eu|uom|einheit|单位", re.I)
DESCRIPTION_NAME = re.compile(
    r"(ip_)?(desc|descriptor|description)|comment|beschreibung|描述", re.I
)

_BRACKETED_END = re.compile(r"(.*?)\s*(?:\[([^\[]*)\]|\((.*)\))")
# A DCS often writes units in capitals. In a heading, MPA always means megapascals.
_UNIT_ALIASES = {
    **{name.lower(): name for name in ("degC", "degF", "Pa", "kPa", "MPa", "MW", "kW", "mmH2O")},
    **{name.lower(): name for name in ("inH2O", "inHg", "mmHg", "mmWC", "inWC", "MPag", "kPag")},
    **{"℃": "°C", "℉": "°F", "t/hr": "t/h", "°c": "°C", "°f": "°F", "mpa(g)": "MPa(g)"},
}


class NameVariants(NamedTuple):
    """A heading such as "Flow [t/h]": as written, case-folded, and both without its unit."""

    exact: str
    folded: str
    bare: str
    bare_folded: str


def name_variants(name: str) -> NameVariants:
    """Return the forms under which a heading can match a tag, the most exact first."""
    bare = match[1] if (match := _BRACKETED_END.fullmatch(name[:500])) else name
    return NameVariants(name, name.casefold(), bare, bare.casefold())


def heading_matches(pattern: re.Pattern[str], name: str) -> bool:
    """Whether a heading matches the pattern, ignoring a suffix in brackets."""
    return bool(pattern.fullmatch(name_variants(name).bare))


def strip_brackets(cell: str) -> str:
    """Return the text inside the brackets if they enclose the whole cell, or else the cell."""
    match = _BRACKETED_END.fullmatch(cell[:500])
    return (match[2] or match[3] or "") if match and not match[1] else cell


def parse_unit_cell(cell: str) -> ConfigUnit | None:
    """Return the unit that a cell names, with or without brackets, or None."""
    text = strip_brackets(cell)
    lower = text.lower().replace(" ", "")
    for variant in (text, _UNIT_ALIASES.get(lower, lower if len(lower) > 2 else "")):
        if unit := known_unit(variant):
            return unit
    return None
