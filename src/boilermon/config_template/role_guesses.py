"""Guesses which tags are which boiler inputs, from their names and descriptions."""

import re
from collections.abc import Sequence

from boilermon.config_template.tag_summary import TagSummary

_STREAM = ("flow", "pressure", "temperature")
_MAIN_STEAM = r"(main|live) ?(steam|stm)|\bms\b|(fsh|final sh|last stage sh) (o l|out)|主蒸?汽"
_NO_SPRAY = r"^(?!.*(spray|dsh|attemp))"

# For each config table: a pattern for its tags' words, and the quantity that each key measures.
_TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "boiler": (r"generator|gross|megawatt|\bload\b", {"generator_power": "power"}),
    "boiler.main_steam": (rf"{_MAIN_STEAM}|(steam|stm) ?(flow|flw)", {k: k for k in _STREAM}),
    "boiler.feedwater": (rf"{_NO_SPRAY}.*(feed ?water|\bfw ?fl|给水)", {k: k for k in _STREAM}),
    "boiler.drum": (r"drum|汽包", {"pressure": "pressure", "level": "level"}),
    "boiler.cold_reheat": (r"cold (reheat|rh)|\bcrh\b", {k: k for k in _STREAM}),
    "boiler.hot_reheat": (r"hot (reheat|rh)|\bhrh\b|final rh out", {k: k for k in _STREAM[1:]}),
    "boiler.flue_gas": (r"", {"oxygen": "oxygen"}),
    "boiler.fuel": (r"coal|fuel|给煤", {"flow": "flow"}),
}


def candidate_tags(tags: Sequence[TagSummary]) -> dict[str, dict[str, list[str]]]:
    """Return the tags that may suit each key, by config table and key."""
    return {
        table: {
            key: [tag.name for tag in tags if tag.kind == kind and re.search(pattern, tag.words)]
            for key, kind in keys.items()
        }
        for table, (pattern, keys) in _TABLES.items()
    }
