"""Drafts a config from an export. What the export does not state stays a comment."""

from boilermon.config_template.draft import draft_config
from boilermon.config_template.signals import Signal, signals_of

__all__ = ["Signal", "draft_config", "signals_of"]
