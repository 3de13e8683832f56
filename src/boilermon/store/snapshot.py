"""A look at the engine's saved state that neither locks nor changes the store."""

import json
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path
from typing import Any

from boilermon.store import database


def saved_engine_state(folder: Path, plant: str) -> dict[str, Any] | None:
    """What was last committed, even while a daemon runs; None if nothing has been."""
    path = folder / database.FILE_NAME
    if not path.exists():
        return None
    query = "SELECT CAST(json AS BLOB), crc FROM state WHERE part = 'engine'"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
            database._verify(connection, path, plant)
            row = connection.execute(query).fetchone()
    except sqlite3.Error as error:
        raise database.StoreError(f"{path}: cannot read the store: {error}.") from None
    if row and zlib.crc32(row[0]) != row[1]:
        raise database.damaged(path, "the engine state fails its checksum")
    return dict(json.loads(row[0])) if row else None
