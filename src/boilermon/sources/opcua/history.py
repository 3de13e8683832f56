"""Fills outages from a server's history, by HistoryRead of raw values (OPC 10000-11).

Servers page in different ways. Some give a new continuation point for each page, some the same
one, and some cut the answer short and give none. So a page that brings news is followed by a
fresh request from its last stamp, which skips nothing; a continuation point is followed where
that would not advance.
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
from boilermon.sources.alignment.backfill import Backfill, Window
from boilermon.sources.alignment.recovery import Recovery
from boilermon.sources.live import EARLIEST_TIME_S, Sample, describe_error
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.session import Session
from boilermon.sources.opcua.values import name_of, sample_of

log = structlog.get_logger()

PAGE_VALUES = 1000
_NODES_AT_ONCE = 10  # with the above, bounds an answer, and how long decoding it holds the loop
IDLE_PAGES = 20  # in a row for one node, with nothing new
_ATTEMPTS = 4  # at one window
_POLL_S = 0.25
_UNSUPPORTED = ("BadServiceUnsupported", "BadNotImplemented", "BadNotSupported")
_NOTHING = ("BadNoData", "BadBoundNotFound")
_PASSING = ("BadNoContinuationPoints", "BadContinuationPointInvalid", "BadTimeout")


@dataclass(slots=True)
class _Cursor:
    tag: str
    node: ua.NodeId
    newest_s: float
    asked_from_s: float
    point: bytes | None = None
    idle_pages: int = 0


class HistoryReader:
    def __init__(self, source: OpcUaSource, recovery: Recovery) -> None:
        self._source, self._recovery = source, recovery
        self._failures = 0  # outlives a session, since a request may be what ends it

    async def run(self, session: Session, nodes: Mapping[str, ua.NodeId]) -> None:
        """Read whatever is wanted, until cancelled."""
        recovery = self._recovery
        while True:
            if (window := recovery.next_window()) is None or recovery.backfill is None:
                await asyncio.sleep(_POLL_S if recovery.backfill else 4 * _POLL_S)
                continue
            backfill = recovery.backfill
            try:
                await self._read(session, dict(nodes), window, backfill)
            except Exception as error:  # the library raises all sorts
                self._failures += 1
                if self._failures < _ATTEMPTS and type(error).__name__ not in _UNSUPPORTED:
                    session.limits["history"] = max(session.limits["history"] // 10, 1)
                    await asyncio.sleep(self._failures)
                    continue
                backfill.abandon(f"the history cannot be read: {describe_error(error)}")
            else:
                backfill.done(recovery.archive)
            self._failures = 0
            if backfill.is_read:
                until = iso_time(window.end_s)
                log.info("history read", source=self._source.name, until=until)

    async def _read(
        self, session: Session, nodes: Mapping[str, ua.NodeId], window: Window, backfill: Backfill
    ) -> None:
        start_s = window.start_s
        cursors = [_Cursor(tag, node, start_s, start_s) for tag, node in nodes.items()]
        for first in range(0, len(cursors), _NODES_AT_ONCE):
            group = cursors[first : first + _NODES_AT_ONCE]
            unbounded = {cursor.tag: cursor for cursor in group if window.needs_bounds}
            while group:
                batch = _asked_alike(group)[: session.limits["history"]]
                details = _details(batch[0].asked_from_s, window.end_s, PAGE_VALUES)
                details.ReturnBounds = window.needs_bounds and batch[0].asked_from_s == start_s
                spent = []
                for cursor, result in await self._ask(session, details, batch):
                    samples = self._samples(cursor.tag, result)
                    backfill.add(samples)
                    if any((sample.time_s or 0.0) <= start_s for sample in samples):
                        unbounded.pop(cursor.tag, None)
                    if not _advance(cursor, result, samples, window, backfill):
                        group.remove(cursor)
                    if result.ContinuationPoint and not cursor.point:
                        spent.append((cursor, result))
                await self._release(session, details, spent)
            await self._read_bounds(session, list(unbounded.values()), start_s, backfill)

    async def _read_bounds(
        self, session: Session, cursors: list[_Cursor], start_s: float, backfill: Backfill
    ) -> None:
        """Many servers ignore the request for bounds. One value, read backwards, is the same."""
        details, size = _details(start_s, EARLIEST_TIME_S, 1), session.limits["history"]
        for first in range(0, len(cursors), size):
            with suppress(UaStatusCodeError):  # the tags are then unknown until their first entry
                answers = await self._ask(session, details, cursors[first : first + size])
                for cursor, result in answers:
                    samples = self._samples(cursor.tag, result)
                    backfill.add(s for s in samples if (s.time_s or 0.0) <= start_s)
                await self._release(session, details, answers)

    async def _ask(
        self, session: Session, details: ua.ReadRawModifiedDetails, cursors: list[_Cursor]
    ) -> list[tuple[_Cursor, ua.HistoryReadResult]]:
        items = [ua.HistoryReadValueId(c.node, ContinuationPoint=c.point) for c in cursors]
        return list(zip(cursors, await self._call(session, details, items), strict=True))

    async def _release(
        self,
        session: Session,
        details: ua.ReadRawModifiedDetails,
        answers: Sequence[tuple[_Cursor, ua.HistoryReadResult]],
    ) -> None:
        """A server has few continuation points, and keeps one until it is told otherwise."""
        items = [
            ua.HistoryReadValueId(cursor.node, ContinuationPoint=result.ContinuationPoint)
            for cursor, result in answers
            if result.ContinuationPoint
        ]
        with suppress(UaStatusCodeError):
            await self._call(session, details, items, release=True)

    async def _call(
        self,
        session: Session,
        details: ua.ReadRawModifiedDetails,
        items: list[ua.HistoryReadValueId],
        *,
        release: bool = False,
    ) -> list[ua.HistoryReadResult]:
        stamps = ua.TimestampsToReturn[self._source.timestamps.title()]  # also the one searched by

        async def call(batch: list[ua.HistoryReadValueId]) -> list[ua.HistoryReadResult]:
            request = ua.HistoryReadParameters(details, stamps, release, batch)
            return await session.uaclient.history_read(request)

        return await session.in_batches("history", items, call)

    def _samples(self, tag: str, result: ua.HistoryReadResult) -> list[Sample]:
        entries = getattr(result.HistoryData, "DataValues", None) or ()
        samples = (sample_of(tag, data, self._source) for data in entries)
        return [s for s in samples if s.time_s and not s.quality.startswith("BadBoundNot")]


def _advance(
    cursor: _Cursor,
    result: ua.HistoryReadResult,
    samples: list[Sample],
    window: Window,
    backfill: Backfill,
) -> bool:
    """Move a cursor past a page. False once there is no more to ask for."""
    status, cursor.point = name_of(result.StatusCode), None
    newest_s = max((sample.time_s or 0.0 for sample in samples), default=0.0)
    if newest_s > cursor.newest_s:
        cursor.newest_s = cursor.asked_from_s = newest_s
        cursor.idle_pages = 0
        return newest_s < window.end_s
    cursor.idle_pages += 1
    if result.ContinuationPoint or status in _PASSING:
        if cursor.idle_pages < IDLE_PAGES:
            cursor.point = result.ContinuationPoint or None
            return True
        backfill.missed(cursor.tag, "the server's pages of history do not advance")
    elif result.StatusCode.is_bad() and status not in _NOTHING:
        backfill.missed(cursor.tag, f"the history gives {status}")
    return False


def _asked_alike(cursors: list[_Cursor]) -> list[_Cursor]:
    """Those that one request can serve: it has one start for all of its nodes."""
    start_s = min(cursor.asked_from_s for cursor in cursors)
    return [cursor for cursor in cursors if cursor.asked_from_s == start_s]


def _details(start_s: float, end_s: float, most: int) -> ua.ReadRawModifiedDetails:
    start, end = (ua.DateTime.fromtimestamp(time_s, UTC) for time_s in (start_s, end_s))
    return ua.ReadRawModifiedDetails(False, start, end, ua.Counter(most), False)
