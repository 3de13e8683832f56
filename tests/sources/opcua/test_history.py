"""Paging through a history. A mock server has the faults that no real test server can show."""

from datetime import UTC, datetime

import pytest
from asyncua import ua

from boilermon.sources.alignment.aligner import Aligner
from boilermon.sources.live import Sample
from boilermon.sources.opcua import history
from boilermon.sources.opcua.history import HistoryReader
from boilermon.sources.opcua.session import OpcUaSession
from tests.servers import eventually, running, small_plant
from tests.sources.alignment.rig import MARCH_2025, OPCUA

ROWS, PAGE = 40, 7
NODES = {tag: ua.NodeId(tag, 2) for tag in ("metal", "pressure")}


def entry(row, status="Good"):
    timestamp = datetime.fromtimestamp(MARCH_2025 + 60 * row, UTC)
    return ua.DataValue(ua.Variant(float(row)), ua.StatusCode(status), SourceTimestamp=timestamp)


class MockServer:
    """Row n of both tags is n. A continuation point holds the entries that are left."""

    def __init__(self, fault):
        self.fault, self.points, self.count = fault, {}, 0
        self.entries = [entry(row) for row in range(ROWS)]

    async def history_read(self, request):
        if self.fault == "no service":
            raise ua.UaStatusCodeError(ua.StatusCodes.BadServiceUnsupported)
        if self.fault == "unstated limit" and len(request.NodesToRead) > 1:
            raise ua.UaStatusCodeError(ua.StatusCodes.BadTooManyOperations)
        return [self._page(request, item) for item in request.NodesToRead]

    def _page(self, request, item):
        details, left = request.HistoryReadDetails, self.points.pop(item.ContinuationPoint, None)
        if request.ReleaseContinuationPoints:
            return ua.HistoryReadResult()
        if self.fault == "denied" and item.NodeId == NODES["pressure"]:
            return ua.HistoryReadResult(ua.StatusCode("BadUserAccessDenied"))
        if self.fault == "one point" and self.points:
            return ua.HistoryReadResult(ua.StatusCode("BadNoContinuationPoints"))
        start, end = sorted((details.StartTime, details.EndTime))
        is_first, size = left is None, min(PAGE, details.NumValuesPerNode)
        if is_first:
            left = [data for data in self.entries if start <= data.SourceTimestamp <= end]
            left = left[:: 1 if details.StartTime <= details.EndTime else -1]
        if self.fault == "endless" or (self.fault == "empty first page" and is_first):
            size = 0
        page, left = left[:size], left[size + (self.fault == "skips between pages") :]
        if self.fault == "bound not found" and details.ReturnBounds:
            timestamp = details.EndTime
            page.append(ua.DataValue(None, ua.StatusCode("BadBoundNotFound"), timestamp))
        self.count += 1
        point = str(self.count).encode() if left and self.fault != "first page only" else None
        if point:
            self.points[point] = left
        return ua.HistoryReadResult(ua.StatusCode(), point, ua.HistoryData(page))


async def filled(tmp_path, server):
    """The rows of a recording of which only the first two and the last two arrived live."""
    config, now = small_plant(tmp_path, f'run.step = "60 s"\n{OPCUA}'), [1.8e9]
    aligner, rows = Aligner(config, None, lambda: now[0]), {}
    feed = aligner.feeds["opcua"]
    feed.recovery.archive.has_reader = feed.recovery.archive.is_available = True

    def receive(*numbers):
        for row in numbers:
            feed.on_samples([Sample(tag, MARCH_2025 + 60 * row, row) for tag in NODES])
        for _ in range(20):
            now[0] += 0.25
            feed.on_samples([])
            if block := aligner.poll():
                pairs = zip(block.tags["metal"], block.tags["pressure"], strict=True)
                rows.update(zip((block.time_s - MARCH_2025) // 60, pairs, strict=True))

    receive(0, 1)
    feed.on_disconnect()
    receive(ROWS - 2, ROWS - 1)
    session = OpcUaSession("opc.tcp://127.0.0.1:4840", 1)  # never connected
    session.uaclient.history_read = server.history_read
    with running(HistoryReader(config.sources[0], feed.recovery).run(session, NODES)):
        await eventually(lambda: feed.recovery.backfill.is_read)
    receive()
    return rows, " ".join(event.message for event in aligner.take_events())


@pytest.mark.parametrize(
    "fault",
    [
        *("", "first page only", "skips between pages", "empty first page", "one point"),
        *("unstated limit", "bound not found"),
    ],
)
async def test_every_value_comes_once_however_the_server_pages(tmp_path, fault):
    """Field fault: a history read gives only its first page, or skips a value between pages."""
    server = MockServer(fault)
    assert await filled(tmp_path, server) == ({row: (row, row) for row in range(ROWS)}, "")
    assert not server.points


@pytest.mark.parametrize(
    ("fault", "why"),
    [("endless", "the same page of history"), ("no service", "BadServiceUnsupported")],
)
async def test_a_history_that_cannot_be_read_is_given_up_and_reported(tmp_path, fault, why):
    """Field fault: a server repeats a continuation point without end."""
    server = MockServer(fault)
    rows, message = await filled(tmp_path, server)
    assert list(rows) == [0, 1, ROWS - 2, ROWS - 1] and "36 rows" in message and why in message
    assert not server.points and server.count < 5 * history.MAX_IDLE_PAGES


async def test_a_refused_node_or_a_bad_entry_is_unknown_and_affects_nothing_else(tmp_path):
    server = MockServer("denied")
    server.entries[10] = entry(10, "BadSensorFailure")
    rows, message = await filled(tmp_path, server)
    assert [row for row, pair in rows.items() if pair[0] != row] == [10]
    assert [row for row, pair in rows.items() if pair[1] == row] == [0, 1, ROWS - 2, ROWS - 1]
    assert "values of pressure; the history read returned BadUserAccessDenied" in message
