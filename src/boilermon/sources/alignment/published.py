"""The feed for a source whose tags are published through a broker, such as MQTT."""

import math
from collections.abc import Mapping

from boilermon.config.site.connections import Run
from boilermon.sources.alignment.buffer import TagBuffer
from boilermon.sources.alignment.clock import LocalClock
from boilermon.sources.alignment.feed import Feed
from boilermon.sources.live import Sample


class PublishedFeed(Feed):
    """Holds each value for a limited time.

    A connected broker does not prove that the publisher is running, so only samples count.
    """

    def __init__(
        self,
        run: Run,
        local_clock: LocalClock,
        buffers: Mapping[str, TagBuffer],
        timeout_s: float,
        max_age_s: float | None = None,
    ) -> None:
        super().__init__(run, local_clock, buffers)
        # A message proves the publisher online for this long.
        self._max_silence_s = max(timeout_s, 1.5 * run.step)
        self._max_age_s = max_age_s or math.inf

    @property
    def is_lost(self) -> bool:
        silent_s = self._local_clock.elapsed_s - self._sampled_at
        max_wait_s = max(self._run.wait, self._max_silence_s if self._is_streaming else 0.0)
        return super().is_lost or silent_s > max_wait_s

    @property
    def overdue_s(self) -> float:
        if self._is_streaming and self.clock.is_real_time:
            return max(super().overdue_s, self.clock.now_s - self._run.wait)
        return super().overdue_s

    def online_spans(self) -> list[list[float]]:
        if not self._is_streaming:
            return self.spans
        start_s, end_s = self.spans[-1]
        return [*self.spans[:-1], [start_s, end_s + self._max_silence_s]]

    def take_value(self, tag: str, row: int, time_s: float) -> float:
        sample = self.buffers[tag].take(row)
        age_s = time_s - sample.time_s
        if sample.is_retained:
            is_fresh = age_s <= self._max_silence_s
        else:  # a value from before a silence may have changed during it
            is_fresh = any(
                start_s - self._max_silence_s <= sample.time_s and start_s <= time_s <= end_s
                for start_s, end_s in self.online_spans()
            )
        return sample.value if is_fresh and age_s <= self._max_age_s else math.nan

    def _place(self, time_s: float, sample: Sample) -> None:
        self.buffers[sample.tag].add(time_s, sample.value)

    def _place_stored(self, sample: Sample) -> None:
        """Use a retained message only if it has a timestamp, because it may be years old."""
        if sample.time_s is not None and self.clock.can_follow(
            sample.time_s, self._local_clock.wall_s
        ):
            self.buffers[sample.tag].add(round(sample.time_s, 3), sample.value, is_retained=True)

    def _is_continuous(self, time_s: float) -> bool:
        return time_s <= self.clock.watermark_s + self._max_silence_s
