"""Serves the console, the JSON API, Prometheus metrics and the health probes."""

from boilermon.web.access import Guest
from boilermon.web.fleet import Fleet, FleetMember
from boilermon.web.server import serve_http
from boilermon.web.sootblowing import sootblowing
from boilermon.web.status import Status

__all__ = ["Fleet", "FleetMember", "Guest", "Status", "serve_http", "sootblowing"]
