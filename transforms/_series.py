"""One series in a stream: which rows leave, and when. Knows nothing of Beam.

Two clocks are at work. A row's *time* is in the row. Its *deadline* is in Beam time: its element's
timestamp plus `window` and `allowed_lateness`, rounded up. The two need not agree at all.

- Rows are decided in order of time, each once. A row at or before the last decided one is late.
- The series' own rows release it: a row leaves once two distinct later times are beyond its reach
  (`window` plus `allowed_lateness`). One would not do, since it might be misdated.
- Failing that, a row leaves when the watermark passes its deadline and the `grace` has run out.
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

from mtcsc._columns import attach, read_values
from mtcsc._errors import InputError, StateError
from mtcsc._machine import END, Machine
from mtcsc._options import Options
from mtcsc._ordering import time_order
from mtcsc.transforms import _chunks
from mtcsc.transforms._chunks import Reason
from mtcsc.transforms._series_state import NEVER, Int64s, Memory, Progress, Rows, layout_of

MAX_BUFFER_BYTES = 32 << 20
_MAX_RECENT = 100_000

SECOND = 10**9

_LATE = Reason("late", "a row of this series with the same or a later time has already left")
_AHEAD = Reason("ahead", "its time is far ahead of the rows of this series that came after it")
_OTHER_COLUMNS = Reason("state", "it was buffered before the job's columns or time unit changed")


def deadlines_for(arrivals: Int64s, options: Options) -> Int64s:
    """The second at which each row must leave, from its Beam timestamp in microseconds."""
    seconds, micros = np.divmod(arrivals, 10**6)
    whole, rest = divmod((options.window_ns or 0) + options.allowed_lateness_ns, SECOND)
    return seconds + whole + (micros * 1000 + rest) // SECOND + 1


@dataclasses.dataclass
class Outcome:
    """What to emit, and which timers to set."""

    cleaned: list[tuple[pa.Table, Int64s]] = dataclasses.field(default_factory=list)
    """Chunks, each with the second of Beam time to stamp on each row."""
    rejected: list[tuple[pa.Table, Int64s, Reason]] = dataclasses.field(default_factory=list)
    counts: Counter[str] = dataclasses.field(default_factory=Counter)
    next_deadline: int | None = None
    """Where to move the one timer that stands for all deadlines without their own."""
    own_deadlines: Sequence[int] = ()
    grace: Literal["start", "cancel"] | None = None
    expiry: int | None = None


class Series:
    """Restored from state for each event, told of the event, and saved again."""

    def __init__(
        self, options: Options, memory: Memory | None = None, stored: Sequence[Rows] = ()
    ) -> None:
        assert options.window_ns is not None
        self._options = options
        self._window = options.window_ns
        self._reach = options.window_ns + options.allowed_lateness_ns
        self._layout = layout_of(options)
        self.outcome = Outcome()
        self.memory = memory or Memory(self._layout)
        if self.memory.layout != self._layout:
            self.memory = Memory(self._layout, watermark=self.memory.watermark)
            self.outcome.counts["state_resets"] += 1
        readable = [rows for rows in stored if self._is_readable(rows)]
        self.waiting = self._in_order(Rows.join(readable)) if readable else None
        self._stored = self.waiting

    @property
    def rows_changed(self) -> bool:
        return self.waiting is not self._stored or bool(self.outcome.rejected)

    def receive(self, rows: Rows, now: int) -> None:
        """Takes new rows, in any order, that came in an element stamped `now`."""
        memory = self.memory
        deadlines = np.maximum(rows.deadlines, memory.watermark + 1)
        rows = dataclasses.replace(rows, deadlines=deadlines)
        if not self._is_readable(rows) or not (rows := self._on_time(rows)):
            self._plan(now)
            return
        new_times = rows.times[~self._is_waiting(rows.times)]
        if self._add(rows):
            self._count_early_decisions(new_times)
            self._decide(self._count_overtaken(int(rows.times.max())))
            self._relieve_buffer()
            self.outcome.own_deadlines = _distinct(deadlines[deadlines <= memory.armed_until])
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
        if self.waiting:
            # All at once: Flink advances a chain of timers by only one step a bundle.
            deadlines = self.waiting.deadlines
            unarmed = deadlines > max(memory.armed_until, memory.watermark)
            self.outcome.own_deadlines = _distinct(deadlines[unarmed])
            memory.armed_until = max(memory.armed_until, int(deadlines.max()))
        self._plan(watermark)

    def end_grace(self) -> None:
        self._release_due()
        self._plan(self.memory.watermark)

    def finish(self, now: int) -> None:
        """Decides every row: the input has ended."""
        self.memory.watermark = now
        if self.waiting:
            self._decide(len(self.waiting))

    def _stamps(self, rows: Rows) -> Int64s:
        return np.maximum(rows.deadlines, max(self.memory.watermark, self.memory.grace_hold))

    def _reject(self, rows: Rows, reason: Reason) -> None:
        self.outcome.rejected.append((rows.chunk, self._stamps(rows), reason))

    def _is_readable(self, rows: Rows) -> bool:
        if rows.layout != self._layout:
            self._reject(rows, _OTHER_COLUMNS)
        return rows.layout == self._layout

    def _is_waiting(self, times: Int64s) -> NDArray[np.bool_]:
        if not self.waiting:
            return np.zeros(len(times), bool)
        known = self.waiting.times
        return np.asarray(known.take(known.searchsorted(times), mode="clip") == times)

    def _on_time(self, rows: Rows) -> Rows:
        memory = self.memory
        if memory.fallback:
            far_behind = rows.times < max(memory.progress.decided_until - self._reach, NEVER)
            if (far_behind & (rows.times > memory.fallback.decided_until)).any():
                memory.progress, memory.fallback = memory.fallback, None
        late = rows.times <= memory.progress.decided_until
        if not late.any():
            return rows
        self._reject(rows[late], _LATE)
        return rows[~late]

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
        if len(new_times):
            early = progress.recent >= max(int(new_times.min()) - self._window, NEVER)
            if early.any():
                self.outcome.counts["decided_early"] += int(early.sum())
                self.memory.progress = dataclasses.replace(progress, recent=progress.recent[~early])

    def _count_overtaken(self, latest_arrival: int) -> int:
        """How many waiting rows have their whole look-ahead, going by the rows themselves."""
        assert self.waiting
        times = self.waiting.times
        newest = int(times[-1])
        second_newest = int(times[max(times.searchsorted(newest) - 1, 0)])
        count = self._count_before(min(second_newest, latest_arrival) - self._reach)
        if newest - second_newest <= self._reach:
            # For rows that are due, the watermark stands in for the second witness.
            by_one = self._count_before(latest_arrival - self._reach)
            count = max(count, min(by_one, self._count_due()))
        return count

    def _count_before(self, time: int) -> int:
        assert self.waiting
        return int(self.waiting.times.searchsorted(max(time, NEVER)))

    def _count_due(self) -> int:
        """How many rows must leave so that all those past their deadline do."""
        if not self.waiting:
            return 0
        due = np.flatnonzero(self.waiting.deadlines <= self.memory.watermark)
        return self._count_through(due[-1]) if len(due) else 0

    def _count_through(self, position: int) -> int:
        """Rows of one time leave together."""
        assert self.waiting
        return int(self.waiting.times.searchsorted(self.waiting.times[position], "right"))

    def _relieve_buffer(self) -> None:
        while self.waiting and (size := self.waiting.nbytes) > MAX_BUFFER_BYTES:
            self.outcome.counts["buffer_overruns"] += 1
            excess = len(self.waiting) * (size - MAX_BUFFER_BYTES) // size
            self._decide(self._count_through(excess))

    def _start_grace(self, now: int) -> None:
        self.outcome.grace = "start"
        self.memory.grace_hold = max(self.memory.grace_hold, now)

    def _release_due(self) -> None:
        self._reject_strays()
        count = self._count_due()
        if not count:
            return
        assert self.waiting
        last_time, last_deadline = self.waiting.times[count - 1], self.waiting.deadlines[count - 1]
        earlier = self._count_before(int(last_time))
        lead = _lead(self.waiting, earlier - 1) if earlier else self.memory.progress.lead
        if not self._has_leapt(int(last_time) // SECOND - int(last_deadline), lead):
            self._decide(count)
            return
        self._decide(earlier)
        before = self.memory.progress
        self._decide(count - earlier)
        self.memory.fallback = before

    def _has_leapt(self, lead: int, lead_before: int) -> bool:
        """Whether the rows' clock has gained more than the reach on Beam's."""
        return (lead - lead_before) * SECOND > self._reach + SECOND

    def _reject_strays(self) -> None:
        """A due row far ahead of a series that goes on cannot be decided without harming it."""
        rows = self.waiting
        if not rows or (due := rows.deadlines <= self.memory.watermark).all():
            return
        first_not_due = int(due.argmin())
        # Unsigned, since two times can be further apart than the largest of them.
        gaps = np.diff(rows.times[first_not_due:]).view(np.uint64) > self._reach
        if not gaps.any():
            return
        beyond = first_not_due + 1 + int(gaps.argmax())
        if len(_distinct(rows.times[beyond:])) > beyond:
            return
        strays = np.zeros(len(rows), bool)
        for position in beyond + np.flatnonzero(due[beyond:]):
            strays[position] = self._has_leapt(_lead(rows, position), self.memory.progress.lead)
        if strays.any():
            self._reject(rows[strays], _AHEAD)
            self.waiting = rows[~strays]

    def _decide(self, count: int) -> None:
        if not count:
            return
        assert self.waiting
        memory, rows = self.memory, self.waiting
        until = int(rows.times[count - 1])
        horizon = min(until + self._window, END)
        options = _chunks.options_for(rows.chunk, self._options)
        machine = self._restore_machine()
        decisions = machine.step(rows.times, read_values(rows.chunk, options), horizon)
        decided, self.waiting = rows[: len(decisions)], rows[len(decisions) :] or None
        cleaned = attach(decided.chunk, decisions, options)
        self.outcome.cleaned.append((cleaned, self._stamps(decided)))
        recent = np.concatenate([memory.progress.recent, decided.times])
        memory.fallback = None
        memory.progress = Progress(
            machine.to_bytes(),
            int(decided.times[-1]),
            _lead(decided, -1),
            recent[recent > max(until - self._window, NEVER)][-_MAX_RECENT:],
            self._follow_limit(decisions.group_limits),
        )

    def _restore_machine(self) -> Machine:
        if self.memory.progress.machine:
            try:
                return Machine.from_bytes(self.memory.progress.machine, self._options)
            except StateError:
                self.outcome.counts["state_resets"] += 1
        return Machine(self._options, len(self._options.values))

    def _follow_limit(self, limits: NDArray[np.float64]) -> bytes:
        """Counts the changes of limit, and returns the last one."""
        changes, last = 0, []
        before = np.frombuffer(self.memory.progress.limit, "<f8")
        for column, limit in enumerate(limits.T):
            known = np.concatenate([before[column : column + 1], limit])
            known = known[np.isfinite(known)]
            changes += int(np.count_nonzero(known[1:] != known[:-1]))
            last.append(known[-1] if len(known) else np.nan)
        self.outcome.counts["limit_changes"] += changes
        return np.array(last, "<f8").tobytes()

    def _plan(self, now: int) -> None:
        """Brings the timers in line with the rows that still wait."""
        memory, outcome = self.memory, self.outcome
        if memory.grace_hold != NEVER and not self._count_due():
            memory.grace_hold, outcome.grace = NEVER, "cancel"
        if not self.waiting:
            memory.first_deadline = NEVER
            if memory.expires_at == NEVER or outcome.cleaned:
                idle = -(-self._options.idle_timeout_ns // SECOND)
                outcome.expiry = memory.expires_at = max(now, memory.watermark) + idle
            return
        deadlines = self.waiting.deadlines
        ahead = deadlines[deadlines > memory.watermark]
        unarmed = ahead[ahead > memory.armed_until]
        memory.expires_at = NEVER
        memory.first_deadline = int(ahead.min()) if len(ahead) else NEVER
        outcome.next_deadline = int(unarmed.min()) if len(unarmed) else None


def _lead(rows: Rows, position: int) -> int:
    return int(rows.times[position]) // SECOND - int(rows.deadlines[position])


def _distinct(numbers: Int64s) -> list[int]:
    return sorted(set(numbers.tolist()))
