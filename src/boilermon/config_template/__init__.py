"""Drafts a config from an export. Anything that the export does not state is commented out."""

from boilermon.config_template.draft import ConfigDraft, draft_config

__all__ = ["ConfigDraft", "draft_config"]
