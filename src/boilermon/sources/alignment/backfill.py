"""Buffers the values that a server's history holds for an outage.

They are kept beside the live samples, and on each row the later timestamp wins. An interrupted
backfill can therefore start again from the last row released.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from boilermon.sources.alignment.buffer import (
    RESOLUTION_S,
    BufferedSample,
    TagBuffer,
    first_row_from,
    last_row_until,
)
from boilermon.sources.live import Sample

_WINDOW_S = 3600.0
_MAX_STEADY_S = 3600.0  # the longest silence that counts as a steady plant, if no value changed
_RESTART_STEPS = 2.5  # around a server restart, a silence of more rows than this is a gap


class HistoryWindow(NamedTuple):
    """A period to read from the history: after ``start_s``, up to and including ``end_s``."""

    start_s: float
    end_s: float
    needs_bounds: bool  # also read each tag's last entry at or before start_s


@dataclass(slots=True)
class ServerHistory:
    """What the reader knows about the server and its history."""

    is_available: bool = False  # the server kept a history when last asked
    has_reader: bool = False  # a reader will fetch the windows
    started_s: float = -math.inf  # when the server last started
    clock_s: float | None = None  # the server's clock when last received


class Backfill:
    """Fills one outage. A reader loops over ``next_window``, ``add`` and ``finish_window``."""

    def __init__(
        self,
        buffers: Mapping[str, TagBuffer],
        start_s: float,
        lost_s: float,
        last: Mapping[str, list[float]],
        *,
        step_s: float,
        max_silence_s: float,
    ) -> None:
        """``last`` is each tag's [time, value] at the moment when the source was lost."""
        self.resumed_s = math.inf  # when live data begins again
        self.end_s = math.inf  # the archive is read up to here
        self.changed_s = math.inf  # no tag changed from then until resumed_s
        self.spans: list[list[float]] = []  # periods in which the history shows the server online
        self.problems: list[str] = []
        self.untrusted_tags: set[str] = set()  # their timestamps disagree with the rows' time
        self._buffers = {tag: buffer.empty_copy() for tag, buffer in buffers.items()}
        self._step_s, self._max_silence_s, self._last = step_s, max_silence_s, last
        max_rows = min(buffer.max_samples for buffer in buffers.values()) // 4
        self._window_s = step_s * max(min(_WINDOW_S // step_s, max_rows), 1)
        self._read_s = last_row_until(start_s, step_s) * step_s
        self._online_until_s = lost_s
        self._window: HistoryWindow | None = None
        self._needs_bounds, self._has_entries, self._is_abandoned = True, False, False
        self._bounds: dict[str, BufferedSample] = {}
        self._entries: dict[int, tuple[float, float]] = {}  # first and last time, by row

    @property
    def is_read(self) -> bool:
        """Whether reading has finished or been abandoned."""
        return self._is_abandoned or self._read_s >= self.end_s

    @property
    def settled_s(self) -> float:
        """The time up to which rows are final, whatever later windows contain."""
        if self.is_read:
            return math.inf
        may_be_steady = self.changed_s <= self._online_until_s
        max_wait_s = _MAX_STEADY_S if may_be_steady else self._max_silence_s
        is_open = self._read_s - self._online_until_s <= max_wait_s
        return min(self._online_until_s, self._read_s) if is_open else self._read_s

    def next_window(self, closed_s: float, limit_s: float) -> HistoryWindow | None:
        """Return the next period to read, or None if done or a window of rows is still waiting."""
        waiting_s = sum(max(end_s - max(start_s, closed_s), 0) for start_s, end_s in self.spans)
        undecided_s = max(self._online_until_s - self.settled_s, 0.0)
        if self.is_read or self.end_s == math.inf or waiting_s - undecided_s > self._window_s:
            return None
        oldest_s = last_row_until(self.end_s - limit_s, self._step_s) * self._step_s
        if oldest_s > max(self._read_s, closed_s):
            self.add_problem("the outage is longer than the source's 'backfill' limit")
        if (start_s := max(oldest_s, closed_s)) > self._read_s:
            self._read_s, self._needs_bounds = start_s, True
            self._buffers = {tag: buffer.empty_copy() for tag, buffer in self._buffers.items()}
        if self.is_read:
            return None
        end_s = min(self._read_s + self._window_s, self.end_s)
        self._window = HistoryWindow(self._read_s, end_s, self._needs_bounds)
        return self._window

    def add(self, samples: Iterable[Sample]) -> None:
        """Add history entries, in any order and with duplicates. One is kept for each row."""
        assert self._window
        for sample in samples:
            time_s = round(sample.time_s or math.inf, 3)
            if time_s > self._window.end_s + RESOLUTION_S / 2 or sample.tag in self.untrusted_tags:
                continue
            self._has_entries = True
            row = first_row_from(time_s, self._step_s)
            if time_s > self._window.start_s + RESOLUTION_S / 2:
                self._buffers[sample.tag].add(time_s, sample.value)
            elif self._window.needs_bounds:
                bound = self._bounds.get(sample.tag)
                if bound is None or time_s >= bound.time_s:
                    self._bounds[sample.tag] = BufferedSample(row, time_s, sample.value)
            first_s, last_s = self._entries.get(row, (time_s, time_s))
            self._entries[row] = (min(first_s, time_s), max(last_s, time_s))

    def skip_tag(self, tag: str, reason: str) -> None:
        """Mark a tag as unknown for the current window, whose history could not be read."""
        assert self._window
        self._buffers[tag].mark_gap(self._window.start_s)
        self.add_problem(reason)

    def finish_window(self, archive: ServerHistory) -> None:
        """Complete the current window, and work out when the server was online in it."""
        assert self._window
        for tag, bound in self._bounds.items():
            self._apply_bound(tag, bound, self._window.start_s)
        for _, (first_s, last_s) in sorted(self._entries.items()):
            self._mark_online(first_s, last_s, archive.started_s, self._max_silence_s)
        self._read_s, self._needs_bounds = self._window.end_s, False
        self._bounds, self._entries = {}, {}
        archive.is_available |= self._has_entries
        if not archive.is_available:
            self.abandon("the server keeps no history")
        elif self.is_read and self._has_entries:
            max_silence_s = _MAX_STEADY_S if self.changed_s <= self._online_until_s else 0.0
            max_silence_s = max(max_silence_s, self._max_silence_s)
            self._mark_online(self.resumed_s, self.resumed_s, archive.started_s, max_silence_s)

    def abandon(self, reason: str) -> None:
        """Stop reading, and leave the rest of the outage as a gap."""
        self._is_abandoned = True
        self.add_problem(reason)

    def add_problem(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    def select_latest(self, tag: str, row: int, live: BufferedSample) -> BufferedSample:
        """Return the later of a tag's live sample and its history entry on a row."""
        archived = self._buffers[tag].take(row)
        if archived.is_gap or row > first_row_from(min(self._read_s, self.end_s), self._step_s):
            return live
        return archived if live.is_gap or archived.time_s >= live.time_s else live

    def _apply_bound(self, tag: str, bound: BufferedSample, start_s: float) -> None:
        """Start a tag from its last entry before the window, unless archiving had stopped."""
        buffer = self._buffers[tag]
        last_time_s, last_value = self._last.get(tag, (0.0, math.nan))
        is_old = bound.time_s < last_time_s - self._max_silence_s
        if is_old and bound.value != last_value and not buffer.samples:
            return
        is_outdated = bound.time_s < last_time_s <= start_s
        buffer.held = bound._replace(time_s=last_time_s, value=last_value) if is_outdated else bound

    def _mark_online(
        self, first_s: float, last_s: float, started_s: float, max_silence_s: float
    ) -> None:
        """Extend the online periods. A long silence of all tags, or a restart, is a gap."""
        if last_s <= self._online_until_s:
            return
        has_restarted = self._online_until_s < started_s <= first_s + self._step_s
        max_gap_s = _RESTART_STEPS * self._step_s if has_restarted else max_silence_s
        if first_s - self._online_until_s > max_gap_s:
            self.spans.append([first_s, last_s])
        elif self.spans and self.spans[-1][1] >= self._online_until_s:
            self.spans[-1][1] = last_s
        else:
            self.spans.append([self._online_until_s, last_s])
        self._online_until_s = last_s
