"""Checks of a command's arguments, for the packages that carry the command out."""

from collections.abc import Iterable
from pathlib import Path

from boilermon.core.errors import InputError


def require_range(flag: str, value: float | None, minimum: float, maximum: float) -> None:
    """Refuse a value that is outside the range, or NaN. None is a flag that was left out."""
    if value is not None and not minimum <= value <= maximum:
        raise InputError(f"{flag}: {value:g} must be from {minimum:g} to {maximum:g}.")


def refuse_overwriting_inputs(
    inputs: Iterable[Path | None], out: Path | None, output_names: Iterable[str]
) -> None:
    """Refuse an ``--out`` folder in which one of the output files would replace an input."""
    outputs = [(out / name).resolve() for name in output_names] if out else []
    for file in inputs:
        if file and file.resolve() in outputs:
            raise InputError(f"{file} would be overwritten. Give --out another folder.")
