"""Writes small exports for tests, and reads them back as plain lists."""

from datetime import datetime

import numpy as np

from boilermon.config.site.files import Files
from boilermon.config.units import parse_unit
from boilermon.sources.files import read_history


def write(folder, content, name="export.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(*paths, tags=None, timezone="UTC", **options):
    """Return the times, the columns (None for a missing value) and the notes as one string."""
    units = tags and {tag: parse_unit(unit) for tag, unit in tags.items()}
    history = read_history(paths, Files(**options), tags=units, timezone=timezone)
    blocks = list(history.blocks(rows=3))
    columns = {
        tag: [None if np.isnan(x) else x for block in blocks for x in block.tags[tag].tolist()]
        for tag in history.tags
    }
    return [t for block in blocks for t in block.time_s.tolist()], columns, " ".join(history.notes)


def seconds(*stamps):
    """Convert ISO timestamps to Unix seconds."""
    return [datetime.fromisoformat(stamp).timestamp() for stamp in stamps]
