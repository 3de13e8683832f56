"""A look at the engine's saved state that neither locks nor changes the store."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from boilermon.store import database


def saved_engine_state(folder: Path, plant: str) -> dict[str, Any] | None:
    """What was last committed, even while a daemon runs; None if nothing has been."""
    path = folder / database.FILE_NAME
    if not path.exists():
        return None
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as connection:
            database.verify(connection, path, plant)
            return database.read_state(connection, path, "engine")
    except sqlite3.Error as error:
        raise database.StoreError(f"{path}: cannot read the store: {error}.") from None
