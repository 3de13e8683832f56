"""Keeps a lasting trouble from flooding the log."""

import time

_REPEAT_S = 300.0


class LogThrottle:
    """Lets a warning that stays true through once in five minutes."""

    def __init__(self) -> None:
        self._next: dict[str, float] = {}

    def is_due(self, subject: str) -> bool:
        if time.monotonic() < self._next.get(subject, 0.0):
            return False
        self._next[subject] = time.monotonic() + _REPEAT_S
        return True
