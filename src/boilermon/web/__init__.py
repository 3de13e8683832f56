"""The live page, the JSON API, Prometheus metrics and the health routes. All are read-only."""

from boilermon.web.server import listening
from boilermon.web.sootblowing import sootblowing
from boilermon.web.status import Status

__all__ = ["Status", "listening", "sootblowing"]
