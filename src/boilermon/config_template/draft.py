"""Writes the draft as TOML. It is valid as it stands, and no guess in it is in force."""

import json
from collections.abc import Iterator, Mapping, Sequence

from boilermon.config.units import Dimension
from boilermon.config_template.roles import candidates
from boilermon.config_template.signals import Signal
from boilermon.core.formatting import format_list

_INTRODUCTION = """\
# A draft by `boilermon init`. docs/commissioning.md leads on from here, and
# docs/configuration.md describes every key.
#
# Only what the export states is in force. A line marked GUESS comes from a tag's name or values:
# check it against the plant's instrument list, then remove the "# " in front. Replace each "?".
# Run `boilermon check` after every step: it lists what is computed and what is still needed.
"""
_PLANT_DATA = {
    "boiler": ['rated_steam_flow = "? t/h"'],
    "boiler.fuel": ['lhv = "? MJ/kg"', 'moisture = "? %"', 'ash = "? %"'],
}
_SURFACES = """\
# The heating surfaces, in the order that each fluid meets them. This is the simplest boiler;
# add stages, sprays and a reheat path as yours has them, or fuel flow and ψ will be wrong.
# [boiler.paths]
# gas = ["sh", "eco"]
# water = ["eco"]
# steam = ["sh"]

# [boiler.stages.sh]

# [boiler.stages.eco]
# outlet_temperature = "?"
# gas_outlet_temperature = "?"

# [boiler.air]
# temperature = "?"

# [boiler.air_heater]
# gas_outlet_temperature = "?"

# [boiler.furnace]
# wall_area = "? m2"
"""
_HEADER = """\
# Creep and fatigue of the superheater outlet header need three tags and its drawing, and no
# [boiler]. docs/headers.md describes it.
# [headers.outlet]
# steel = "?"
# outer_diameter = "? mm"
# wall = "? mm"
# operating_pressure = "? MPa(g)"
# operating_temperature = "? °C"
# hole = { outer_diameter = "? mm", wall = "? mm" }"""


def draft_config(
    name: str, signals: Sequence[Signal], timezone: str | None, files: Mapping[str, object]
) -> str:
    """`files` holds the keys of [files] that the export needed."""
    zone = '# timezone = "?"  # of stamps that name none, such as "Europe/Warsaw"'
    lines = [_INTRODUCTION, "[plant]", f"name = {_toml(name[:80] or 'plant')}"]
    lines += [f"timezone = {_toml(timezone)}" if timezone else zone]
    lines += ['# barometer = "? kPa"  # or its tag; 101.325 kPa unless given', ""]
    if files:
        lines += ["[files]", *(f"{key} = {_toml(value)}" for key, value in files.items()), ""]
    lines += [
        "# Each tag with its least, typical and greatest value. Unused tags may stay.",
        "[tags]",
    ]
    lines += [*map(_tag, signals), ""]

    tables = candidates(signals)
    steam = tables["boiler.main_steam"]
    keys = {"pressure": "pressure", "fluid_temperature": "temperature", "fluid_flow": "flow"}
    lines += [_HEADER, *_inputs({key: steam[own] for key, own in keys.items()}), ""]
    lines.append("# The heat balance. Only rated_steam_flow is required; each key adds results.")
    for table, inputs in tables.items():
        if "reheat" not in table or any(inputs.values()):
            lines += [f"# [{table}]", *(f"# {line}" for line in _PLANT_DATA.get(table, ()))]
            lines += [*_inputs(inputs), ""]
    return "\n".join([*lines, _SURFACES])


def _tag(signal: Signal) -> str:
    values = "no values"
    if signal.spread:
        values = " / ".join(f"{value:.5g}" for value in signal.spread)
    description = f", description = {_toml(signal.description)}" if signal.description else ""

    def line(unit: str, remark: str) -> str:
        entry = f"{_toml(signal.name)} = {{ unit = {_toml(unit)}{description} }}"
        return f"{entry}  # {values}{remark}"

    if unit := signal.unit:
        remark = ""
        if unit.dimension is Dimension.PRESSURE_DIFFERENCE:
            remark = "; add (g) or (a) unless it is a difference"
        elif signal.kind == "oxygen" and not unit.basis:
            remark = '; for O2 say "% wet" or "% dry"'
        return line(unit.name, remark)
    if signal.unit_text:
        return "# " + line("?", f"; headed {_toml(signal.unit_text)}, which is not a known unit")
    if units := signal.likely_units:
        return "# " + line(units[0], "; GUESS" + "".join(f", or {unit}" for unit in units[1:]))
    return "# " + line("?", "")


def _inputs(tags_by_key: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for key, tags in tags_by_key.items():
        if len(tags) == 1:
            yield f"# {key} = {_toml(tags[0])}  # GUESS"
        else:
            among = (
                f"  # GUESS: among {format_list([_toml(tag) for tag in tags], 6)}" if tags else ""
            )
            yield f'# {key} = "?"{among}'


def _toml(value: object) -> str:
    """TOML reads JSON's strings, numbers and lists, once unprintable characters are escaped."""
    text = json.dumps(value, ensure_ascii=False).encode(errors="replace").decode()
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)
