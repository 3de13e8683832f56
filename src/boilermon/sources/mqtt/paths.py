"""Parses and follows paths into a JSON message: dotted, or JSONPath that selects one value."""

import re
from typing import Any, NamedTuple

from boilermon.core.errors import InputError

ABSENT = object()

_STEP = re.compile(
    r"""\.(?P<key>[^.\[\]*]+)
    | \[(?P<index>[0-9]+)\]
    | \[(?P<quote>['"])(?P<quoted>.*?)(?P=quote)\]
    | \[\?\(?@\.(?P<where>\w+)\ *==\ *(?P<mark>['"])(?P<equals>.*?)(?P=mark)\)?\]""",
    re.VERBOSE,
)


class ListFilter(NamedTuple):
    """Selects the last item of a list whose ``key`` equals ``text``."""

    key: str
    text: str


JsonPath = tuple[str | ListFilter, ...]


def parse_path(text: str, tag: str) -> JsonPath:
    """Parse a path. ``{tag}`` is replaced afterwards, since a name may contain dots or brackets."""
    if not text.startswith(("$.", "$[")):
        return tuple(part.replace("{tag}", tag) for part in text.split("."))
    steps: list[str | ListFilter] = []
    position = 1
    while position < len(text):
        if not (step := _STEP.match(text, position)):
            raise InputError(
                f"Tag {tag!r}: cannot read the path {text!r} from {text[position:]!r} on. Use "
                ".key, ['key'], [0] and [?(@.key=='text')]."
            )
        word = step["key"] or step["index"] or step["quoted"] or step["equals"] or ""
        word = word.replace("{tag}", tag)
        steps.append(ListFilter(step["where"], word) if step["where"] else word)
        position = step.end()
    return tuple(steps)


def lookup(node: Any, path: JsonPath) -> Any:
    """Return the value at a path, or ABSENT."""
    for step in path:
        if isinstance(step, ListFilter):
            items = reversed(node) if isinstance(node, list) else ()
            matches = (i for i in items if isinstance(i, dict) and i.get(step.key) == step.text)
            node = next(matches, ABSENT)
        elif isinstance(node, list) and step.isdecimal() and int(step) < len(node):
            node = node[int(step)]
        elif isinstance(node, dict) and step in node:
            node = node[step]
        else:
            return ABSENT
    return node


def format_path(path: JsonPath) -> str:
    return ".".join(step if isinstance(step, str) else step.text for step in path)
