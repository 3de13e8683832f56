"""Paths into a JSON message: dotted, or the part of JSONPath that picks one value."""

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


class Where(NamedTuple):
    """The last item of a list that has this text under this key."""

    key: str
    text: str


Path = tuple[str | Where, ...]


def parse_path(text: str, tag: str) -> Path:
    """The tag's name is put in afterwards, since it may hold dots and brackets."""
    if not text.startswith(("$.", "$[")):
        return tuple(part.replace("{tag}", tag) for part in text.split("."))
    steps: list[str | Where] = []
    position = 1
    while position < len(text):
        if not (step := _STEP.match(text, position)):
            raise InputError(
                f"Tag {tag!r}: cannot read the path {text!r} from {text[position:]!r} on. Use "
                ".key, ['key'], [0] and [?(@.key=='text')]."
            )
        word = step["key"] or step["index"] or step["quoted"] or step["equals"] or ""
        word = word.replace("{tag}", tag)
        steps.append(Where(step["where"], word) if step["where"] else word)
        position = step.end()
    return tuple(steps)


def at(node: Any, path: Path) -> Any:
    """What is there, or ABSENT."""
    for step in path:
        if isinstance(step, Where):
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


def spelt(path: Path) -> str:
    return ".".join(step if isinstance(step, str) else step.text for step in path)
