"""Reads a TOML file, validates its tables, and reports each error with its file and key."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from boilermon.config.keys import Key, find_synonyms
from boilermon.config.quantities import ConfigKeyError
from boilermon.core.errors import InputError

MAX_FILE_BYTES = 2_000_000
_MAX_ERRORS_SHOWN = 10

Table = dict[str, Any]
Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> Table:
    """Read a UTF-8 or UTF-16 file. Raises InputError if it is unreadable or not TOML."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: over {MAX_FILE_BYTES:,} bytes. Is it really a TOML file?")
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
        return tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line} is not UTF-8 text. Save the file as UTF-8."
        ) from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def require_format(path: Path, table: Table, key: str, newest: int, kind: str) -> None:
    """Raise InputError unless the version under ``key`` is one that this release can read."""
    if key not in table:
        raise InputError(f"{path}: {key}: is missing, so this is not a {kind}. Check the path.")
    if table[key] not in range(1, newest + 1):
        raise InputError(
            f"{path}: {key}: is {table[key]!r}, but this release reads a {kind} up to {key} "
            f"{newest}. If a newer boilermon wrote it, upgrade."
        )


def validate_table(model: type[Model], table: Table, path: Path) -> Model:
    """Validate a table that was read from one file. Raises InputError."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise describe_errors(error, model, table, {(): path}) from None


def describe_errors(
    error: ValidationError,
    model: type[BaseModel],
    table: Table,
    origins: Mapping[Key, Path],
    prefix: Key = (),
) -> InputError:
    """Return an error with one line for each problem: file, key as it was written, and remedy.

    ``origins`` gives the file that each key came from. ``prefix`` is the key of the part of
    ``table`` that was validated, if that was not all of it.
    """
    lines = []
    for details in error.errors()[:_MAX_ERRORS_SHOWN]:
        cause = details.get("ctx", {}).get("error")
        location = (*prefix, *details["loc"])
        key = _drop_union_labels(table, location, keep_last=details["type"] == "missing")
        key += cause.key if isinstance(cause, ConfigKeyError) else ()
        key = _use_written_names(model, table, key)
        file = next(origins[key[:n]] for n in range(len(key), -1, -1) if key[:n] in origins)
        dotted = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in key)
        lines.append(f"{file}: {dotted.removeprefix('.')}: {_describe_problem(details)}")
    return InputError("\n".join(dict.fromkeys(lines)))


def _use_written_names(model: type[BaseModel], node: Any, key: Key) -> Key:
    """Replace each part of a key by its synonym, where the file uses that one."""
    written: Key = ()
    for part in key:
        names = [part, *find_synonyms(model, (*written, part))]
        name = next((name for name in names if _has_child(node, name)), part)
        written, node = (*written, name), node[name] if _has_child(node, name) else None
    return written


def _drop_union_labels(node: Any, location: Key, *, keep_last: bool) -> Key:
    """Remove from a location the labels that pydantic adds for the branches of a union."""
    key: list[str | int] = []
    for position, part in enumerate(location, start=1):
        if _has_child(node, part):
            node = node[part]
            key.append(part)
        elif keep_last and position == len(location):
            key.append(part)
    return tuple(key)


def _has_child(node: Any, part: str | int) -> bool:
    if isinstance(node, list):
        return isinstance(part, int) and part < len(node)
    return isinstance(node, dict) and part in node


def _describe_problem(details: ErrorDetails) -> str:
    kind, context = details["type"], details.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "is required. Add it; docs/reference/configuration.md describes every key."
    if kind == "union_tag_not_found":
        return f"needs the key {context['discriminator']}."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return "must be a table of keys, such as [section] or { key = value }."
    expected = details["msg"].replace("Input should", "should")
    is_shown = kind.startswith(
        ("greater", "less", "literal", "enum")
    )  # other values may be secrets
    return f"{details['input']!r} {expected}." if is_shown else f"{expected}."
