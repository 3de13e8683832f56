"""Reads all of a source's tags through one subscription, and detects when it stops."""

import asyncio
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaStatusCodeError

from boilermon.config.site.connections import TagAddress
from boilermon.sources.alignment.backfill import ServerHistory
from boilermon.sources.alignment.recovery import OutageRecovery
from boilermon.sources.live import LiveSource, Sample, SampleListener, SourceProblem
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.connection import Connector
from boilermon.sources.opcua.history import HistoryReader
from boilermon.sources.opcua.session import OpcUaSession, parse_node_id, resolve_node, standard_node
from boilermon.sources.opcua.values import convert_to_sample, convert_to_seconds, good_value

RETRY_MISSING_S = 10.0
_PUBLISH_MS = 250.0
_WATCH_S = 0.5
_QUEUE_SIZE = 1000  # keeps each edge of a pulse, and each row of a simulator that runs fast
_CLOCK_HANDLE = 1_000_000
_FLAGS = {  # warnings for the flag bits of a status code
    0x0480: "the server's queue overflowed, so changes were lost",
    0x4000: "the server reports that a tag's definition has changed; check its unit",
}


class OpcUaReader(LiveSource):
    """Reads the tags of one OPC UA source, retrying any whose node is missing."""

    def __init__(
        self,
        source: OpcUaSource,
        tags: Mapping[str, TagAddress],
        listener: SampleListener,
        recovery: OutageRecovery | None = None,
    ) -> None:
        """If ``recovery`` is given, outages are filled from the server's history."""
        super().__init__(source.name, tags, listener)
        self.endpoint = source.endpoint  # the one in use, or last used
        self.tags_with_history: list[str] = []  # according to their access rights
        self._source = source
        self._connector = Connector(source)
        self._archive = recovery.archive if recovery else ServerHistory()
        self._history = recovery and HistoryReader(source, recovery)
        self._addresses = {name: source.tag_address(name, tag) for name, tag in tags.items()}
        for name, (_, identifier) in self._addresses.items():
            parse_node_id(identifier, 0, key=f"tags.{name}.node")
        if indexed := [
            name for name, (namespace, _) in self._addresses.items() if isinstance(namespace, int)
        ]:
            self._log.warning("a namespace index can change; write nsu=URI;...", tags=indexed)
        self._reset()

    @property
    def tags_without_history(self) -> list[str]:
        return [tag for tag in self.tags if tag not in self.tags_with_history]

    def _reset(self) -> None:
        self._missing = dict.fromkeys(self.tags, "")  # the reason for each tag
        self._nodes: dict[str, ua.NodeId] = {}
        self._item_ids: dict[str, ua.IntegerId] = {}
        self._seen: set[str] = set()
        self._flagged: set[int] = set()
        self._received_at, self._sequence, self._has_clock = 0.0, 0, True
        self._end_reason = ""

    async def run_session(self) -> None:
        async with self._connector.open_session() as session:
            self._reset()
            self.endpoint = session.endpoint
            await self._read_server_times(session)
            parameters = ua.CreateSubscriptionParameters(
                RequestedPublishingInterval=_PUBLISH_MS,
                RequestedLifetimeCount=ua.UInt32(1200),
                RequestedMaxKeepAliveCount=ua.UInt32(6),
                PublishingEnabled=True,
            )
            granted = await session.uaclient.create_subscription(parameters, self._on_publish)
            # Subscribe to the server's clock as a heartbeat: it stops if the subscription does.
            clock = _create_item_request(
                standard_node("Server_ServerStatus_CurrentTime"), _CLOCK_HANDLE, 1.0
            )
            (result,) = await _create_monitored_items(session, granted.SubscriptionId, [clock])
            self._has_clock = result.StatusCode.is_good()
            await self._subscribe_missing(session, granted.SubscriptionId)
            interval_ms = granted.RevisedPublishingInterval
            self._mark_connected(endpoint=session.endpoint, publishing_ms=interval_ms)
            intervals = 3 if self._has_clock else 2 * granted.RevisedMaxKeepAliveCount
            timeout_s = max(self._source.timeout, intervals * interval_ms / 1000)
            try:
                await self._watch(session, granted.SubscriptionId, timeout_s)
            finally:
                self._end_reason = (
                    self._end_reason or "closed"
                )  # ignore notifications during shutdown

    async def _read_server_times(self, session: OpcUaSession) -> None:
        nodes = [standard_node(f"Server_ServerStatus_{n}") for n in ("StartTime", "CurrentTime")]
        started_s, clock_s = map(convert_to_seconds, await session.read_good_values(nodes))
        self._archive.started_s, self._archive.clock_s = started_s or -math.inf, clock_s
        self._archive.has_reader = self._history is not None

    async def _watch(self, session: OpcUaSession, subscription: int, timeout_s: float) -> None:
        began_at = self._received_at = time.monotonic()
        retry_at = began_at + RETRY_MISSING_S
        backfill_task: asyncio.Task[None] | None = None
        try:
            while not self._end_reason:
                if self._missing and time.monotonic() >= retry_at:
                    await self._subscribe_missing(session, subscription)
                    retry_at = time.monotonic() + RETRY_MISSING_S
                await asyncio.sleep(_WATCH_S)
                session.check()
                if time.monotonic() - self._received_at > timeout_s:
                    raise SourceProblem(
                        f"no notification for {timeout_s:g} s, not even of the server's clock"
                    )
                # The initial values show where an outage ends, so backfill waits for them.
                has_initial_values = (
                    self._seen >= set(self._nodes) or self._received_at > began_at + timeout_s
                )
                if self._history and has_initial_values and not backfill_task:
                    backfill_task = asyncio.create_task(self._history.run(session, self._nodes))
                if backfill_task and backfill_task.done():
                    backfill_task.result()
        finally:
            if backfill_task:
                backfill_task.cancel()
        raise SourceProblem(self._end_reason)

    async def _subscribe_missing(self, session: OpcUaSession, subscription: int) -> None:
        namespaces, nodes, missing = await session.get_namespace_array(), {}, {}
        for tag in (wanted := dict(self._missing)):
            try:
                nodes[tag] = resolve_node(self._addresses[tag], namespaces)
            except SourceProblem as error:
                missing[tag] = str(error)
        if stale_items := [self._item_ids.pop(tag) for tag in wanted if tag in self._item_ids]:
            with suppress(UaStatusCodeError):
                request = ua.DeleteMonitoredItemsParameters(ua.IntegerId(subscription), stale_items)
                await session.uaclient.delete_monitored_items(request)
        await self._read_history_rights(session, nodes)
        sampling_s = self._source.sampling
        items = [
            _create_item_request(node, self.tags.index(tag) + 1, sampling_s)
            for tag, node in nodes.items()
        ]
        good = []
        for tag, result in zip(
            nodes, await _create_monitored_items(session, subscription, items), strict=True
        ):
            if result.StatusCode.is_good():
                self._nodes[tag], self._item_ids[tag] = nodes[tag], result.MonitoredItemId
                del self._missing[tag]
                good.append(result)
            else:
                missing[tag] = result.StatusCode.name
        if good:
            self._log.info(
                "tags subscribed",
                count=len(good),
                with_history=len(self.tags_with_history),
                slowest_sampling_ms=max(result.RevisedSamplingInterval for result in good),
                shortest_queue=min(result.RevisedQueueSize for result in good),
            )
        self._missing |= missing
        if newly_missing := {tag: why for tag, why in missing.items() if wanted[tag] != why}:
            self._log.warning("tags not found; retrying", tags=newly_missing)
            self._deliver(
                [Sample(tag, None, math.nan, why, True) for tag, why in newly_missing.items()]
            )

    async def _read_history_rights(
        self, session: OpcUaSession, nodes: Mapping[str, ua.NodeId]
    ) -> None:
        """Find which nodes have a history, so rows know whether to wait. It is read in any case."""
        rights = await session.has_access(ua.AccessLevel.HistoryRead, list(nodes.values()))
        others = [tag for tag in self.tags_with_history if tag not in nodes]
        self.tags_with_history = others + [
            tag for tag, allowed in zip(nodes, rights, strict=True) if allowed
        ]
        self._archive.is_available |= bool(self.tags_with_history)

    def _forward(self, samples: Sequence[Sample]) -> None:
        """Forward samples only once a node exists. Until then the source counts as offline."""
        if self._seen or self._nodes:
            super()._forward(samples)

    def _on_publish(self, result: ua.PublishResult) -> None:
        message = result.NotificationMessage
        # asyncua drops a message that it cannot parse. Reconnect, so that backfill covers it.
        if self._sequence and message.SequenceNumber > self._sequence + 1:
            self._end_reason = self._end_reason or "a message of the subscription was lost"
        self._sequence = message.SequenceNumber
        for notification in message.NotificationData or ():
            if isinstance(notification, ua.StatusChangeNotification):
                self._end_reason = f"the server ended the subscription: {notification.Status.name}"
            elif isinstance(notification, ua.DataChangeNotification) and not self._end_reason:
                self._received_at = time.monotonic()
                self._deliver(
                    [s for s in map(self._convert_item, notification.MonitoredItems) if s]
                )
        if not (self._has_clock or self._end_reason):  # rely on keep-alive messages
            self._received_at = time.monotonic()
            self._deliver([])

    def _convert_item(self, item: ua.MonitoredItemNotification) -> Sample | None:
        if not 0 < item.ClientHandle <= len(self.tags):
            self._archive.clock_s = convert_to_seconds(good_value(item.Value))
            return None
        tag = self.tags[item.ClientHandle - 1]
        sample = convert_to_sample(tag, item.Value, self._source, is_stored=tag not in self._seen)
        self._seen.add(tag)
        if sample.quality == "BadNodeIdUnknown":  # deleted; some servers miss its return
            self._missing[tag] = sample.quality
        code = item.Value.StatusCode.value if item.Value.StatusCode else 0
        for bits, warning in _FLAGS.items() if code else ():
            if code & bits == bits and bits not in self._flagged:
                self._flagged.add(bits)
                self._log.warning(warning, tag=tag)
        return sample


def _create_item_request(
    node: ua.NodeId, handle: int, sampling_s: float
) -> ua.MonitoredItemCreateRequest:
    parameters = ua.MonitoringParameters(
        ClientHandle=ua.IntegerId(handle),
        SamplingInterval=sampling_s * 1000,
        QueueSize=ua.Counter(_QUEUE_SIZE),
        DiscardOldest=True,
    )
    target = ua.ReadValueId(node, ua.IntegerId(AttributeIds.Value))
    return ua.MonitoredItemCreateRequest(target, ua.MonitoringMode.Reporting, parameters)


async def _create_monitored_items(
    session: OpcUaSession, subscription: int, items: list[ua.MonitoredItemCreateRequest]
) -> list[ua.MonitoredItemCreateResult]:
    async def call(
        batch: list[ua.MonitoredItemCreateRequest],
    ) -> list[ua.MonitoredItemCreateResult]:
        timestamps = ua.TimestampsToReturn.Both
        request = ua.CreateMonitoredItemsParameters(ua.IntegerId(subscription), timestamps, batch)
        return await session.uaclient.create_monitored_items(request)

    return await session.call_in_batches("monitor", items, call)
