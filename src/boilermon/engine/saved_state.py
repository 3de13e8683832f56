"""The format of the engine's saved state, its migration, and what happens when it does not fit."""

from collections.abc import Mapping

from boilermon.config.plant.check_ids import migrate_check_id
from boilermon.core.errors import InputError
from boilermon.core.messages import Message
from boilermon.core.records import Event
from boilermon.monitors.base import State, Stateful
from boilermon.monitors.saved_ids import refuse_unusable_state

STATE_FORMAT = 2

_PART_NAMES = {
    "screening": "the sensor checks",
    "balance": "the heat balance",
    "deposit": "the wall deposit",
    "blows": "the sootblow record",
    "sootblowing": "the sootblowing advice",
    "alarms": "the alarms",
}
# Format 1 named its entries after private attributes, and the fuel's two variables in words.
_SCREENING_IDS_OF_FORMAT_1 = {
    "last_barometer": "barometer",
    "habits": "flatline_noise",
    "jumps": "spikes_steps",
    "announcer": "sensor_events",
    "last_roughness": "last_outlier_fraction",
    "lessons": "noise_statistics",
    "last_sums": "window_sums",
    "last_finest": "min_change",
    "last_had_fault": "had_fault",
    "last_noisy_lessons": "noisy_windows",
    "last_lessons": "windows",
    "last_habits": "statistics",
}
_FUEL_IDS_OF_FORMAT_1 = {"the fuel's moisture": "fuel:moisture", "the fuel's ash": "fuel:ash"}


def migrate_state(state: Mapping[str, State]) -> dict[str, State]:
    """Return a saved state in the present format. The argument is not changed."""
    found = state.get("engine", {}).get("format", 1)
    if found not in range(1, STATE_FORMAT + 1):
        raise InputError(
            f"The saved state has format {found!r}, but this release reads up to format "
            f"{STATE_FORMAT}. Upgrade boilermon."
        )
    return _migrate_format_1(state) if found == 1 else dict(state)


def resume_part(part: Stateful, state: State) -> list[str]:
    """Restore one part of the engine, and return why any of its filters had to restart."""
    with refuse_unusable_state(f"state of {describe_part(part.key)[1]}"):
        return part.resume(state)


def reset_notice(time_s: float, key: str, reasons: list[str]) -> Event:
    """Report that saved state did not fit the config, and what restarted."""
    asset, part = describe_part(key)
    message = Message(
        "Part of the saved state of {part} was reset: {reasons}. No accumulated life is lost.",
        part=part,
        reasons="; ".join(reasons),
    )
    return Event(time_s, "notice", asset, "state_reset", "raised", message)


def describe_part(key: str) -> tuple[str, str]:
    """Return the asset that a state key belongs to, and the part's name for messages."""
    kind, _, asset = key.partition(":")
    if asset:
        return asset, Message("{kind} {name:asset}", kind=kind, name=asset)
    return "boiler", _PART_NAMES.get(key, key)


def _migrate_format_1(state: Mapping[str, State]) -> dict[str, State]:
    migrated = dict(state)
    if screening := state.get("screening"):
        migrated["screening"] = _rename_keys(screening, _SCREENING_IDS_OF_FORMAT_1)
    if (balance := state.get("balance")) and "layout" in balance:
        layout = balance["layout"]
        # The tags come first, and keep their names.
        tag_count = next((i for i, name in enumerate(layout) if name in _FUEL_IDS_OF_FORMAT_1), 0)
        tags, rest = layout[:tag_count], layout[tag_count:]
        ids = [_FUEL_IDS_OF_FORMAT_1.get(name) or migrate_check_id(name, tags) for name in rest]
        migrated["balance"] = balance | {"layout": [*tags, *ids]}
    return migrated


def _rename_keys(state: State, new_keys: Mapping[str, str]) -> State:
    return {
        new_keys.get(key, key): _rename_keys(value, new_keys) if isinstance(value, dict) else value
        for key, value in state.items()
    }
