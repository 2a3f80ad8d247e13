"""One series in a stream: takes its rows and timers, and says what leaves. Knows nothing of Beam.

Invariants, in the terms of `_release_rules`:

- Rows are decided in order of time, each once. A row at or before the last decided one is late.
- A row leaves when later rows have overtaken it, or else when it is due and the `grace` is over.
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
from mtcsc.transforms import _chunks
from mtcsc.transforms import _release_rules as rules
from mtcsc.transforms._chunks import Reason
from mtcsc.transforms._series_state import NEVER, Int64s, Memory, Progress, Rows, layout_of

MAX_BUFFER_BYTES = 32 << 20
_MAX_RECENT = 100_000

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
    """Where to move the one timer that stands for all deadlines without a timer of their own."""
    own_deadlines: Sequence[int] = ()
    grace: Literal["start", "cancel"] | None = None
    expiry: int | None = None


class Series:
    """Restored from state for each event, told of that one event, and saved again."""

    def __init__(
        self, options: Options, memory: Memory | None = None, stored: Sequence[Rows] = ()
    ) -> None:
        self._options = options
        self._window = options.window_ns or 0
        self._reach = rules.reach_of(options)
        self._layout = layout_of(options)
        self.outcome = Outcome()
        self.memory = memory or Memory(self._layout)
        if self.memory.layout != self._layout:
            self.memory = Memory(self._layout, watermark=self.memory.watermark)
            self.outcome.counts["state_resets"] += 1
        readable = list(filter(None, map(self._readable, stored)))
        self.waiting = self._stored = self._in_order(Rows.join(readable))

    @property
    def rows_changed(self) -> bool:
        return self.waiting is not self._stored or bool(self.outcome.rejected)

    def receive(self, rows: Rows, now: int) -> None:
        """Takes new rows, in any order, that came in an element stamped `now`."""
        memory = self.memory
        rows = dataclasses.replace(rows, deadlines=rows.deadlines.clip(memory.watermark + 1))
        rows = self._on_time(self._readable(rows))
        new_times = rows.times[~self.waiting.has_times(rows.times)]
        if rows and self._add(rows):
            self._count_early_decisions(new_times)
            latest = int(rows.times.max())
            self._decide(rules.count_overtaken(self.waiting, latest, memory.watermark, self._reach))
            while excess := rules.count_over(self.waiting, MAX_BUFFER_BYTES):
                self.outcome.counts["buffer_overruns"] += 1
                self._decide(excess)
            self._arm(rows.deadlines[rows.deadlines <= memory.armed_until])
            if len(new_times) and self._count_due():
                self._start_grace(now)
        self._plan(now)

    def pass_deadline(self, watermark: int) -> None:
        memory = self.memory
        memory.watermark = max(memory.watermark, watermark)
        if not self._options.grace_ns:
            self._release_due()
        elif memory.grace_hold == NEVER and self._count_due():
            self._start_grace(watermark)
        # A busy series needs one timer. A silent one gets all the rest at once, because Flink
        # advances a chain of timers by only one step a bundle.
        self._arm(self._unarmed_deadlines())
        self._plan(watermark)

    def end_grace(self, now: int, *, overslept: bool) -> None:
        """After an outage the grace runs once more, since the missed rows are on their way."""
        if overslept and not self.memory.grace_is_repeat:
            self._start_grace(now, repeat=True)
        else:
            self._release_due()
        self._plan(self.memory.watermark)

    def finish(self, now: int) -> None:
        """Decides every row: the input has ended."""
        self.memory.watermark = now
        self._decide(len(self.waiting))

    def _readable(self, rows: Rows) -> Rows:
        if rows.layout == self._layout:
            return rows
        self._reject(rows, _OTHER_COLUMNS)
        return Rows.join([])

    def _on_time(self, rows: Rows) -> Rows:
        memory = self.memory
        if memory.fallback:
            far_behind = rows.times < max(memory.progress.decided_until - self._reach, NEVER)
            if (far_behind & (rows.times > memory.fallback.decided_until)).any():
                memory.progress, memory.fallback = memory.fallback, None
                self.outcome.counts["decided_early"] += 1
        return self._reject_where(rows, rows.times <= memory.progress.decided_until, _LATE)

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
        options = _chunks.options_for(rows.chunk, self._options)
        return rows[time_order(rows.chunk, rows.times, options)]

    def _count_early_decisions(self, new_times: Int64s) -> None:
        progress = self.memory.progress
        early = progress.recent >= max(int(new_times.min(initial=END)) - self._window, NEVER)
        if len(new_times) and early.any():
            self.outcome.counts["decided_early"] += int(early.sum())
            self.memory.progress = dataclasses.replace(progress, recent=progress.recent[~early])

    def _count_due(self) -> int:
        return rules.count_due(self.waiting, self.memory.watermark)

    def _release_due(self) -> None:
        memory, lead = self.memory, self.memory.progress.lead
        if not self.waiting:
            return
        strays = rules.strays(self.waiting, memory.watermark, lead, self._reach)
        rows = self.waiting = self._reject_where(self.waiting, strays, _AHEAD)
        if not (count := self._count_due()):
            return
        if earlier := rules.count_before(rows, int(rows.times[count - 1])):
            lead = rules.lead_of(rows, earlier - 1)
        if not rules.has_leapt(rows, count - 1, lead, self._reach):
            self._decide(count)
            return
        # The last row is alone beyond a gap. Only the series' next row can tell if it is misdated.
        self._decide(earlier)
        before = memory.progress
        self._decide(count - earlier)
        memory.fallback = before

    def _decide(self, count: int) -> None:
        if not count:
            return
        memory, rows = self.memory, self.waiting
        until = int(rows.times[count - 1])
        machine = self._restore_machine()
        values = read_values(rows.chunk, self._options)
        decisions = machine.step(rows.times, values, min(until + self._window, END))
        decided, self.waiting = rows[: len(decisions)], rows[len(decisions) :]
        cleaned = attach(decided.chunk, decisions, self._options)
        self.outcome.cleaned.append((cleaned, self._stamps(decided)))
        recent = np.concatenate([memory.progress.recent, decided.times[-_MAX_RECENT:]])
        memory.fallback = None
        memory.progress = Progress(
            machine=machine.to_bytes(),
            decided_until=int(decided.times[-1]),
            lead=rules.lead_of(decided, -1),
            recent=recent[recent > max(until - self._window, NEVER)][-_MAX_RECENT:],
            limit=self._follow_limits(decisions.group_limits),
        )

    def _restore_machine(self) -> IncrementalCleaner:
        if self.memory.progress.machine:
            try:
                return IncrementalCleaner.from_bytes(self.memory.progress.machine, self._options)
            except StateError:  # The memory around it was sound, so the options have changed.
                self.outcome.counts["state_resets"] += 1
        return IncrementalCleaner(self._options, len(self._options.values))

    def _follow_limits(self, limits: NDArray[np.float64]) -> bytes:
        """Counts the changes of each limit, and returns the last ones."""
        before, last = np.frombuffer(self.memory.progress.limit, "<f8"), []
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
        self.outcome.rejected.append((rows.chunk, self._stamps(rows), reason))

    def _stamps(self, rows: Rows) -> Int64s:
        return np.maximum(rows.deadlines, max(self.memory.watermark, self.memory.grace_hold))

    def _start_grace(self, now: int, *, repeat: bool = False) -> None:
        self.memory.grace_is_repeat = repeat
        self.outcome.grace = "start"
        self.memory.grace_hold = max(self.memory.grace_hold, now)

    def _unarmed_deadlines(self) -> Int64s:
        deadlines = self.waiting.deadlines
        return deadlines[deadlines > max(self.memory.watermark, self.memory.armed_until)]

    def _arm(self, deadlines: Int64s) -> None:
        self.outcome.own_deadlines = sorted(set(deadlines.tolist()))
        self.memory.armed_until = int(deadlines.max(initial=self.memory.armed_until))

    def _plan(self, now: int) -> None:
        """Brings the timers in line with the rows that still wait."""
        memory, outcome = self.memory, self.outcome
        if memory.grace_hold != NEVER and not self._count_due():
            memory.grace_hold, outcome.grace = NEVER, "cancel"
        ahead = self.waiting.deadlines[self.waiting.deadlines > memory.watermark]
        memory.first_deadline = int(ahead.min()) if len(ahead) else NEVER
        if len(unarmed := self._unarmed_deadlines()):
            outcome.next_deadline = int(unarmed.min())
        if self.waiting:
            memory.expires_at = NEVER
        elif memory.expires_at == NEVER or outcome.cleaned:
            idle = -(-self._options.idle_timeout_ns // SECOND_NS)
            outcome.expiry = memory.expires_at = max(now, memory.watermark) + idle
