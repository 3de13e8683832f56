"""Loads a config file together with the files that it includes."""

from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from boilermon.config.keys import Key, find_synonyms
from boilermon.config.quantities import FileText
from boilermon.config.schema import Config
from boilermon.config.tags import Tag
from boilermon.config.toml_files import Table, describe_errors, read_toml
from boilermon.core.errors import InputError

_COMBINED_INPUT_KEYS = {"sum", "mean", "difference", "of"}


def load_config(path: str | Path) -> Config:
    """Read and check a config. Raises InputError naming the file, the key and a fix."""
    path = Path(path)
    origins: dict[Key, Path] = {(): path}
    table = _read_with_includes(path, origins, ())
    try:
        tags = TypeAdapter(dict[str, Tag]).validate_python(table.get("tags", {}))
    except ValidationError as error:
        raise describe_errors(error, Config, table, origins, ("tags",)) from None
    context = {"units": {name: tag.unit for name, tag in tags.items()}, "folder": path.parent}
    try:
        return Config.model_validate(table, context=context)
    except ValidationError as error:
        raise describe_errors(error, Config, table, origins) from None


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
    _merge(merged, _record_origins(own, path, origins, ()))
    return merged


def _record_origins(node: Any, path: Path, origins: dict[Key, Path], key: Key) -> Any:
    """Record which file each key came from, for messages and for relative paths."""
    origins[key] = path
    if isinstance(node, dict):
        return {
            name: _record_origins(child, path, origins, (*key, name))
            for name, child in node.items()
        }
    if isinstance(node, list):
        return [_record_origins(child, path, origins, (*key, i)) for i, child in enumerate(node)]
    if isinstance(node, str):
        node = FileText(node)
        node.folder = path.parent
    return node


def _merge(base: Table, override: Table, key: Key = ()) -> None:
    """Merge tables key by key. Any other value, and a combined input, is replaced whole."""
    for name, value in override.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(name), dict)
        if both_tables and not _COMBINED_INPUT_KEYS & set(value):
            _merge(base[name], value, (*key, name))
            continue
        # A file that gives both names of a key keeps both, so that validation refuses it.
        for synonym in () if name in base else find_synonyms(Config, (*key, name)):
            if synonym not in override:
                base.pop(synonym, None)
        base[name] = value
