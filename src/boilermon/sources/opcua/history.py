"""Fills outages from a server's history, by HistoryRead of raw values (OPC 10000-11).

Servers page in different ways: with a new continuation point for each page, with the same one, or
by truncating the response without one. So a page with new values is followed by a fresh request
from its last timestamp, which skips nothing. A continuation point is used only where a fresh
request would not advance.
"""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC

import structlog
from asyncua import ua
from asyncua.ua.uaerrors import UaStatusCodeError

from boilermon.core.records import iso_time
from boilermon.sources.alignment.backfill import Backfill, HistoryWindow
from boilermon.sources.alignment.recovery import OutageRecovery
from boilermon.sources.live import EARLIEST_TIME_S, Sample, describe_error
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.session import OpcUaSession
from boilermon.sources.opcua.values import convert_to_sample, status_name

log = structlog.get_logger()

PAGE_VALUES = 1000
_NODES_PER_REQUEST = 10  # limits the size of a response, whose decoding blocks the loop
MAX_IDLE_PAGES = 20  # consecutive pages without a new value, for one node
_MAX_ATTEMPTS = 4  # for each window
_POLL_S = 0.25
_UNSUPPORTED = ("BadServiceUnsupported", "BadNotImplemented", "BadNotSupported")
_NO_DATA = ("BadNoData", "BadBoundNotFound")
_TRANSIENT = ("BadNoContinuationPoints", "BadContinuationPointInvalid", "BadTimeout")


@dataclass(slots=True)
class _Cursor:
    """How far one tag's history has been read."""

    tag: str
    node: ua.NodeId
    newest_s: float
    request_start_s: float
    continuation_point: bytes | None = None
    idle_pages: int = 0


class HistoryReader:
    """Reads the windows that an ``OutageRecovery`` requests."""

    def __init__(self, source: OpcUaSource, recovery: OutageRecovery) -> None:
        self._source, self._recovery = source, recovery
        self._failures = 0  # kept across sessions, because a request may be what ends one

    async def run(self, session: OpcUaSession, nodes: Mapping[str, ua.NodeId]) -> None:
        """Read each requested window, until cancelled."""
        recovery = self._recovery
        while True:
            if (window := recovery.next_window()) is None or recovery.backfill is None:
                await asyncio.sleep(_POLL_S if recovery.backfill else 4 * _POLL_S)
                continue
            backfill = recovery.backfill
            try:
                await self._read(session, dict(nodes), window, backfill)
            except Exception as error:  # asyncua raises many unrelated types
                self._failures += 1
                if self._failures < _MAX_ATTEMPTS and type(error).__name__ not in _UNSUPPORTED:
                    session.limits["history"] = max(session.limits["history"] // 10, 1)
                    await asyncio.sleep(self._failures)
                    continue
                backfill.abandon(f"the history cannot be read: {describe_error(error)}")
            else:
                backfill.finish_window(recovery.archive)
            self._failures = 0
            if backfill.is_read:
                until = iso_time(window.end_s)
                log.info("history read", source=self._source.name, until=until)

    async def _read(
        self,
        session: OpcUaSession,
        nodes: Mapping[str, ua.NodeId],
        window: HistoryWindow,
        backfill: Backfill,
    ) -> None:
        start_s = window.start_s
        cursors = [_Cursor(tag, node, start_s, start_s) for tag, node in nodes.items()]
        for first in range(0, len(cursors), _NODES_PER_REQUEST):
            group = cursors[first : first + _NODES_PER_REQUEST]
            unbounded = {cursor.tag: cursor for cursor in group if window.needs_bounds}
            while group:
                batch = _select_same_start(group)[: session.limits["history"]]
                details = _create_details(batch[0].request_start_s, window.end_s, PAGE_VALUES)
                details.ReturnBounds = window.needs_bounds and batch[0].request_start_s == start_s
                unused_points = []
                for cursor, result in await self._read_pages(session, details, batch):
                    samples = self._samples(cursor.tag, result)
                    backfill.add(samples)
                    if any((sample.time_s or 0.0) <= start_s for sample in samples):
                        unbounded.pop(cursor.tag, None)
                    if not _advance(cursor, result, samples, window, backfill):
                        group.remove(cursor)
                    if result.ContinuationPoint and not cursor.continuation_point:
                        unused_points.append((cursor, result))
                await self._release(session, details, unused_points)
            await self._read_bounds(session, list(unbounded.values()), start_s, backfill)

    async def _read_bounds(
        self, session: OpcUaSession, cursors: list[_Cursor], start_s: float, backfill: Backfill
    ) -> None:
        """Read one value backwards from the start, since many servers ignore ReturnBounds."""
        details, size = _create_details(start_s, EARLIEST_TIME_S, 1), session.limits["history"]
        for first in range(0, len(cursors), size):
            with suppress(UaStatusCodeError):  # the tags are then unknown until their first entry
                answers = await self._read_pages(session, details, cursors[first : first + size])
                for cursor, result in answers:
                    samples = self._samples(cursor.tag, result)
                    backfill.add(s for s in samples if (s.time_s or 0.0) <= start_s)
                await self._release(session, details, answers)

    async def _read_pages(
        self, session: OpcUaSession, details: ua.ReadRawModifiedDetails, cursors: list[_Cursor]
    ) -> list[tuple[_Cursor, ua.HistoryReadResult]]:
        items = [
            ua.HistoryReadValueId(c.node, ContinuationPoint=c.continuation_point) for c in cursors
        ]
        return list(zip(cursors, await self._call(session, details, items), strict=True))

    async def _release(
        self,
        session: OpcUaSession,
        details: ua.ReadRawModifiedDetails,
        answers: Sequence[tuple[_Cursor, ua.HistoryReadResult]],
    ) -> None:
        """Release continuation points. A server has few, and keeps each until it is released."""
        items = [
            ua.HistoryReadValueId(cursor.node, ContinuationPoint=result.ContinuationPoint)
            for cursor, result in answers
            if result.ContinuationPoint
        ]
        with suppress(UaStatusCodeError):
            await self._call(session, details, items, release=True)

    async def _call(
        self,
        session: OpcUaSession,
        details: ua.ReadRawModifiedDetails,
        items: list[ua.HistoryReadValueId],
        *,
        release: bool = False,
    ) -> list[ua.HistoryReadResult]:
        timestamps = ua.TimestampsToReturn[self._source.timestamps.title()]  # also the search key

        async def call(batch: list[ua.HistoryReadValueId]) -> list[ua.HistoryReadResult]:
            request = ua.HistoryReadParameters(details, timestamps, release, batch)
            return await session.uaclient.history_read(request)

        return await session.call_in_batches("history", items, call)

    def _samples(self, tag: str, result: ua.HistoryReadResult) -> list[Sample]:
        entries = getattr(result.HistoryData, "DataValues", None) or ()
        samples = (convert_to_sample(tag, data, self._source) for data in entries)
        return [s for s in samples if s.time_s and not s.quality.startswith("BadBoundNot")]


def _advance(
    cursor: _Cursor,
    result: ua.HistoryReadResult,
    samples: list[Sample],
    window: HistoryWindow,
    backfill: Backfill,
) -> bool:
    """Move a cursor past a page. Return False if there is nothing more to request."""
    status, cursor.continuation_point = status_name(result.StatusCode), None
    newest_s = max((sample.time_s or 0.0 for sample in samples), default=0.0)
    if newest_s > cursor.newest_s:
        cursor.newest_s = cursor.request_start_s = newest_s
        cursor.idle_pages = 0
        return newest_s < window.end_s
    cursor.idle_pages += 1
    if result.ContinuationPoint or status in _TRANSIENT:
        if cursor.idle_pages < MAX_IDLE_PAGES:
            cursor.continuation_point = result.ContinuationPoint or None
            return True
        backfill.skip_tag(cursor.tag, "the server keeps returning the same page of history")
    elif result.StatusCode.is_bad() and status not in _NO_DATA:
        backfill.skip_tag(cursor.tag, f"the history read returned {status}")
    return False


def _select_same_start(cursors: list[_Cursor]) -> list[_Cursor]:
    """Return the cursors with the earliest start, since a request has one start for all nodes."""
    start_s = min(cursor.request_start_s for cursor in cursors)
    return [cursor for cursor in cursors if cursor.request_start_s == start_s]


def _create_details(start_s: float, end_s: float, max_values: int) -> ua.ReadRawModifiedDetails:
    start, end = (ua.DateTime.fromtimestamp(time_s, UTC) for time_s in (start_s, end_s))
    return ua.ReadRawModifiedDetails(False, start, end, ua.Counter(max_values), False)
