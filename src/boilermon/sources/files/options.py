"""Derives the arguments of `read_history` from a plant's config and the user's flags."""

from collections.abc import Mapping

from pydantic import ValidationError

from boilermon.config import Config
from boilermon.config.site.files import Files
from boilermon.config.units import ConfigUnit
from boilermon.core.errors import InputError


def used_tag_units(config: Config) -> dict[str, ConfigUnit]:
    """Return the unit of each tag that the config uses. Raise an InputError if it uses none."""
    if not config.used_tags:
        raise InputError(
            "The config does not use any tag yet, so there is nothing to calculate. Assign tags "
            "to inputs under [boiler] or [headers]; docs/commissioning/first-result.md shows how."
        )
    return {tag: config.tags[tag].unit for tag in config.used_tags}


def select_file_keys(flags: Mapping[str, object]) -> dict[str, object]:
    """Return the flags that were given and that are also keys of [files]."""
    return {key: v for key, v in flags.items() if key in Files.model_fields and v is not None}


def override_options(options: Files | None, flags: Mapping[str, object]) -> Files:
    """Return the [files] options with the given flags in place of their keys.

    An invalid value raises an InputError that names the flag.
    """
    overrides = select_file_keys(flags)
    try:
        validated = Files.model_validate(overrides)
    except ValidationError as error:
        details = error.errors()[0]
        problem = details.get("ctx", {}).get("error") or (
            f"{details['msg'].replace('Input', repr(details['input']))}."
        )
        raise InputError(f"--{str(details['loc'][0]).replace('_', '-')}: {problem}") from None
    if options is None:
        return validated
    return options.model_copy(update={key: getattr(validated, key) for key in overrides})


def resampling_options(options: Files) -> Files:
    """Keep only `hold` and `step`, for data fetched from a server in boilermon's own format."""
    return Files().model_copy(update={"hold": options.hold, "step": options.step})
