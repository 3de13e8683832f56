"""The feed for a source that sends every change in order, such as an OPC UA subscription."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from boilermon.config.site.connections import Run
from boilermon.core.records import Event
from boilermon.physics.basics import DAY_S
from boilermon.sources.alignment.buffer import RESOLUTION_S, TagBuffer
from boilermon.sources.alignment.clock import LocalClock
from boilermon.sources.alignment.feed import Feed
from boilermon.sources.alignment.recovery import BackfillSettings, OutageRecovery
from boilermon.sources.live import Sample

_MAX_SILENCE_S = 3.0  # the server sends its clock every second
_MAX_UNCONFIRMED_OUTAGE_S = 3600.0  # a longer one, by the local clock, needs confirmation


class SubscribedFeed(Feed):
    """Holds each value while the connection is alive, because silence means no change."""

    def __init__(
        self,
        run: Run,
        local_clock: LocalClock,
        buffers: Mapping[str, TagBuffer],
        settings: BackfillSettings,
    ) -> None:
        super().__init__(run, local_clock, buffers)
        self.recovery = OutageRecovery(run, settings, local_clock)
        self._settings = settings

    def reset(self, closed_s: float) -> None:
        super().reset(closed_s)
        # Initial values carry the time of their last change, not the present time. They wait here
        # until the present time is known.
        self._initial: dict[str, Sample] = {}
        self._initial_at = self._received_at = self._local_clock.elapsed_s
        self._confirmed_s = -math.inf  # complete_s when the server last sent anything
        self.recovery.reset(closed_s)
        self._start_outage()

    def on_samples(self, samples: Sequence[Sample]) -> None:
        """Buffer samples. In real time, an empty batch also advances the watermark."""
        super().on_samples(samples)
        if self.clock.is_real_time and not self._is_local_clock_wrong:
            self._place_initial(self.clock.now_s)
            self._extend_span(self.clock.now_s, is_continuous=self._is_streaming)
        elif self._initial and self.clock.skew_s is not None:
            newest_s = max(self._newest_initial_s(), self.clock.watermark_s)
            if self.clock.can_follow(newest_s, self._others_watermark_s):
                self._place_initial(newest_s)
                self.clock.observe(newest_s, has_source_time=False)
        self._received_at, self._confirmed_s = self._local_clock.elapsed_s, super().complete_s

    def on_disconnect(self) -> None:
        super().on_disconnect()
        self._initial.clear()
        self._start_outage()
        for buffer in self.buffers.values():
            buffer.mark_gap(self.clock.watermark_s)

    def update(self) -> None:
        """Confirm pending samples, and find a time for initial values that are still waiting."""
        super().update()
        elapsed_s = self._local_clock.elapsed_s - self._initial_at
        if not self._initial or self._pending or elapsed_s < 2 * self._run.settle:
            return
        # Nothing has changed since we subscribed, so the time must come from elsewhere.
        is_new = self.clock.skew_s is None
        if (ended_s := self._end_of_recording_s()) is not None:
            self._place_initial(ended_s)
            self.clock.observe(ended_s, has_source_time=False)
        elif elapsed_s < self._run.wait - self._run.settle:
            return
        elif any(feed.clock.is_real_time for feed in self.others):
            self.clock.skew_s = 0.0 if is_new else self.clock.skew_s
            self._place_initial(self._local_clock.wall_s)
        elif self._others_watermark_s > -math.inf:
            for sample in self._initial.values():
                is_plausible = sample.time_s and sample.time_s < self._others_watermark_s + DAY_S
                self._place((sample.time_s or 0.0) if is_plausible else 0.0, sample)
            self._initial.clear()
            self.recovery.resume(self._others_watermark_s)
        elif is_new and elapsed_s > 4 * self._run.wait:
            is_recording = 0 < self._newest_initial_s() < self._local_clock.wall_s - DAY_S
            self.clock.skew_s = None if is_recording else 0.0

    @property
    def is_backfilling(self) -> bool:
        backfill = self.recovery.backfill
        return backfill is not None and self.recovery.can_backfill and not self.recovery.is_open

    @property
    def complete_s(self) -> float:
        """The time up to which all samples arrived.

        A connection can fail in the middle of a row. If the history can fill the rest, the row
        waits.
        """
        return self._confirmed_s if self.recovery.can_backfill else super().complete_s

    def hold_until_s(self, *, is_buffer_full: bool) -> float:
        recovery, silent_s = self.recovery, self._local_clock.elapsed_s - self._received_at
        if recovery.backfill and not recovery.is_open:
            return recovery.backfill.settled_s
        offline_s = self._local_clock.elapsed_s - self._lost_at if recovery.backfill else silent_s
        is_late = bool(self.others) and offline_s > self._settings.max_wait_s
        if not recovery.can_backfill or is_buffer_full or is_late:
            return math.inf
        if recovery.backfill:
            return recovery.backfill.settled_s
        return self._confirmed_s if silent_s > _MAX_SILENCE_S and self.spans else math.inf

    def online_spans(self) -> list[list[float]]:
        return [*self.spans, *self.recovery.spans]

    def take_value(self, tag: str, row: int, time_s: float) -> float:
        is_online = self.recovery.backfill is not None and any(
            start_s - RESOLUTION_S / 2 <= time_s <= end_s + RESOLUTION_S / 2
            for start_s, end_s in self.online_spans()
        )
        return self.recovery.take_value(tag, row, self.buffers[tag].take(row), is_online=is_online)

    def close_rows(self, time_s: float) -> None:
        super().close_rows(time_s)
        self.recovery.close_rows(time_s)

    def take_events(self) -> list[Event]:
        events, self.recovery.events = self.recovery.events, []
        return events

    def state(self) -> dict[str, Any]:
        return super().state() | self.recovery.state()

    def restore(self, state: Mapping[str, Any]) -> None:
        """Restore the state and start an outage, since the daemon may have been killed."""
        super().restore(state)
        self.recovery.restore(state)
        self.on_disconnect()

    @property
    def _is_local_clock_wrong(self) -> bool:
        """Whether the local clock has jumped, which shows as a gap between keep-alives."""
        now_s, watermark_s = self.clock.now_s, self.clock.watermark_s
        if self._is_streaming:
            return now_s > watermark_s + self.clock.max_jump_s
        references_s = (self.recovery.archive.clock_s or 0.0, self._newest_initial_s())
        is_confirmed = any(abs(now_s - time_s) < DAY_S for time_s in references_s)
        return now_s > watermark_s + _MAX_UNCONFIRMED_OUTAGE_S > -math.inf and not is_confirmed

    def _newest_initial_s(self, until_s: float = math.inf) -> float:
        timestamps_s = (sample.time_s or 0.0 for sample in self._initial.values())
        return round(max((time_s for time_s in timestamps_s if time_s <= until_s), default=0.0), 3)

    def _end_of_recording_s(self) -> float | None:
        """Return the time that a recording with a history reached while it was disconnected."""
        is_skewed = self.clock.skew_s is not None and not self.clock.is_real_time
        if not (is_skewed and self.recovery.can_backfill):
            return None
        until_s = min(self.clock.watermark_s + self._settings.max_age_s, self._local_clock.wall_s)
        newest_s = self._newest_initial_s(until_s)
        return newest_s if newest_s > self.clock.watermark_s else None

    def _start_outage(self) -> None:
        if self.closed_s or self.spans:
            trusted_s = max(self._confirmed_s, self.closed_s or self.spans[0][0] - RESOLUTION_S)
            self.recovery.start_outage(
                self.buffers, trusted_s, self.clock.watermark_s, self.clock.max_jump_s
            )

    def _place_stored(self, sample: Sample) -> None:
        if not self._initial:
            self._initial_at = self._local_clock.elapsed_s
        self._initial[sample.tag] = sample

    def _record(self, time_s: float, sample: Sample, *, has_source_time: bool) -> None:
        self._place_initial(max(time_s, self.clock.watermark_s))
        super()._record(time_s, sample, has_source_time=has_source_time)

    def _place_initial(self, now_s: float) -> None:
        """Buffer the initial values. All tags are known from the newest of their timestamps."""
        if not self._initial:
            return
        tolerance_s = 2 * self._run.settle if self.clock.is_real_time else self.clock.max_jump_s
        # The estimate of the present time may lag.
        now_s = max(now_s, self._newest_initial_s(now_s + tolerance_s))
        start_s = min(self._newest_initial_s(), now_s)
        if not self._is_streaming:
            is_old = now_s - start_s > self.clock.max_jump_s
            is_uncertain = is_old or self.recovery.has_restarted(start_s, now_s)
            self._extend_span(now_s if is_uncertain else start_s, is_continuous=False)
        elif self.recovery.can_backfill and not self._is_continuous(now_s):  # in two batches
            self._extend_span(now_s, is_continuous=False)
        for sample in self._initial.values():
            timestamp_s = sample.time_s or now_s
            is_future = (
                self.clock.is_future(timestamp_s) and timestamp_s > now_s + self.clock.max_jump_s
            )
            self._place(self.recovery.valid_since_s(sample, now_s, is_future=is_future), sample)
        self._initial.clear()
        self._extend_span(now_s, is_continuous=True)

    def _place(self, time_s: float, sample: Sample) -> None:
        self.buffers[sample.tag].supersede(time_s, sample.value)

    def _is_continuous(self, time_s: float) -> bool:
        known_s = max(self.clock.watermark_s, self.clock.now_s)
        return self._is_streaming and time_s <= known_s + self.clock.max_jump_s

    def _extend_span(self, time_s: float, *, is_continuous: bool) -> None:
        if not self._is_streaming:  # initial values, still to come, will show what has changed
            self.recovery.resume(time_s, -math.inf if self.clock.is_real_time else time_s)
        elif not is_continuous and self.recovery.can_backfill:  # samples may have been dropped
            watermark_s = self.clock.watermark_s
            self.recovery.start_outage(
                self.buffers, watermark_s, watermark_s, self.clock.max_jump_s
            )
            self.recovery.resume(time_s)
        super()._extend_span(time_s, is_continuous=is_continuous)
