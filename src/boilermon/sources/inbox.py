"""Keeps each message's samples in a file, from before it is acknowledged until they are committed.

A broker does not send an acknowledged message again. Holding back the acknowledgement until the
row is committed would not do: a broker sends only about 20 messages ahead of it.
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

from boilermon.sources.live import Listener, Sample

log = structlog.get_logger()

_SUFFIX = ".v1.jsonl"  # a line is [source, [[tag, time, value, quality, is stored], ...]]
_DUE_BYTES = 1_000_000
_MAX_BYTES = 100_000_000  # while no checkpoint can be committed


class Feed(Listener, Protocol):
    @property
    def tracks(self) -> Collection[str]:
        """The tags that it takes."""


class Inbox:
    """Give the readers ``listeners``, and commit each checkpoint as ``marked`` returns it."""

    def __init__(self, state_dir: Path, feeds: Mapping[str, Feed]) -> None:
        self.listeners: dict[str, Listener] = {
            name: _Keeper(self, name, feed) for name, feed in feeds.items()
        }
        self._folder, self._feeds = state_dir / "inbox", feeds
        self._number = max(self._numbers(), default=0) + 1  # of the file that is being filled
        self._file: FileIO | None = None
        self._new_bytes = self._kept_bytes = 0
        self._is_failing = False

    @property
    def is_due(self) -> bool:
        """Whether so much has come that a checkpoint should not wait for a row."""
        return self._new_bytes > _DUE_BYTES

    def replay(self, checkpoint: Mapping[str, Any] | None) -> None:
        """Give the feeds what came after the checkpoint that they were restored from."""
        first = (checkpoint or {}).get("inbox", 0)
        self._number = max(self._number, first)
        heard, spoilt = set(), 0
        for number in (number for number in self._numbers() if number >= first):
            with self._path(number).open("rb") as file:
                for line in file:
                    try:
                        source, rows = json.loads(line)
                        samples = [Sample(*row) for row in rows]
                    except (ValueError, TypeError):  # cut short by a power cut or a full disk
                        spoilt += 1
                        continue
                    if feed := self._feeds.get(source):
                        feed.received([s for s in samples if s.tag in feed.tracks])
                        heard.add(source)
        for source in heard:
            self._feeds[source].lost()
        if spoilt:
            log.warning("some saved MQTT messages were unreadable", messages=spoilt)

    def marked(self, checkpoint: Mapping[str, Any]) -> dict[str, Any]:
        """The feeds' state, with a note of how much of the inbox it holds."""
        if self._new_bytes:  # so a full disk gets no litter of empty files
            self.close()
        self._new_bytes = 0
        return {**checkpoint, "inbox": self._number}

    def release(self) -> None:
        """The last checkpoint has been committed."""
        for number in self._numbers():
            if number < self._number:
                with suppress(OSError):
                    self._path(number).unlink()
        self._kept_bytes = self._new_bytes

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file, self._number = None, self._number + 1

    def keep(self, source: str, samples: Sequence[Sample]) -> None:
        """Never raises: with a full disk, monitoring must go on."""
        now_s = time.time()
        timed = (replace(s, time_s=now_s) if _is_untimed(s) else s for s in samples)
        rows = [(s.tag, s.time_s, s.value, s.quality, s.is_stored) for s in timed]
        line = json.dumps([source, rows], separators=(",", ":")).encode() + b"\n"
        if self._kept_bytes > _MAX_BYTES:
            return
        try:
            if not self._file:
                self._folder.mkdir(exist_ok=True)
                self._file = self._path(self._number).open("ab", buffering=0)
            written = self._file.write(b"\n" * self._is_failing + line)
        except OSError as error:
            if not self._is_failing:
                log.warning("MQTT messages cannot be saved; a kill would lose some", why=str(error))
            written = 0
        self._is_failing = written < len(line)
        self._new_bytes += written
        self._kept_bytes += written

    def _path(self, number: int) -> Path:
        return self._folder / f"{number}{_SUFFIX}"

    def _numbers(self) -> list[int]:
        names = (path.name.removesuffix(_SUFFIX) for path in self._folder.glob(f"*{_SUFFIX}"))
        return sorted(int(name) for name in names if name.isdecimal())


@dataclass(frozen=True, slots=True)
class _Keeper:
    inbox: Inbox
    source: str
    feed: Listener

    def received(self, samples: Sequence[Sample]) -> None:
        if samples:
            self.inbox.keep(self.source, samples)
        self.feed.received(samples)

    def lost(self) -> None:
        self.feed.lost()


def _is_untimed(sample: Sample) -> bool:
    """A reading that counts from its arrival, which a restart must not move."""
    return sample.time_s is None and not sample.is_stored and not math.isnan(sample.value)
