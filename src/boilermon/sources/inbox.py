"""Saves samples to a file on arrival, and keeps them until a checkpoint has been committed.

A broker does not send an acknowledged message again. Delaying the acknowledgement until the row is
committed would not work, because a broker sends only about 20 unacknowledged messages.
"""

import json
import math
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from io import FileIO
from pathlib import Path
from typing import Any, Protocol

import structlog

from boilermon.sources.live import Sample, SampleListener

log = structlog.get_logger()

_SUFFIX = ".v1.jsonl"  # a line is [source, [[tag, time, value, quality, is stored], ...]]
_CHECKPOINT_BYTES = 1_000_000
_MAX_BYTES = 100_000_000  # the limit while checkpoints cannot be committed


class InboxFeed(SampleListener, Protocol):
    """A feed, as far as the inbox uses it."""

    @property
    def buffers(self) -> Collection[str]:
        """The names of the tags that it accepts."""


class Inbox:
    """A write-ahead log of samples.

    Give the readers ``listeners``. Commit what ``mark_checkpoint`` returns, then call ``release``.
    """

    def __init__(self, state_dir: Path, feeds: Mapping[str, InboxFeed]) -> None:
        self.listeners: dict[str, SampleListener] = {
            name: _SavingListener(self, name, feed) for name, feed in feeds.items()
        }
        self._folder, self._feeds = state_dir / "inbox", feeds
        self._number = max(self._list_files(), default=0) + 1  # of the file being written
        self._file: FileIO | None = None
        self._new_bytes = self._saved_bytes = 0
        self._is_failing = False

    @property
    def is_due(self) -> bool:
        """Whether the log is so long that a checkpoint should not wait for the next row."""
        return self._new_bytes > _CHECKPOINT_BYTES

    def replay(self, checkpoint: Mapping[str, Any] | None) -> None:
        """Give the feeds the samples that arrived after their checkpoint."""
        first = (checkpoint or {}).get("inbox", 0)
        self._number = max(self._number, first)
        replayed_sources, unreadable = set(), 0
        for number in (number for number in self._list_files() if number >= first):
            with self._path(number).open("rb") as file:
                for line in file:
                    try:
                        source, rows = json.loads(line)
                        samples = [Sample(*row) for row in rows]
                    except (ValueError, TypeError):  # cut short by a power cut or a full disk
                        unreadable += 1
                        continue
                    if feed := self._feeds.get(source):
                        feed.on_samples([s for s in samples if s.tag in feed.buffers])
                        replayed_sources.add(source)
        for source in replayed_sources:
            self._feeds[source].on_disconnect()
        if unreadable:
            log.warning("some saved messages were unreadable", messages=unreadable)

    def mark_checkpoint(self, checkpoint: Mapping[str, Any]) -> dict[str, Any]:
        """Start a new file, and return the checkpoint with that file's number added."""
        if self._new_bytes:  # otherwise a full disk would collect empty files
            self.close()
        self._new_bytes = 0
        return {**checkpoint, "inbox": self._number}

    def release(self) -> None:
        """Delete the files that the committed checkpoint covers."""
        for number in self._list_files():
            if number < self._number:
                with suppress(OSError):
                    self._path(number).unlink()
        self._saved_bytes = self._new_bytes

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file, self._number = None, self._number + 1

    def save(self, source: str, samples: Sequence[Sample]) -> None:
        """Append samples to the log. It never raises, so that monitoring survives a full disk."""
        now_s = time.time()
        timed = (replace(s, time_s=now_s) if _is_untimed(s) else s for s in samples)
        rows = [(s.tag, s.time_s, s.value, s.quality, s.is_stored) for s in timed]
        line = json.dumps([source, rows], separators=(",", ":")).encode() + b"\n"
        if self._saved_bytes > _MAX_BYTES:
            return
        try:
            if not self._file:
                self._folder.mkdir(exist_ok=True)
                self._file = self._path(self._number).open("ab", buffering=0)
            written = self._file.write(b"\n" * self._is_failing + line)
        except OSError as error:
            if not self._is_failing:
                log.warning("cannot save incoming samples; a crash would lose some", why=str(error))
            written = 0
        self._is_failing = written < len(line)
        self._new_bytes += written
        self._saved_bytes += written

    def _path(self, number: int) -> Path:
        return self._folder / f"{number}{_SUFFIX}"

    def _list_files(self) -> list[int]:
        names = (path.name.removesuffix(_SUFFIX) for path in self._folder.glob(f"*{_SUFFIX}"))
        return sorted(int(name) for name in names if name.isdecimal())


@dataclass(frozen=True, slots=True)
class _SavingListener:
    inbox: Inbox
    source: str
    feed: SampleListener

    def on_samples(self, samples: Sequence[Sample]) -> None:
        if samples:
            self.inbox.save(self.source, samples)
        self.feed.on_samples(samples)

    def on_disconnect(self) -> None:
        self.feed.on_disconnect()


def _is_untimed(sample: Sample) -> bool:
    """Return whether a sample is timed on arrival. That time is saved, so a restart keeps it."""
    return sample.time_s is None and not sample.is_stored and not math.isnan(sample.value)
