"""Runs a unit's live sources, and aligns their samples into rows."""

import asyncio
from collections.abc import Sequence
from typing import Any

import structlog

from boilermon.config import Config
from boilermon.core.log_throttle import LogThrottle
from boilermon.core.records import iso_time
from boilermon.sources.alignment.aligner import Aligner
from boilermon.sources.drivers import create_readers, load_drivers
from boilermon.sources.inbox import Inbox
from boilermon.store import Store

log = structlog.get_logger()


class Acquisition:
    """The readers, the inbox and the aligner of one unit."""

    def __init__(self, config: Config, store: Store, last_row_s: float | None) -> None:
        """Continue from the checkpoint that was committed with the last row."""
        self.aligner = Aligner(config, last_row_s)
        feeds = self.aligner.feeds
        if checkpoint := store.alignment_state():
            self.aligner.restore(checkpoint)
        drivers = load_drivers(config)
        saved_feeds = {name: feed for name, feed in feeds.items() if drivers[name].needs_inbox}
        self.inbox = Inbox(config.run.state_dir, saved_feeds)
        self.inbox.replay(checkpoint)
        self.sources = create_readers(config, {**feeds, **self.inbox.listeners}, store.id)
        self.tasks: list[asyncio.Task[None]] = []
        self._log_throttle = LogThrottle()

    def start(self) -> None:
        """Start a task for each reader."""
        self.tasks = [asyncio.create_task(source.run()) for source in self.sources]

    async def stop(self) -> None:
        """Disconnect the readers."""
        await cancel_tasks(self.tasks)
        self.inbox.close()

    def checkpoint(self) -> dict[str, Any]:
        """Return the samples not yet in a row. Release the inbox once this is committed."""
        return self.inbox.mark_checkpoint(self.aligner.state())

    def blocking_sources(self) -> list[str]:
        """Return the disconnected sources whose loss the engine cannot see yet.

        Once rows stop waiting for a source, its tags reach the engine as unknown.
        """
        down = [source.name for source in self.sources if not source.is_connected]
        if len(down) == len(self.sources):
            return down
        return [name for name in down if self.aligner.is_waiting_for(name)]

    def log_clock_warnings(self) -> None:
        """Log any source whose clock is skewed, or whose samples are older than the last row."""
        for name, feed in self.aligner.feeds.items():
            skew_s = feed.clock.skew_s
            is_skewed = skew_s is not None and not feed.clock.is_real_time
            if is_skewed and self._log_throttle.is_due(f"skew {name}"):
                log.warning(
                    "source clock differs from local time", source=name, skew_s=round(skew_s or 0)
                )
            if feed.is_before_last_row and self._log_throttle.is_due(f"late {name}"):
                last_row = iso_time(feed.closed_s)
                log.warning("samples are older than the last row", source=name, last_row=last_row)


async def cancel_tasks(tasks: Sequence[asyncio.Task[None]]) -> None:
    """Cancel tasks and wait for them, repeatedly, because a library may swallow a cancellation."""
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        await asyncio.wait(running, timeout=3.0)
