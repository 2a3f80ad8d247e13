"""Applies one element or timer to a shard: decides which rows leave, and which timers to set.

Invariants, in the terms of `release_rules`:

- A series' rows are decided in order of time, each once. One at or before the last decided is late.
- A row leaves when its look-ahead is complete, or else when it is due and the `grace` is over.
- Every waiting row has a timer at or before its deadline, which holds the output's watermark. So
  output stamped with the deadline is not late.
- An event touches only the series that its rows or its timer name.
- Replaying a series' rows up to `decided_until` gives its memory. Whatever breaks that, such as a
  row that falls into the look-ahead of one that has left, puts the series in `irregular`.
"""

from __future__ import annotations

import dataclasses
from array import array
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mtcsc._errors import InputError
from mtcsc._options import Options
from mtcsc._options.units import SECOND_NS
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._elements.chunks import Reason
from mtcsc.transforms._streaming import release_rules as rules
from mtcsc.transforms._streaming.buffers import Buffer, RowStore
from mtcsc.transforms._streaming.deciding import Decided, Decider
from mtcsc.transforms._streaming.framing import Int64s
from mtcsc.transforms._streaming.rows import Piece
from mtcsc.transforms._streaming.state import Series, Shard
from mtcsc.transforms._streaming.timers import NEVER

# Bounds a series' state, which is read whole.
MAX_BUFFER_BYTES = 32 << 20

_LATE = Reason("late", "a row of this series with the same or a later time has already left")
_AHEAD = Reason("ahead", "its time is far ahead of the rows of this series that came after it")
_OTHER_COLUMNS = Reason("state", "it was buffered before the job's columns or time unit changed")


class Refused(NamedTuple):
    """Rows to reject, with their timestamps in seconds of Beam time."""

    chunk: pa.Table
    timestamps: Int64s
    reason: Reason


@dataclasses.dataclass
class Outcome:
    """What to emit, and what to store."""

    decided: list[Decided] = dataclasses.field(default_factory=list)
    refused: list[Refused] = dataclasses.field(default_factory=list)
    counts: Counter[str] = dataclasses.field(default_factory=Counter)
    touched: list[Series] = dataclasses.field(default_factory=list)
    """The series that have changed, or that have been removed."""
    irregular: set[Series] = dataclasses.field(default_factory=set)
    """Those of them that must be stored whole."""
    accepted: Piece | None = None
    """The new rows of the others."""
    received_bytes: int = 0
    """Of all new rows. They stay in memory until the next snapshot, even if they are not stored."""


class Event:
    """Handles one element or timer. Call one of the handlers, and then `close`."""

    def __init__(self, shard: Shard, options: Options, decider: Decider) -> None:
        self._shard, self._options, self._decider = shard, options, decider
        self._window = options.window_ns or 0
        self._max_wait = rules.max_wait_ns(options)
        self._grace = shard.last_grace + 1  # The series whose grace starts now share a timer.
        self._rejected: dict[tuple[RowStore, Reason], Buffer] = defaultdict(Buffer.empty)
        self._outcome = Outcome()
        decider.start(self._outcome.decided, self._outcome.counts)

    def close(self) -> Outcome:
        for series in self._outcome.irregular:
            self._decider.replay(series)
        self._decider.flush()
        self._take_rejected()
        return self._outcome

    def change_method(self) -> None:
        """Restarts every series' method, since the stored memory was made with other options."""
        for series in self._shard.series.values():
            self._outcome.counts["state_resets"] += bool(series.memory or series.replay)
            series.memory, series.replay = b"", None
            series.fallback = series.fallback and series.fallback._replace(memory=b"")

    def change_columns(self) -> None:
        """Rejects all rows and forgets every series, since they were read with other options."""
        shard = self._shard
        for series in list(shard.series.values()):
            self._outcome.counts["state_resets"] += 1
            self._reject(series, series.store, series.waiting, _OTHER_COLUMNS)
            shard.remove(series)
        shard.stores, shard.waiting_rows = [], 0

    def receive(self, piece: Piece, now: int) -> None:
        """Takes new rows, which came in an element stamped `now`."""
        shard, outcome = self._shard, self._outcome
        deadlines = np.maximum(piece.rows.deadlines, shard.watermark + 1)
        rows = dataclasses.replace(piece.rows, deadlines=deadlines)
        if piece.checksum != chunks.columns_checksum(self._options):
            outcome.refused.append(Refused(rows.bare_chunk(), deadlines, _OTHER_COLUMNS))
            return
        store = shard.store_for(rows)
        buffer, accepted, stop = store.add(rows), np.ones(len(rows), np.bool_), 0
        outcome.received_bytes = store.bytes_of(buffer)
        shard.deadline_timers.add(set(buffer.deadlines))
        for name, count in zip(piece.names, piece.counts, strict=True):
            series, start, stop = shard.series_named(name), stop, stop + count
            new = buffer[start:stop]
            if new.times[0] <= series.decided_until:
                new = self._reject_late(series, store, new)
                accepted[start : stop - len(new)] = False
            if new.times and series.store is not store:
                new = self._change_store(series, store, new)
            has_released = bool(new.times) and self._add(series, new, now)
            self._update_timers(series, now, has_released)
            if series in outcome.irregular:
                accepted[start:stop] = False
        piece = piece._replace(rows=rows)
        outcome.accepted = piece if accepted.all() else piece.select(np.flatnonzero(accepted))

    def pass_deadline(self, watermark: int) -> None:
        """Handles a deadline timer: releases the due rows, or starts their grace."""
        shard = self._shard
        watermark = shard.watermark = max(shard.watermark, watermark)
        names = shard.first_deadlines.pop_through(watermark)
        if names or shard.deadline_timers.has_untagged(watermark):
            shard.deadline_timers.tag_all(watermark)
        for series in map(shard.series.__getitem__, names):
            if not self._options.grace_ns:
                self._release_due(series)
            elif series.grace == NEVER:
                self._start_grace(series, watermark)
            self._update_timers(series, watermark)

    def end_grace(self, number: int, now: int, *, was_down: bool) -> None:
        """Handles a grace timer: releases the due rows.

        After an outage the grace runs once more, since the missed rows are on their way.
        """
        shard = self._shard
        for series in map(shard.series.__getitem__, shard.graces.pop(number)):
            if was_down and not series.grace_is_repeat:
                self._start_grace(series, now, repeat=True)
            else:
                self._release_due(series)
            self._update_timers(series, shard.watermark)

    def expire(self, second: int) -> None:
        """Handles an expiry timer: forgets the series that have been idle until this second."""
        shard = self._shard
        for series in map(shard.series.__getitem__, shard.expiries.pop(second)):
            shard.remove(series)
            self._outcome.touched.append(series)
            self._outcome.counts["series_expired"] += 1

    def finish(self, now: int) -> None:
        """Decides every row and forgets every series: the input has ended."""
        self._shard.watermark = now
        for series in list(self._shard.series.values()):
            self._decide(series, len(series.waiting))
            self._shard.remove(series)

    def _reject_late(self, series: Series, store: RowStore, new: Buffer) -> Buffer:
        """Rejects the late rows, and returns the rest."""
        if series.fallback:  # Rows far behind the last decided one show that it was misdated.
            far_behind = bisect_left(new.times, series.decided_until - self._max_wait)
            if far_behind > bisect_right(new.times, series.fallback.decided_until):
                series.progress, series.fallback = series.fallback, None
                self._outcome.irregular.add(series)
                self._outcome.counts["decided_early"] += 1
        late = bisect_right(new.times, series.decided_until)
        self._reject(series, store, new[:late], _LATE)
        return new[late:]

    def _change_store(self, series: Series, store: RowStore, new: Buffer) -> Buffer:
        """Returns the new rows as they lie in the series' store, or rejects them if they clash."""
        if series.store is None:
            series.store = store
            return new
        self._decider.replay(series)
        self._outcome.irregular.add(series)
        try:
            return self._shard.move_rows(series, store.rows(new))
        except InputError as error:
            self._reject(series, store, new, Reason("schema", str(error)))
            return Buffer.empty()

    def _add(self, series: Series, new: Buffer, now: int) -> bool:
        """Adds rows that are not late, and returns whether that released any."""
        assert series.store
        waiting, watermark, latest = series.waiting, self._shard.watermark, new.times[-1]
        first_new: int | None = new.times[0]
        if waiting.times and new.times[0] <= waiting.times[-1]:
            first_new = next((t for t in new.times if not rules.has_time(waiting, t)), None)
        if new.times[0] <= series.decided_until + self._window:
            self._note_early_decisions(series, first_new)
        waiting.merge(new)
        series.waiting_bytes += series.store.bytes_of(new)
        self._shard.waiting_rows += len(new.times)
        before = len(waiting.times)
        self._decide(series, rules.count_complete(waiting, latest, watermark, self._max_wait))
        while excess := rules.count_excess(waiting, series.waiting_bytes, MAX_BUFFER_BYTES):
            self._outcome.counts["buffer_overruns"] += 1
            self._decide(series, excess)
        if first_new is not None and waiting.times and min(waiting.deadlines) <= watermark:
            self._start_grace(series, now)
        return len(waiting.times) < before

    def _note_early_decisions(self, series: Series, first_new: int | None) -> None:
        """Handles rows that fall into the look-ahead of some that have left."""
        self._decider.replay(series)
        self._outcome.irregular.add(series)
        if first_new is not None:
            in_time = bisect_left(series.recent, first_new - self._window)
            self._outcome.counts["decided_early"] += len(series.recent) - in_time
            del series.recent[in_time:]

    def _release_due(self, series: Series) -> None:
        watermark, skew = self._shard.watermark, series.skew
        misdated = rules.far_ahead(series.waiting, watermark, skew, self._max_wait)
        if misdated is not None:
            self._decider.replay(series)
            self._outcome.irregular.add(series)
            self._reject(series, series.store, series.waiting.take(misdated), _AHEAD)
            series.waiting = series.waiting.take(~misdated)
            self._shard.waiting_rows -= int(misdated.sum())
        rows = series.waiting
        if not (count := rules.count_due(rows, watermark)):
            return
        if earlier := rules.count_before(rows, rows.times[count - 1]):
            skew = rules.clock_skew(rows, earlier - 1)
        if not rules.clock_jumped(rows, count - 1, skew, self._max_wait):
            self._decide(series, count)
            return
        # The last row is alone beyond a gap. Only the series' next row can tell if it is misdated.
        self._decide(series, earlier)
        self._decider.replay(series)
        self._decider.flush()
        before = series.progress
        self._decide(series, count - earlier)
        series.fallback = before
        self._outcome.irregular.add(series)

    def _decide(self, series: Series, count: int) -> None:
        """Lets the first `count` waiting rows leave."""
        if not count:
            return
        self._decider.add(series, count, max(self._shard.watermark, series.grace_hold))
        series.decided_until = series.waiting.times[count - 1]
        series.skew = rules.clock_skew(series.waiting, count - 1)
        series.drop_first(count, self._window)
        self._shard.waiting_rows -= count
        if series.fallback:
            series.fallback = None
            self._outcome.irregular.add(series)

    def _reject(self, series: Series, store: RowStore | None, rows: Buffer, reason: Reason) -> None:
        if store and rows:
            earliest = max(self._shard.watermark, series.grace_hold)
            stamps = array("q", [max(second, earliest) for second in rows.deadlines])
            self._rejected[store, reason].extend(Buffer(rows.times, stamps, rows.positions))

    def _take_rejected(self) -> None:
        for (store, reason), buffer in self._rejected.items():
            rows = store.rows(buffer)
            self._outcome.refused.append(Refused(rows.bare_chunk(), rows.deadlines, reason))

    def _start_grace(self, series: Series, now: int, *, repeat: bool = False) -> None:
        self._shard.last_grace = self._grace
        self._shard.set_grace(series, self._grace)
        series.grace_is_repeat, series.grace_hold = repeat, max(series.grace_hold, now)

    def _update_timers(self, series: Series, now: int, has_released: bool = False) -> None:
        """Moves the series among the shard's timers, to suit the rows that still wait."""
        shard = self._shard
        self._outcome.touched.append(series)
        if not shard.set_first_deadline(series) and series.grace != NEVER:
            shard.set_grace(series, NEVER)
            series.grace_hold = NEVER
        if series.waiting.times:
            if series.expires_at != NEVER:
                shard.set_expiry(series, NEVER)
        elif series.expires_at == NEVER or has_released:
            idle = -(-self._options.idle_timeout_ns // SECOND_NS)
            shard.set_expiry(series, max(now, shard.watermark) + idle)
