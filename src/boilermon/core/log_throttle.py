"""Limits how often a persistent problem is logged."""

import time

_REPEAT_INTERVAL_S = 300.0


class LogThrottle:
    """Allows one log message per subject every five minutes."""

    def __init__(self) -> None:
        self._next_allowed_s: dict[str, float] = {}

    def is_due(self, subject: str) -> bool:
        """Return True, and restart the subject's interval, if it may be logged now."""
        if time.monotonic() < self._next_allowed_s.get(subject, 0.0):
            return False
        self._next_allowed_s[subject] = time.monotonic() + _REPEAT_INTERVAL_S
        return True
