"""Opens the trigger link of the configured source, and validates the DCS's reply."""

from collections.abc import Mapping
from typing import Any

from boilermon.config import Config
from boilermon.config.site.triggers import DCS_SIGNALS, MAX_COUNT, Triggers
from boilermon.daemon.triggers.inputs import DcsReply
from boilermon.sources.drivers import load_driver
from boilermon.sources.links import TriggerLink


def create_link(triggers: Triggers, config: Config) -> TriggerLink:
    """Create the trigger link of the source that ``[triggers]`` names."""
    return load_driver(triggers.select_source(config.sources), config).create_trigger_link(triggers)


def parse_reply(signals: Mapping[str, Any]) -> tuple[DcsReply | None, str]:
    """Return the DCS's reply and "", or None and the problem. No signals yet is no problem."""
    if not signals:
        return None, ""
    for signal in DCS_SIGNALS:
        value = signals.get(signal)
        if not (isinstance(value, int | float) and 0 <= value <= MAX_COUNT and value % 1 == 0):
            return None, f"{signal} is missing, bad, or not a whole number from 0 to {MAX_COUNT}"
    return DcsReply(**{name.removeprefix("dcs_"): int(signals[name]) for name in DCS_SIGNALS}), ""
