"""Reads TOML files, follows their includes, and words each error with its file and key."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from boilermon.config.quantities import ConfigKeyError, FileText
from boilermon.config.schema import Config
from boilermon.config.tags import Tag
from boilermon.core.errors import InputError

MAX_FILE_BYTES = 2_000_000

Key = tuple[str | int, ...]
Table = dict[str, Any]
Model = TypeVar("Model", bound=BaseModel)


def load_config(path: str | Path) -> Config:
    """Read and check a config. Raises InputError naming the file, the key and a fix."""
    path = Path(path)
    origins: dict[Key, Path] = {(): path}
    table = _read_with_includes(path, origins, ())
    try:
        tags = TypeAdapter(dict[str, Tag]).validate_python(table.get("tags", {}))
    except ValidationError as error:
        raise _explained(error, table, origins, ("tags",)) from None
    context = {"units": {name: tag.unit for name, tag in tags.items()}, "folder": path.parent}
    try:
        return Config.model_validate(table, context=context)
    except ValidationError as error:
        raise _explained(error, table, origins, ()) from None


def validate_table(model: type[Model], table: Table, path: Path) -> Model:
    """A table that was read from one file, as the given model."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise _explained(error, table, {(): path}, ()) from None


def read_toml(path: Path) -> Table:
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


def _read_with_includes(path: Path, origins: dict[Key, Path], parents: tuple[Path, ...]) -> Table:
    if path.resolve() in parents:
        raise InputError(f"{path}: include: the file includes itself. Remove the loop.")
    own = read_toml(path)
    includes = own.pop("include", [])
    if not (isinstance(includes, list) and all(isinstance(name, str) for name in includes)):
        raise InputError(f'{path}: include: must be a list of files, such as ["plant.toml"].')
    merged: Table = {}
    for name in includes:
        if not (path.parent / name).is_file():
            raise InputError(
                f"{path}: include: there is no file {path.parent / name}. "
                "Give a path relative to this file, or an absolute one."
            )
        _merge(merged, _read_with_includes(path.parent / name, origins, (*parents, path.resolve())))
    _merge(merged, _stamped(own, path, origins, ()))
    return merged


def _stamped(node: Any, path: Path, origins: dict[Key, Path], key: Key) -> Any:
    """Notes which file each key came from, for messages and for relative paths."""
    origins[key] = path
    if isinstance(node, dict):
        return {name: _stamped(child, path, origins, (*key, name)) for name, child in node.items()}
    if isinstance(node, list):
        return [_stamped(child, path, origins, (*key, i)) for i, child in enumerate(node)]
    if isinstance(node, str):
        node = FileText(node)
        node.folder = path.parent
    return node


def _merge(base: Table, override: Table) -> None:
    """Tables merge key by key; anything else, a combined input included, is replaced."""
    for name, value in override.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(name), dict)
        if both_tables and not {"sum", "mean", "difference", "of"} & set(value):
            _merge(base[name], value)
        else:
            base[name] = value


def _explained(
    error: ValidationError, table: Table, origins: dict[Key, Path], prefix: Key
) -> InputError:
    lines = []
    for details in error.errors()[:10]:
        cause = details.get("ctx", {}).get("error")
        location = (*prefix, *details["loc"])
        key = _written_key(table, location, keep_last=details["type"] == "missing")
        key += cause.key if isinstance(cause, ConfigKeyError) else ()
        file = next(origins[key[:n]] for n in range(len(key), -1, -1) if key[:n] in origins)
        dotted = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in key)
        lines.append(f"{file}: {dotted.removeprefix('.')}: {_problem(details)}")
    return InputError("\n".join(dict.fromkeys(lines)))


def _written_key(node: Any, location: Key, *, keep_last: bool) -> Key:
    """The location without the labels that pydantic adds for the branches of a union."""
    key: list[str | int] = []
    for position, part in enumerate(location, start=1):
        in_table = isinstance(node, dict) and part in node
        if in_table or (isinstance(node, list) and isinstance(part, int) and part < len(node)):
            node = node[part]
            key.append(part)
        elif keep_last and position == len(location):
            key.append(part)
    return tuple(key)


def _problem(details: ErrorDetails) -> str:
    kind, context = details["type"], details.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "is required. Add it; docs/configuration.md describes every key."
    if kind == "union_tag_not_found":
        return f"needs the key {context['discriminator']}."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return "must be a table of keys, such as [section] or { key = value }."
    expected = details["msg"].replace("Input should", "should")
    is_shown = kind.startswith(("greater", "less", "literal", "enum"))  # others may be secrets
    return f"{details['input']!r} {expected}." if is_shown else f"{expected}."
