"""Makes the rows of a history from spooled samples: merged, and held where the files mean that."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from boilermon.config.site.files import Files
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_duration
from boilermon.sources.files.cadence import Cadence, cadence_of
from boilermon.sources.files.merging import Repeats, distinct_times, merged, overlapping, stretches
from boilermon.sources.files.resampling import Hold, SampleAndHold
from boilermon.sources.files.spool import EVERY_TAG, Array, Piece, within

MAX_MADE_ROWS = 100_000_000
MAX_MADE_CELLS = 3_000_000_000
LONGEST_HOLD_S = 8 * 3600.0

_STRETCHES_SURVEYED = 6


class RowMaker:
    def __init__(
        self, pieces: list[Piece], tags: list[str], tag_of_series: NDArray[np.intp]
    ) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.repeats = Repeats()
        self.rows_outside = 0
        self._pieces, self._tags, self._tag_of_series = pieces, tags, tag_of_series

    def as_given(self, start_s: float, end_s: float) -> Iterator[Piece]:
        """Of wide pieces. One that is in order, and overlaps no other, is not touched."""
        pieces = within(self._pieces, start_s, end_s)
        self.rows_outside = sum(map(len, self._pieces)) - sum(map(len, pieces))
        for group in overlapping(pieces):
            first = group[0]
            if len(group) == 1 and not first.has_repeats:
                yield replace(first, series=self._tag_of_series[first.series_of_values()[:, 0]])
            else:
                for samples in merged(group, stretches(group), self._tag_of_series, self.repeats):
                    yield self._piece(samples.time_s, samples.values)

    def held(self, hold: Hold, start_s: float, end_s: float) -> Iterator[Piece]:
        holder = SampleAndHold(hold, self._tags)
        spans = stretches(self._pieces)
        for samples in merged(self._pieces, spans, self._tag_of_series, self.repeats):
            for time_s, values in holder.rows(samples):
                low, high = np.searchsorted(time_s, [start_s, end_s]).tolist()
                self.rows_outside += len(time_s) - (high - low)
                if low < high:
                    yield self._piece(time_s[low:high], values[:, low:high])
        self.notes += holder.notes()
        self.warnings += holder.warnings()

    def choose_hold(
        self, options: Files, is_switch: NDArray[np.bool_], *, has_blanks: bool, aligned: bool
    ) -> Hold | None:
        """None if the files are wide tables whose rows are complete as they stand."""
        has_own_times = any(piece.is_long for piece in self._pieces) or self._tables_interleave()
        if not (has_own_times or has_blanks or options.hold or options.step):
            return None
        cadence = self._cadence()
        has_own_times = has_own_times or cadence.is_mostly_empty
        is_irregular = has_own_times and cadence.is_periodic.mean() < 0.5
        shows_changes = cadence.is_change_only or (is_irregular and cadence.never_repeats)
        is_change_only = bool(shows_changes if options.hold is None else options.hold)
        if not (has_own_times or is_change_only or options.step):
            if options.hold is None and not cadence.is_periodic[np.isfinite(cadence.usual_s)].all():
                self.notes.append(
                    "Empty cells were taken as missing. If they mean unchanged, give --hold 8h."
                )
            return None

        is_on_change = np.full(len(self._tags), is_change_only)
        if has_own_times and options.hold is None:
            is_on_change |= ~cadence.is_periodic & (np.isfinite(cadence.usual_s) | aligned)
        step_s, origin_s = self._step(cadence, options, is_change_only, aligned=aligned)
        # A periodic tag lasts until its next sample is due, so a lost sample stays lost.
        due_s = cadence.usual_s - min(cadence.row_s, cadence.pace_s, 1e9) / 2
        if step_s and not is_change_only:
            due_s = 1.5 * cadence.usual_s if cadence.is_scattered else cadence.usual_s - 1e-3
        elif not aligned:
            due_s = np.zeros(len(self._tags))
        limit_s = np.maximum(LONGEST_HOLD_S, 100 * cadence.usual_s)
        limit_s = np.where(is_on_change, limit_s, np.nan_to_num(due_s, posinf=0))
        outage_s = cadence.outage_s
        if options.hold is not None:
            limit_s = np.full(len(self._tags), options.hold + 1e-3)
            outage_s = options.hold or outage_s
        if is_change_only and options.hold is None:
            self.notes.append("The files give a value only when it changes.")
        hold = Hold(limit_s, is_on_change, is_switch, cadence.usual_s, outage_s, step_s, origin_s)
        self._refuse_too_many_rows(hold)
        return hold

    def _step(
        self, cadence: Cadence, options: Files, is_change_only: bool, *, aligned: bool
    ) -> tuple[float | None, float]:
        """The time between rows, unless they keep the samples' times, and one row's time."""
        if options.step:
            return options.step, 0.0
        if cadence.is_scattered and aligned and options.hold != 0:
            self.notes.append(
                f"Each tag has times of its own, so rows were made every "
                f"{format_duration(cadence.round_step_s)} from the last samples. --step sets "
                "another."
            )
            return cadence.round_step_s, 0.0
        if is_change_only and not cadence.is_scattered:
            # Where all stamps lie on one cycle, the rows in which nothing changed come back.
            first_s, cycle_ms = min(piece.first_s for piece in self._pieces), 0
            for piece in self._pieces:
                is_sample = np.any(piece.series_of_values() != EVERY_TAG, axis=0)
                since_ms = np.round((piece.times() - first_s) * 1e3).astype(np.int64) * is_sample
                cycle_ms = int(np.gcd.reduce(since_ms, initial=cycle_ms))
            if cycle_ms / 1e3 >= cadence.row_s / 4:
                return cycle_ms / 1e3, first_s
        return None, 0.0

    def _refuse_too_many_rows(self, hold: Hold) -> None:
        rows, last_s = 0.0, -np.inf
        for span in stretches(self._pieces):
            time_s = distinct_times(within(self._pieces, *span))
            if hold.step_s:
                silence_s = np.diff(time_s, prepend=last_s)
                rows += silence_s[silence_s <= min(hold.outage_s, 1e12)].sum() / hold.step_s
                last_s = np.max(time_s, initial=last_s)
            else:
                rows += len(time_s)
        if rows > MAX_MADE_ROWS or rows * len(self._tags) > MAX_MADE_CELLS:
            raise InputError(
                f"The files would make {rows:,.0f} rows of {len(self._tags):,} tags. The limits "
                f"are {MAX_MADE_ROWS:,} rows and {MAX_MADE_CELLS:,} values. Give a longer --step "
                "or a shorter --hold, or fewer files."
            )

    def _tables_interleave(self) -> bool:
        """Whether tables with no tag in common cover the same period."""
        for group in overlapping(self._pieces):
            kinds = {frozenset(piece.series_of_values()[:, 0].tolist()) for piece in group}
            if len(kinds) > 1 and not frozenset.intersection(*kinds):
                return True
        return False

    def _cadence(self) -> Cadence:
        spans = stretches(self._pieces)
        picks = np.unique(np.linspace(0, len(spans) - 1, _STRETCHES_SURVEYED).round().astype(int))
        surveyed = (
            islice(
                merged(self._pieces, [spans[pick]], self._tag_of_series, Repeats()),
                _STRETCHES_SURVEYED // len(picks),
            )
            for pick in picks
        )
        return cadence_of(chain.from_iterable(surveyed), len(self._tags))

    def _piece(self, time_s: Array, values: Array) -> Piece:
        spool = self._pieces[0].spool
        return Piece.of(spool, time_s, spool.put(values), np.arange(len(self._tags)))
