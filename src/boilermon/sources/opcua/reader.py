"""Keeps one subscription to all of a source's tags, and proves that it is alive."""

import asyncio
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaStatusCodeError

from boilermon.config.site.connections import TagAddress
from boilermon.sources.alignment.backfill import Archive
from boilermon.sources.alignment.recovery import Recovery
from boilermon.sources.live import Listener, LiveSource, Sample, SourceProblem
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.connection import Connector
from boilermon.sources.opcua.history import HistoryReader
from boilermon.sources.opcua.session import Session, node_id, resolve, standard_node
from boilermon.sources.opcua.values import good_value, sample_of, seconds_of

RETRY_MISSING_S = 10.0
_PUBLISH_MS = 250.0
_WATCH_S = 0.5
_QUEUE_SIZE = 1000  # keeps each edge of a pulse, and each row of a simulator that runs fast
_CLOCK_HANDLE = 1_000_000
_FLAGS = {  # of a status code
    0x0480: "the server's queue overflowed, so changes were lost",
    0x4000: "the server says that a tag's meaning has changed; check its unit",
}


class OpcUaReader(LiveSource):
    def __init__(
        self,
        source: OpcUaSource,
        tags: Mapping[str, TagAddress],
        listener: Listener,
        recovery: Recovery | None = None,
    ) -> None:
        """Outages are filled through ``recovery``, if there is one."""
        super().__init__(source.name, tags, listener)
        self.endpoint = source.endpoint  # the one in use, or last used
        self.historized: list[str] = []  # the tags whose history the server says we may read
        self._source = source
        self._connector = Connector(source)
        self._archive = recovery.archive if recovery else Archive()
        self._history = recovery and HistoryReader(source, recovery)
        self._places = {name: source.node_of(name, tag) for name, tag in tags.items()}
        for name, (_, identifier) in self._places.items():
            node_id(identifier, 0, key=f"tags.{name}.node")
        if indexed := [name for name, (space, _) in self._places.items() if isinstance(space, int)]:
            self._log.warning("a namespace index can change; write nsu=URI;...", tags=indexed)
        self._forget()

    @property
    def tags_without_history(self) -> list[str]:
        return [tag for tag in self.tags if tag not in self.historized]

    def _forget(self) -> None:
        self._missing = dict.fromkeys(self.tags, "")  # tag: why
        self._nodes: dict[str, ua.NodeId] = {}
        self._item_ids: dict[str, ua.IntegerId] = {}
        self._seen: set[str] = set()
        self._flagged: set[int] = set()
        self._heard_at, self._sequence, self._has_clock = 0.0, 0, True
        self._ended = ""

    async def session(self) -> None:
        async with self._connector.connected() as session:
            self._forget()
            self.endpoint = session.endpoint
            await self._learn_times(session)
            parameters = ua.CreateSubscriptionParameters(
                RequestedPublishingInterval=_PUBLISH_MS,
                RequestedLifetimeCount=ua.UInt32(1200),
                RequestedMaxKeepAliveCount=ua.UInt32(6),
                PublishingEnabled=True,
            )
            granted = await session.uaclient.create_subscription(parameters, self._on_publish)
            # The server's clock comes through the subscription itself, so it stops when that does.
            clock = _item(standard_node("Server_ServerStatus_CurrentTime"), _CLOCK_HANDLE, 1.0)
            (result,) = await _monitor(session, granted.SubscriptionId, [clock])
            self._has_clock = result.StatusCode.is_good()
            await self._subscribe_missing(session, granted.SubscriptionId)
            interval_ms = granted.RevisedPublishingInterval
            self._connected(endpoint=session.endpoint, publishing_ms=interval_ms)
            intervals = 3 if self._has_clock else 2 * granted.RevisedMaxKeepAliveCount
            timeout_s = max(self._source.timeout, intervals * interval_ms / 1000)
            try:
                await self._watch(session, granted.SubscriptionId, timeout_s)
            finally:
                self._ended = self._ended or "closed"  # what comes while we take leave is not heard

    async def _learn_times(self, session: Session) -> None:
        nodes = [standard_node(f"Server_ServerStatus_{n}") for n in ("StartTime", "CurrentTime")]
        started_s, clock_s = map(seconds_of, await session.good_values(nodes))
        self._archive.started_s, self._archive.clock_s = started_s or -math.inf, clock_s
        self._archive.is_attached = self._history is not None

    async def _watch(self, session: Session, subscription: int, timeout_s: float) -> None:
        began_at = self._heard_at = time.monotonic()
        retry_at = began_at + RETRY_MISSING_S
        filling: asyncio.Task[None] | None = None
        try:
            while not self._ended:
                if self._missing and time.monotonic() >= retry_at:
                    await self._subscribe_missing(session, subscription)
                    retry_at = time.monotonic() + RETRY_MISSING_S
                await asyncio.sleep(_WATCH_S)
                session.check()
                if time.monotonic() - self._heard_at > timeout_s:
                    raise SourceProblem(
                        f"nothing came for {timeout_s:g} s, not even the server's clock"
                    )
                # The values found on subscribing say where an outage ends.
                is_found = self._seen >= set(self._nodes) or self._heard_at > began_at + timeout_s
                if self._history and is_found and not filling:
                    filling = asyncio.create_task(self._history.run(session, self._nodes))
                if filling and filling.done():
                    filling.result()
        finally:
            if filling:
                filling.cancel()
        raise SourceProblem(self._ended)

    async def _subscribe_missing(self, session: Session, subscription: int) -> None:
        namespaces, nodes, missing = await session.get_namespace_array(), {}, {}
        for tag in (wanted := dict(self._missing)):
            try:
                nodes[tag] = resolve(self._places[tag], namespaces)
            except SourceProblem as error:
                missing[tag] = str(error)
        if dead := [self._item_ids.pop(tag) for tag in wanted if tag in self._item_ids]:
            with suppress(UaStatusCodeError):
                request = ua.DeleteMonitoredItemsParameters(ua.IntegerId(subscription), dead)
                await session.uaclient.delete_monitored_items(request)
        await self._learn_history(session, nodes)
        sampling_s = self._source.sampling
        items = [_item(node, self.tags.index(tag) + 1, sampling_s) for tag, node in nodes.items()]
        good = []
        for tag, result in zip(nodes, await _monitor(session, subscription, items), strict=True):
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
                with_history=len(self.historized),
                slowest_sampling_ms=max(result.RevisedSamplingInterval for result in good),
                shortest_queue=min(result.RevisedQueueSize for result in good),
            )
        self._missing |= missing
        if news := {tag: why for tag, why in missing.items() if wanted[tag] != why}:
            self._log.warning("tags not found; retrying", tags=news)
            self._deliver([Sample(tag, None, math.nan, why, True) for tag, why in news.items()])

    async def _learn_history(self, session: Session, nodes: Mapping[str, ua.NodeId]) -> None:
        """Only to know whether rows should wait for it. It is tried in any case."""
        rights = await session.may(ua.AccessLevel.HistoryRead, list(nodes.values()))
        others = [tag for tag in self.historized if tag not in nodes]
        self.historized = others + [tag for tag, may in zip(nodes, rights, strict=True) if may]
        self._archive.is_offered |= bool(self.historized)

    def _pass_on(self, samples: Sequence[Sample]) -> None:
        """A server that has none of our nodes yet is still away, as far as the rows go."""
        if self._seen or self._nodes:
            super()._pass_on(samples)

    def _on_publish(self, result: ua.PublishResult) -> None:
        message = result.NotificationMessage
        # The library drops a message that it cannot parse. A new connection fills the hole.
        if self._sequence and message.SequenceNumber > self._sequence + 1:
            self._ended = self._ended or "a message of the subscription was lost"
        self._sequence = message.SequenceNumber
        for notice in message.NotificationData or ():
            if isinstance(notice, ua.StatusChangeNotification):
                self._ended = f"the server ended the subscription: {notice.Status.name}"
            elif isinstance(notice, ua.DataChangeNotification) and not self._ended:
                self._heard_at = time.monotonic()
                self._deliver([s for s in map(self._sample, notice.MonitoredItems) if s])
        if not (self._has_clock or self._ended):  # keep-alive messages must do
            self._heard_at = time.monotonic()
            self._deliver([])

    def _sample(self, item: ua.MonitoredItemNotification) -> Sample | None:
        if not 0 < item.ClientHandle <= len(self.tags):
            self._archive.clock_s = seconds_of(good_value(item.Value))
            return None
        tag = self.tags[item.ClientHandle - 1]
        sample = sample_of(tag, item.Value, self._source, is_stored=tag not in self._seen)
        self._seen.add(tag)
        if sample.quality == "BadNodeIdUnknown":  # deleted; not every server sees it come back
            self._missing[tag] = sample.quality
        code = item.Value.StatusCode.value if item.Value.StatusCode else 0
        for bits, warning in _FLAGS.items() if code else ():
            if code & bits == bits and bits not in self._flagged:
                self._flagged.add(bits)
                self._log.warning(warning, tag=tag)
        return sample


def _item(node: ua.NodeId, handle: int, sampling_s: float) -> ua.MonitoredItemCreateRequest:
    parameters = ua.MonitoringParameters(
        ClientHandle=ua.IntegerId(handle),
        SamplingInterval=sampling_s * 1000,
        QueueSize=ua.Counter(_QUEUE_SIZE),
        DiscardOldest=True,
    )
    target = ua.ReadValueId(node, ua.IntegerId(AttributeIds.Value))
    return ua.MonitoredItemCreateRequest(target, ua.MonitoringMode.Reporting, parameters)


async def _monitor(
    session: Session, subscription: int, items: list[ua.MonitoredItemCreateRequest]
) -> list[ua.MonitoredItemCreateResult]:
    async def call(
        batch: list[ua.MonitoredItemCreateRequest],
    ) -> list[ua.MonitoredItemCreateResult]:
        stamps = ua.TimestampsToReturn.Both
        request = ua.CreateMonitoredItemsParameters(ua.IntegerId(subscription), stamps, batch)
        return await session.uaclient.create_monitored_items(request)

    return await session.in_batches("monitor", items, call)
