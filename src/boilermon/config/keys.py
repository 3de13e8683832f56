"""The names and descriptions of config keys. A renamed key has two names, and both are accepted.

Code that stores or compares keys uses these names, never those of Python attributes.
"""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, get_args, get_origin

from pydantic import AliasChoices, BaseModel, Field

Key = tuple[str | int, ...]  # the path to a value: names of tables, and positions in lists


def renamed(original: str, *, to: str) -> Any:
    """Declare, inside ``Annotated``, that a released key has a new name beside its original one."""
    return Field(validation_alias=AliasChoices(to, original))


def key_names(section: type[BaseModel]) -> dict[str, tuple[str, ...]]:
    """Return the names of each attribute's key: the preferred one first, the original one last."""
    return {
        attribute: tuple(map(str, field.validation_alias.choices))
        if isinstance(field.validation_alias, AliasChoices)
        else (field.alias or attribute,)
        for attribute, field in section.model_fields.items()
    }


def key_descriptions(section: type[BaseModel]) -> dict[str, str]:
    """Return the description of each attribute's key: its docstring, or else its ``Field``'s.

    The source is parsed on request. Pydantic's ``use_attribute_docstrings`` would parse it at every
    import, which makes loading a config about 40 % slower.
    """
    found = {name: field.description or "" for name, field in section.model_fields.items()}
    for base in reversed(section.__mro__):
        if issubclass(base, BaseModel) and base is not BaseModel:
            found |= {name: text for name, text in _read_docstrings(base) if name in found}
    return found


def find_attribute(section: type[BaseModel], name: str) -> str | None:
    """Return the attribute that holds the key of this name, or None if there is no such key."""
    return next((a for a, names in key_names(section).items() if name in names), None)


def find_synonyms(annotation: Any, key: Key) -> Iterator[str]:
    """Yield the other names of the last part of ``key``, in a table of the given type.

    Names that the user chooses, such as those of tags and stages, have no synonyms.
    """
    if not key:
        return
    origin, arguments, (first, *rest) = get_origin(annotation), get_args(annotation), key
    if origin is dict:
        yield from find_synonyms(arguments[1], tuple(rest))
    elif origin is tuple:
        yield from find_synonyms(arguments[0], tuple(rest))
    elif origin is not None:  # a union, or an annotated type
        for argument in arguments:
            yield from find_synonyms(argument, key)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if (attribute := find_attribute(annotation, str(first))) is None:
            return
        if rest:
            yield from find_synonyms(annotation.model_fields[attribute].annotation, tuple(rest))
        else:
            yield from (name for name in key_names(annotation)[attribute] if name != first)


def _read_docstrings(section: type[BaseModel]) -> Iterator[tuple[str, str]]:
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(section))).body
    assert isinstance(definition, ast.ClassDef)
    for statements in pairwise(definition.body):
        match statements:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                yield name, " ".join(text.split())
