"""Reads users' files: long histories of tags, and small tables."""

from boilermon.sources.files.history import History, read_history
from boilermon.sources.files.table import Row, Table, read_table

__all__ = ["History", "Row", "Table", "read_history", "read_table"]
