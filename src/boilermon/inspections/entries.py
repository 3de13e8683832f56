"""Builds journal entries from what a user has typed or imported, and checks them for errors."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from pydantic import ValidationError

from boilermon.config import Config
from boilermon.config.assets.tube_journal import JournalEntry
from boilermon.config.assets.tubes import Tube
from boilermon.core.errors import InputError, did_you_mean
from boilermon.sources.files.table_columns import first_problem
from boilermon.sources.files.zones import time_zone

# The range of a plausible reading, as fractions of the nominal wall.
_PLAUSIBLE_RANGES = {"wall_mm": (0.1, 1.5), "oxide_mm": (0.0, 0.5)}

# Makes the error for a field and its problem, naming the flag or the line that it came from.
FieldErrorFactory = Callable[[str, str], InputError]


def plant_zone(config: Config) -> tzinfo:
    return time_zone(config.plant.timezone or "UTC")


def parse_date(flag: str, text: str, zone: tzinfo) -> datetime:
    """Parse the ISO date given to a flag. One without an offset is in ``zone``."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a date. Write it as 2025-03-06.") from None
    return moment.replace(tzinfo=moment.tzinfo or zone)


def entries_from_flags(
    config: Config, tubes: Iterable[str], date_text: str, **fields: Any
) -> list[JournalEntry]:
    """Build the same entry for each tube. An error names the flag at fault."""

    def flag_error(field: str, problem: str) -> InputError:
        flag = field if field in ("tube", "kind") else f"--{field.replace('_', '-')}"
        return InputError(f"{flag}: {problem}")

    date = parse_date("--date", date_text, plant_zone(config))
    return [build_entry(config, flag_error, tube, date, **fields) for tube in dict.fromkeys(tubes)]


def build_entry(
    config: Config, make_error: FieldErrorFactory, tube: str, date: datetime, **fields: Any
) -> JournalEntry:
    """Build an entry, and check that it is plausible for this plant. The journal numbers it."""
    names = [tube]
    if tube not in config.tubes:
        names = [name for name in config.tubes if name.lower() == tube.lower()]
    if len(names) != 1:
        hint = did_you_mean(tube, config.tubes)
        raise make_error("tube", f"the config has no tube {tube!r}. {hint}")
    now = datetime.now(UTC).replace(microsecond=0)
    if date.year < 1900 or date - now > timedelta(days=1):
        raise make_error("date", f"{date:%Y-%m-%d} is in the future, or before 1900. Check it.")
    _check_thicknesses(config.tubes[names[0]], fields, make_error)
    try:
        return JournalEntry(number=1, recorded=now, tube=names[0], date=date, **fields)
    except ValidationError as error:
        raise make_error(*first_problem(error)) from None


def _check_thicknesses(tube: Tube, fields: dict[str, Any], make_error: FieldErrorFactory) -> None:
    nominal_mm = 1e3 * tube.wall
    for key, (minimum, maximum) in _PLAUSIBLE_RANGES.items():
        reading_mm = fields.get(key)
        if reading_mm is not None and not minimum <= reading_mm / nominal_mm <= maximum:
            raise make_error(
                key,
                f"{reading_mm:g} mm is not plausible for a nominal wall of {nominal_mm:g} mm. "
                "Check the unit.",
            )
