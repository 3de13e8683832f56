"""Writes a draft config as valid TOML, in which every guess is commented out."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from boilermon.config.units import Dimension
from boilermon.config_template.role_guesses import candidate_tags
from boilermon.config_template.tag_summary import TagSummary, summarise_tags
from boilermon.core.formatting import format_list
from boilermon.sources.files import History
from boilermon.sources.files.options import select_file_keys

_INTRODUCTION = """\
# Drafted by `boilermon init`. docs/commissioning/first-result.md gives the next steps, and
# docs/commissioning/describing-a-plant.md describes every key.
#
# Anything that the export does not state is commented out. A line marked GUESS was inferred from
# a tag's name or values: check it against the plant's instrument list, then remove the leading
# "# ". Replace each "?" with your plant's value.
# Run `boilermon check` after every step: it lists what is computed and what is still needed.
"""
_PLANT_DATA = {
    "boiler": ['rated_steam_flow = "? t/h"'],
    "boiler.fuel": ['lhv = "? MJ/kg"', 'moisture = "? %"', 'ash = "? %"'],
}
_SURFACES = """\
# The heating surfaces, in flow order for each fluid. This is the simplest boiler. Add all of
# your boiler's stages, sprays and reheaters, or the fuel flow and cleanliness will be wrong.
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
_OUTLET_HEADER = """\
# Creep and fatigue of the superheater outlet header need three tags and the header's dimensions.
# They do not need [boiler]. See docs/commissioning/headers.md.
# [headers.outlet]
# steel = "?"
# outer_diameter = "? mm"
# wall = "? mm"
# operating_pressure = "? MPa(g)"
# operating_temperature = "? °C"
# hole = { outer_diameter = "? mm", wall = "? mm" }"""


@dataclass(frozen=True, slots=True)
class ConfigDraft:
    """The text of a drafted config, with counts of its tags."""

    text: str
    tag_count: int
    tags_with_unit: int


def draft_config(
    name: str, history: History, timezone: str | None, flags: Mapping[str, object]
) -> ConfigDraft:
    """Draft a config for a history's tags. The `flags` used to read it are kept under [files]."""
    summaries = summarise_tags(history)
    files = select_file_keys(flags)
    files.pop("date", None)  # it belongs to this one export, and would misdate the next
    text = _format_config(name, summaries, timezone, files)
    return ConfigDraft(text, len(summaries), sum(tag.unit is not None for tag in summaries))


def _format_config(
    name: str, summaries: Sequence[TagSummary], timezone: str | None, files: Mapping[str, object]
) -> str:
    """Return the text of the draft. `files` holds the keys to write under [files]."""
    zone = '# timezone = "?"  # for timestamps without an offset, such as "Europe/Warsaw"'
    lines = [_INTRODUCTION, "[plant]", f"name = {_format_toml(name[:80] or 'plant')}"]
    lines += [f"timezone = {_format_toml(timezone)}" if timezone else zone]
    lines += ['# barometer = "? kPa"  # a value or a tag; the default is 101.325 kPa', ""]
    if files:
        lines += [
            "[files]",
            *(f"{key} = {_format_toml(value)}" for key, value in files.items()),
            "",
        ]
    lines += [
        "# Each comment gives the tag's minimum / median / maximum. Unused tags may stay.",
        "[tags]",
    ]
    lines += [*map(_format_tag, summaries), ""]

    tables = candidate_tags(summaries)
    steam = tables["boiler.main_steam"]
    keys = {"pressure": "pressure", "fluid_temperature": "temperature", "fluid_flow": "flow"}
    lines += [
        _OUTLET_HEADER,
        *_format_inputs({key: steam[steam_key] for key, steam_key in keys.items()}),
        "",
    ]
    lines.append("# The heat balance. Only rated_steam_flow is required; each key adds results.")
    for table, inputs in tables.items():
        if "reheat" not in table or any(inputs.values()):
            lines += [f"# [{table}]", *(f"# {line}" for line in _PLANT_DATA.get(table, ()))]
            lines += [*_format_inputs(inputs), ""]
    return "\n".join([*lines, _SURFACES])


def _format_tag(summary: TagSummary) -> str:
    values = "no values"
    if summary.value_range:
        values = " / ".join(f"{value:.5g}" for value in summary.value_range)
    description = (
        f", description = {_format_toml(summary.description)}" if summary.description else ""
    )

    def line(unit: str, remark: str) -> str:
        entry = f"{_format_toml(summary.name)} = {{ unit = {_format_toml(unit)}{description} }}"
        return f"{entry}  # {values}{remark}"

    if unit := summary.unit:
        remark = ""
        if unit.dimension is Dimension.PRESSURE_DIFFERENCE:
            remark = "; add (g) for gauge or (a) for absolute, unless it is a differential pressure"
        elif summary.kind == "oxygen" and not unit.basis:
            remark = '; for O2 write "% wet" or "% dry"'
        return line(unit.name, remark)
    if summary.unit_text:
        return "# " + line(
            "?", f"; the export gives {_format_toml(summary.unit_text)}, which is not a known unit"
        )
    if units := summary.likely_units:
        return "# " + line(units[0], "; GUESS" + "".join(f", or {unit}" for unit in units[1:]))
    return "# " + line("?", "")


def _format_inputs(tags_by_key: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for key, tags in tags_by_key.items():
        if len(tags) == 1:
            yield f"# {key} = {_format_toml(tags[0])}  # GUESS"
        else:
            candidates = (
                f"  # GUESS: one of {format_list([_format_toml(tag) for tag in tags], 6)}"
                if tags
                else ""
            )
            yield f'# {key} = "?"{candidates}'


def _format_toml(value: object) -> str:
    """Format a value as JSON with unprintable characters escaped, which is also valid TOML."""
    text = json.dumps(value, ensure_ascii=False).encode(errors="replace").decode()
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)
