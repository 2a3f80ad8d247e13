"""Buffers one series of a stream, and decides which rows leave and which timers to set. No Beam.

Invariants, in the terms of `release_rules`:

- Rows are decided in order of time, each once. A row at or before the last decided one is late.
- A row leaves when its look-ahead is complete, or else when it is due and the `grace` is over.
- Every waiting row has a timer at or before its deadline, which holds the output's watermark. So
  output stamped with the deadline is not late.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mtcsc._engine.incremental import END, IncrementalCleaner
from mtcsc._errors import InputError, StateError
from mtcsc._options import Options
from mtcsc._options.units import SECOND_NS
from mtcsc._table.columns import attach, read_values
from mtcsc._table.ordering import time_order
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._elements.chunks import Reason
from mtcsc.transforms._elements.dropped import dropped_rows, is_dropped
from mtcsc.transforms._streaming import release_rules as rules
from mtcsc.transforms._streaming.state import NEVER, Int64s, Progress, Rows, SeriesState

# Bounds a series' state, which each bundle rewrites. It is under Dataflow's 80 MB for a value.
MAX_BUFFER_BYTES = 32 << 20
# Bounds the times that are kept only for the counter `decided_early`, to 800 KB.
_MAX_RECENT_TIMES = 100_000

_LATE = Reason("late", "a row of this series with the same or a later time has already left")
_AHEAD = Reason("ahead", "its time is far ahead of the rows of this series that came after it")
_OTHER_COLUMNS = Reason("state", "it was buffered before the job's columns or time unit changed")


@dataclasses.dataclass
class Outcome:
    """What to emit, and which timers to set. All times are seconds of Beam time."""

    cleaned: list[tuple[pa.Table, Int64s]] = dataclasses.field(default_factory=list)
    """Chunks, each with the timestamps of its rows."""
    rejected: list[tuple[pa.Table, Int64s, Reason]] = dataclasses.field(default_factory=list)
    counts: Counter[str] = dataclasses.field(default_factory=Counter)
    next_deadline: int | None = None
    """Where to move the untagged timer: the first deadline that has no tagged timer."""
    tagged_deadlines: Sequence[int] = ()
    """Each gets a timer of its own, with a dynamic tag."""
    grace: Literal["start", "cancel"] | None = None
    expiry: int | None = None


class Series:
    """One series, restored from state to handle one event, which leaves an `outcome`."""

    def __init__(
        self, options: Options, state: SeriesState | None = None, stored: Sequence[Rows] = ()
    ) -> None:
        self._options = options
        self._window = options.window_ns or 0
        self._max_wait = rules.max_wait_ns(options)
        self._checksum = chunks.columns_checksum(options)
        self.outcome = Outcome()
        self.state = state or SeriesState(self._checksum)
        if self.state.checksum != self._checksum:
            self.state = SeriesState(self._checksum, watermark=self.state.watermark)
            self.outcome.counts["state_resets"] += 1
        readable = list(filter(None, map(self._reject_other_columns, stored)))
        self.waiting = self._stored = self._in_order(Rows.join(readable))

    @property
    def rows_changed(self) -> bool:
        return self.waiting is not self._stored or bool(self.outcome.rejected)

    def receive(self, rows: Rows, now: int) -> None:
        """Takes new rows, in any order, that came in an element stamped `now`."""
        state = self.state
        rows = dataclasses.replace(rows, deadlines=rows.deadlines.clip(state.watermark + 1))
        rows = self._reject_late(self._reject_other_columns(rows))
        new_times = rows.times[~self.waiting.has_times(rows.times)]
        if rows and self._add(rows):
            self._count_early_decisions(new_times)
            latest = int(rows.times.max())
            complete = rules.count_complete(self.waiting, latest, state.watermark, self._max_wait)
            self._decide(complete)
            while excess := rules.count_excess(self.waiting, MAX_BUFFER_BYTES):
                self.outcome.counts["buffer_overruns"] += 1
                self._decide(excess)
            self._set_timers(rows.deadlines[rows.deadlines <= state.timers_set_until])
            if len(new_times) and self._count_due():
                self._start_grace(now)
        self._update_timers(now)

    def pass_deadline(self, watermark: int) -> None:
        """Handles a deadline timer: releases the due rows, or starts their grace."""
        state = self.state
        state.watermark = max(state.watermark, watermark)
        if not self._options.grace_ns:
            self._release_due()
        elif state.grace_hold == NEVER and self._count_due():
            self._start_grace(watermark)
        # A busy series needs one timer. A silent one gets all the rest at once, because Flink
        # advances a chain of timers by only one step a bundle.
        self._set_timers(self._deadlines_without_timers())
        self._update_timers(watermark)

    def end_grace(self, now: int, *, was_down: bool) -> None:
        """Handles the grace timer: releases the due rows.

        After an outage the grace runs once more, since the missed rows are on their way.
        """
        if was_down and not self.state.grace_is_repeat:
            self._start_grace(now, repeat=True)
        else:
            self._release_due()
        self._update_timers(self.state.watermark)

    def finish(self, now: int) -> None:
        """Decides every row: the input has ended."""
        self.state.watermark = now
        self._decide(len(self.waiting))

    def _reject_other_columns(self, rows: Rows) -> Rows:
        if rows.checksum == self._checksum:
            return rows
        self._reject(rows, _OTHER_COLUMNS)
        return Rows.join([])

    def _reject_late(self, rows: Rows) -> Rows:
        """Rejects the late rows, and returns the rest."""
        state = self.state
        if state.fallback:  # Rows far behind the last decided one show that it was misdated.
            far_behind = rows.times < max(state.progress.decided_until - self._max_wait, NEVER)
            if (far_behind & (rows.times > state.fallback.decided_until)).any():
                state.progress, state.fallback = state.fallback, None
                self.outcome.counts["decided_early"] += 1
        return self._reject_where(rows, rows.times <= state.progress.decided_until, _LATE)

    def _add(self, rows: Rows) -> bool:
        try:
            joined = Rows.join([self.waiting, rows]) if self.waiting else rows
        except InputError as error:
            self._reject(rows, Reason("schema", str(error)))
            return False
        self.waiting = self._in_order(joined)
        return True

    def _in_order(self, rows: Rows) -> Rows:
        if (rows.times[1:] > rows.times[:-1]).all():
            return rows
        options = chunks.options_for(rows.chunk, self._options)
        return rows[time_order(rows.chunk, rows.times, options)]

    def _count_early_decisions(self, new_times: Int64s) -> None:
        progress = self.state.progress
        early = progress.recent >= max(int(new_times.min(initial=END)) - self._window, NEVER)
        if len(new_times) and early.any():
            self.outcome.counts["decided_early"] += int(early.sum())
            self.state.progress = dataclasses.replace(progress, recent=progress.recent[~early])

    def _count_due(self) -> int:
        return rules.count_due(self.waiting, self.state.watermark)

    def _release_due(self) -> None:
        state, skew = self.state, self.state.progress.skew
        if not self.waiting:
            return
        misdated = rules.far_ahead(self.waiting, state.watermark, skew, self._max_wait)
        rows = self.waiting = self._reject_where(self.waiting, misdated, _AHEAD)
        if not (count := self._count_due()):
            return
        if earlier := rules.count_before(rows, int(rows.times[count - 1])):
            skew = rules.clock_skew(rows, earlier - 1)
        if not rules.clock_jumped(rows, count - 1, skew, self._max_wait):
            self._decide(count)
            return
        # The last row is alone beyond a gap. Only the series' next row can tell if it is misdated.
        self._decide(earlier)
        before = state.progress
        self._decide(count - earlier)
        state.fallback = before

    def _decide(self, count: int) -> None:
        """Cleans the first `count` waiting rows, and moves them to the outcome."""
        if not count:
            return
        state, rows = self.state, self.waiting
        until = int(rows.times[count - 1])
        cleaner = self._restore_cleaner()
        values = read_values(rows.chunk, self._options)
        decisions = cleaner.step(rows.times, values, min(until + self._window, END))
        decided, self.waiting = rows[: len(decisions)], rows[len(decisions) :]
        for dropped, reason in dropped_rows(decisions):
            self._reject(decided[dropped], reason)
        if len(rest := np.flatnonzero(~is_dropped(decisions))):
            kept = decided if len(rest) == len(decided) else decided[rest]
            cleaned = attach(kept.chunk, decisions[rest], self._options)
            self.outcome.cleaned.append((cleaned, self._output_timestamps(kept)))
        recent = np.concatenate([state.progress.recent, decided.times[-_MAX_RECENT_TIMES:]])
        state.fallback = None
        state.progress = Progress(
            cleaner=cleaner.to_bytes(),
            decided_until=int(decided.times[-1]),
            skew=rules.clock_skew(decided, -1),
            recent=recent[recent > max(until - self._window, NEVER)][-_MAX_RECENT_TIMES:],
            limit=self._count_limit_changes(decisions.group_limits),
        )

    def _restore_cleaner(self) -> IncrementalCleaner:
        if self.state.progress.cleaner:
            try:
                return IncrementalCleaner.from_bytes(self.state.progress.cleaner, self._options)
            except StateError:  # The state around it was sound, so the options have changed.
                self.outcome.counts["state_resets"] += 1
        return IncrementalCleaner(self._options, len(self._options.values))

    def _count_limit_changes(self, limits: NDArray[np.float64]) -> bytes:
        """Counts the changes of each limit, and returns the last ones."""
        before, last = np.frombuffer(self.state.progress.limit, "<f8"), []
        for group, limit in enumerate(limits.T):
            known = np.concatenate([before[group : group + 1], limit])
            known = known[np.isfinite(known)]
            self.outcome.counts["limit_changes"] += int(np.count_nonzero(known[1:] != known[:-1]))
            last.append(known[-1] if len(known) else np.nan)
        return np.array(last, "<f8").tobytes()

    def _reject_where(self, rows: Rows, which: NDArray[np.bool_], reason: Reason) -> Rows:
        if not which.any():
            return rows
        self._reject(rows[which], reason)
        return rows[~which]

    def _reject(self, rows: Rows, reason: Reason) -> None:
        self.outcome.rejected.append((rows.chunk, self._output_timestamps(rows), reason))

    def _output_timestamps(self, rows: Rows) -> Int64s:
        return np.maximum(rows.deadlines, max(self.state.watermark, self.state.grace_hold))

    def _start_grace(self, now: int, *, repeat: bool = False) -> None:
        self.state.grace_is_repeat = repeat
        self.outcome.grace = "start"
        self.state.grace_hold = max(self.state.grace_hold, now)

    def _deadlines_without_timers(self) -> Int64s:
        deadlines = self.waiting.deadlines
        return deadlines[deadlines > max(self.state.watermark, self.state.timers_set_until)]

    def _set_timers(self, deadlines: Int64s) -> None:
        self.outcome.tagged_deadlines = sorted(set(deadlines.tolist()))
        self.state.timers_set_until = int(deadlines.max(initial=self.state.timers_set_until))

    def _update_timers(self, now: int) -> None:
        """Sets and cancels timers in the outcome, to suit the rows that still wait."""
        state, outcome = self.state, self.outcome
        if state.grace_hold != NEVER and not self._count_due():
            state.grace_hold, outcome.grace = NEVER, "cancel"
        ahead = self.waiting.deadlines[self.waiting.deadlines > state.watermark]
        state.first_deadline = int(ahead.min()) if len(ahead) else NEVER
        if len(without_timers := self._deadlines_without_timers()):
            outcome.next_deadline = int(without_timers.min())
        if self.waiting:
            state.expires_at = NEVER
        elif state.expires_at == NEVER or outcome.cleaned:
            idle = -(-self._options.idle_timeout_ns // SECOND_NS)
            outcome.expiry = state.expires_at = max(now, state.watermark) + idle
