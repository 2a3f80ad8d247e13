"""The DoFns of `CleanStream`, which keep each `Shard` in Beam's state and timers.

A job's update and a savepoint rely on the class names, which are part of the step labels, and on
the names and coders of the state and the timers. None of them may change. They are the same with
and without `shards`, so that a job can go from one to the other.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.coders import BytesCoder
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import (
    BagStateSpec,
    ReadModifyWriteStateSpec,
    TimerSpec,
    on_timer,
)
from apache_beam.utils.timestamp import Duration, Timestamp

from mtcsc._options import Options
from mtcsc.transforms._elements.chunks import Packed
from mtcsc.transforms._elements.packing import PackFn
from mtcsc.transforms._elements.schemas import OutputTypes
from mtcsc.transforms._streaming.advice import ShardsAdvice
from mtcsc.transforms._streaming.deciding import Decider
from mtcsc.transforms._streaming.events import Event
from mtcsc.transforms._streaming.format_1 import UNTAGGED_GRACE
from mtcsc.transforms._streaming.output import END_OF_TIME, Output, as_timestamp
from mtcsc.transforms._streaming.rows import Piece
from mtcsc.transforms._streaming.sharding import split_by_key
from mtcsc.transforms._streaming.state import Shard
from mtcsc.transforms._streaming.storage import Cells, Storage

# A wall-clock timer that fires this late shows that the job was down.
_OUTAGE = Duration(2)

_DEADLINE_SPEC = TimerSpec("mtcsc-deadline", TimeDomain.WATERMARK)
_GRACE_SPEC = TimerSpec("mtcsc-grace", TimeDomain.REAL_TIME)
_EXPIRY_SPEC = TimerSpec("mtcsc-expiry", TimeDomain.WATERMARK)
_END_SPEC = TimerSpec("mtcsc-end", TimeDomain.WATERMARK)

_STATE_PARAM = beam.DoFn.StateParam(ReadModifyWriteStateSpec("memory", BytesCoder()))
_ROWS_PARAM = beam.DoFn.StateParam(BagStateSpec("rows", BytesCoder()))
_DEADLINE_PARAM = beam.DoFn.TimerParam(_DEADLINE_SPEC)
_GRACE_PARAM = beam.DoFn.TimerParam(_GRACE_SPEC)
_EXPIRY_PARAM = beam.DoFn.TimerParam(_EXPIRY_SPEC)
_END_PARAM = beam.DoFn.TimerParam(_END_SPEC)


class _Timers(NamedTuple):
    deadline: Any
    grace: Any
    expiry: Any
    end: Any


class _PackBySeriesFn(PackFn):
    """Splits each chunk into pieces, keyed by their series or their shard."""

    def keyed_bytes(self, packed: Packed) -> Iterator[tuple[tuple[str, bytes], int]]:
        for key, piece, arrival in split_by_key(packed, self._options):
            yield from (((key, value), arrival) for value in piece.to_values())


class _CleanSeriesFn(beam.DoFn):
    """Applies each element or timer to its key's shard, as an `Event`, and commits the outcome."""

    def __init__(self, options: Options, types: OutputTypes, *, bounded: bool) -> None:
        self._options, self._types, self._bounded = options, types, bounded
        self._storage = Storage(options)

    def setup(self) -> None:
        self._decider, self._advice = Decider(self._options), ShardsAdvice()
        self._output = Output(self._options, self._types, bounded=self._bounded)

    def process(
        self,
        element: tuple[str, bytes],
        timestamp: Any = beam.DoFn.TimestampParam,
        state: Any = _STATE_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
        end: Any = _END_PARAM,
    ) -> Any:
        key, value = element
        if self._bounded:
            rows.add(value)
            end.set(END_OF_TIME)
            return ()
        piece, now = Piece.from_value(value, key, self._options), -(-timestamp.micros // 10**6)
        cells, timers = Cells(key, state, rows), _Timers(deadline, grace, expiry, end)
        return self._handle(cells, timers, lambda event: event.receive(piece, now), len(piece.rows))

    @on_timer(_DEADLINE_SPEC)
    def on_deadline(
        self,
        key: Any = beam.DoFn.KeyParam,
        timestamp: Any = beam.DoFn.TimestampParam,
        state: Any = _STATE_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
        end: Any = _END_PARAM,
    ) -> Any:
        cells, timers = Cells(key, state, rows), _Timers(deadline, grace, expiry, end)
        return self._handle(cells, timers, lambda event: event.pass_deadline(timestamp.seconds()))

    @on_timer(_GRACE_SPEC)
    def on_grace(
        self,
        key: Any = beam.DoFn.KeyParam,
        timestamp: Any = beam.DoFn.TimestampParam,
        tag: Any = beam.DoFn.DynamicTimerTagParam,
        state: Any = _STATE_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
        end: Any = _END_PARAM,
    ) -> Any:
        number, now = int(tag or UNTAGGED_GRACE), timestamp.seconds() + 1
        was_down = timestamp + _OUTAGE < Timestamp.now()
        cells, timers = Cells(key, state, rows), _Timers(deadline, grace, expiry, end)
        return self._handle(
            cells, timers, lambda event: event.end_grace(number, now, was_down=was_down)
        )

    @on_timer(_EXPIRY_SPEC)
    def on_expiry(
        self,
        key: Any = beam.DoFn.KeyParam,
        timestamp: Any = beam.DoFn.TimestampParam,
        state: Any = _STATE_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
        end: Any = _END_PARAM,
    ) -> Any:
        cells, timers = Cells(key, state, rows), _Timers(deadline, grace, expiry, end)
        return self._handle(cells, timers, lambda event: event.expire(timestamp.seconds()))

    @on_timer(_END_SPEC)
    def on_end(
        self,
        key: Any = beam.DoFn.KeyParam,
        state: Any = _STATE_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
        end: Any = _END_PARAM,
    ) -> Any:
        """Releases every row: bounded input has ended, or the job is draining.

        That also clears the grace timers, which Flink's drain would wait for and never fire.
        """
        cells, timers = Cells(key, state, rows), _Timers(deadline, grace, expiry, end)
        return self._handle(cells, timers, lambda event: event.finish(END_OF_TIME))

    def _handle(
        self, cells: Cells, timers: _Timers, apply: Callable[[Event], None], new_rows: int = 0
    ) -> Iterator[Any]:
        started = time.monotonic()
        opened = self._storage.open(cells)
        journal, shard = opened.journal, opened.journal.shard
        event = Event(shard, self._options, self._decider)
        if journal.has_other_columns:
            event.change_columns()
        elif journal.has_other_method:
            event.change_method()
        apply(event)
        outcome = event.close()
        has_set_timers = not self._bounded and self._set_timers(shard, timers, opened.was_empty)
        opened.save(outcome, self._decider, has_set_timers=has_set_timers)
        if not (self._bounded or self._options.shards):
            self._advice.note(cells.key, new_rows, started, time.monotonic())
        return self._output.elements(outcome)

    def _set_timers(self, shard: Shard, timers: _Timers, was_empty: bool) -> bool:
        """Sets and clears timers to suit the shard. Returns whether any deadline got its own."""
        untagged, tagged = shard.deadline_timers.take_changes()
        shard.first_deadlines.take_changes()
        if shard.waiting_rows:
            for second in tagged:
                timers.deadline.set(as_timestamp(second), dynamic_timer_tag=str(second))
            if untagged is not None:
                timers.deadline.set(as_timestamp(untagged))
        started, cancelled = shard.graces.take_changes()
        for number in cancelled:
            timers.grace.clear(dynamic_timer_tag="" if number == UNTAGGED_GRACE else str(number))
        for number in started:
            grace = Duration(micros=self._options.grace_ns // 1000)
            timers.grace.set(Timestamp.now() + grace, dynamic_timer_tag=str(number))
        started, cancelled = shard.expiries.take_changes()
        for second in cancelled:
            timers.expiry.clear(dynamic_timer_tag=str(second))
        for second in started:
            timers.expiry.set(as_timestamp(second), dynamic_timer_tag=str(second))
        if was_empty and shard.series:
            timers.end.set(END_OF_TIME)
        elif not (was_empty or shard.series):
            timers.end.clear()
        return bool(tagged)
