"""`CleanStream`: the online methods, as a stateful DoFn keyed by series.

A job's update and a savepoint rely on the step labels, and on the names and coders of the state
and the timers. None of them may change.
"""

from __future__ import annotations

import functools
import itertools
import logging
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.coders import BytesCoder
from apache_beam.options.pipeline_options import StandardOptions
from apache_beam.runners.direct.direct_runner import DirectRunner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner
from apache_beam.transforms import userstate
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import (
    BagStateSpec,
    ReadModifyWriteStateSpec,
    TimerSpec,
)
from apache_beam.transforms.window import GlobalWindow, GlobalWindows
from apache_beam.utils.timestamp import Duration, Timestamp
from apache_beam.utils.windowed_value import create as windowed_value

from mtcsc._options import Options
from mtcsc.transforms import _chunks, _metrics
from mtcsc.transforms._base import CleaningTransform, CleanResult, PackFn, in_global_window, typed
from mtcsc.transforms._chunks import Packed
from mtcsc.transforms._hints import OutputTypes, output_types
from mtcsc.transforms._keys import group_series, key_name
from mtcsc.transforms._release_rules import deadlines_for, reach_of
from mtcsc.transforms._series import Outcome, Series
from mtcsc.transforms._series_state import NEVER, Int64s, Memory, Rows, layout_of
from mtcsc.transforms._unpacking import REJECTED, Unpacker

_LOG = logging.getLogger(__name__)
_WARNINGS = {
    "state_resets": "The stored state was made with other options, so its series start afresh.",
    "buffer_overruns": "A series' buffer is full, so its oldest rows are decided early. "
    "Shorten `window` or `allowed_lateness`, or drop large fields.",
}

_END_OF_TIME = GlobalWindow().max_timestamp().seconds()
# A wall-clock timer that fires this late shows that the job was down.
_OUTAGE = Duration(2)
_WITH_A_STREAM: weakref.WeakSet[beam.Pipeline] = weakref.WeakSet()

_Method = TypeVar("_Method")
on_timer: Callable[[TimerSpec], Callable[[_Method], _Method]] = userstate.on_timer

_MEMORY = ReadModifyWriteStateSpec("memory", BytesCoder())
_ROWS = BagStateSpec("rows", BytesCoder())
_DEADLINE = TimerSpec("mtcsc-deadline", TimeDomain.WATERMARK)
_GRACE = TimerSpec("mtcsc-grace", TimeDomain.REAL_TIME)
_EXPIRY = TimerSpec("mtcsc-expiry", TimeDomain.WATERMARK)
_END = TimerSpec("mtcsc-end", TimeDomain.WATERMARK)

_MEMORY_PARAM = beam.DoFn.StateParam(_MEMORY)
_ROWS_PARAM = beam.DoFn.StateParam(_ROWS)
_DEADLINE_PARAM = beam.DoFn.TimerParam(_DEADLINE)
_GRACE_PARAM = beam.DoFn.TimerParam(_GRACE)
_EXPIRY_PARAM = beam.DoFn.TimerParam(_EXPIRY)
_END_PARAM = beam.DoFn.TimerParam(_END)


class CleanStream(CleaningTransform):
    """Cleans every series of a stream, releasing each row as soon as it is decided.

    Takes the options of `mtcsc.clean`, and `allowed_lateness`, `grace` and `idle_timeout`. It
    needs a `window`; the default method is `adaptive`. Elements are dicts, schema'd rows, Arrow
    tables or record batches, or (key, element) pairs. The result's `cleaned` and `rejected` hold
    the same kind, and between them each row once. A rejected row has a `mtcsc_reason`.

    - Rows out of order by at most `allowed_lateness` give the same bits as `mtcsc.clean`.
    - A row leaves within `window` plus `allowed_lateness` of watermark time, plus `grace` and a
      second. Its new timestamp is its old one plus the first two, rounded up to a second.
    - Bounded input may be in any order. It is held to its end, so no row is late.
    - The input's windows are ignored: the output is in the global window.

        result = rows | CleanStream(key="id", time="ts", values=["x", "y"], window="100s")
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(Options.parse("adaptive", **options))
        self._options.require_streamable()

    def expand(self, rows: beam.PCollection[Any]) -> CleanResult:
        options, bounded = self._options, rows.is_bounded
        if bounded and rows.pipeline.options.view_as(StandardOptions).streaming:
            _LOG.warning("CleanStream's input is bounded, so no row leaves before it has ended.")
        types = output_types(rows.element_type, options)
        pack = beam.ParDo(_PackBySeriesFn(options, types, strict=bounded))
        clean = beam.ParDo(_CleanSeriesFn(options, types, bounded=bounded))
        packed = in_global_window(rows) | "Pack" >> pack.with_outputs(REJECTED, main="chunks")
        chunks = _apart_from_other_streams(typed(packed.chunks, beam.typehints.KV[str, bytes]))
        decided = chunks | "Clean" >> clean.with_outputs(REJECTED, main="cleaned")
        rejections = [typed(step[REJECTED], types.rejected) for step in (packed, decided)]
        return CleanResult(
            cleaned=typed(decided.cleaned, types.cleaned),
            rejected=typed(rejections | "MergeRejected" >> beam.Flatten(), types.rejected),
        )


def _apart_from_other_streams(chunks: beam.PCollection[Any]) -> beam.PCollection[Any]:
    """Beam's embedded runner fuses stateful steps, and then mixes up timers of the same name."""
    pipeline = chunks.pipeline
    if pipeline in _WITH_A_STREAM and isinstance(pipeline.runner, FnApiRunner | DirectRunner):
        return chunks | "KeepApart" >> beam.Reshuffle()
    _WITH_A_STREAM.add(pipeline)
    return chunks


class _PackBySeriesFn(PackFn):
    def keyed_bytes(self, packed: Packed) -> Iterator[tuple[tuple[str, bytes], int]]:
        options = _chunks.options_for(packed.chunk, self._options)
        order, runs = group_series(packed.chunk, options)
        deadlines = deadlines_for(packed.arrivals, reach_of(self._options))
        rows = Rows(packed.chunk, packed.times, deadlines, layout_of(self._options))[order]
        for run in runs:
            series = rows[run]
            name = _series_name(series.chunk, options.key)
            arrival = int(packed.arrivals[order[run]].min())
            yield from (((name, piece), arrival) for piece in series.to_pieces())


def _series_name(chunk: pa.Table, key: Iterable[str]) -> str:
    if _chunks.holds_python_rows(chunk):
        return str(chunk[_chunks.SERIES][0].as_py())
    return key_name([chunk[name][0].as_py() for name in key])


class _CleanSeriesFn(beam.DoFn):
    """Restores a `Series`, tells it what happened, and carries out what it answers."""

    def __init__(self, options: Options, types: OutputTypes, *, bounded: bool) -> None:
        self._options = options
        self._unpacker = Unpacker(options, types)
        self._bounded = bounded

    def process(
        self,
        element: tuple[str, bytes],
        timestamp: Any = beam.DoFn.TimestampParam,
        memory: Any = _MEMORY_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
        end: Any = _END_PARAM,
    ) -> Any:
        known = None if self._bounded else _read(memory)
        if known is None:
            end.set(_END_OF_TIME)
        if self._bounded:
            rows.add(element[1])
            return ()
        series = self._restore(known, rows)
        series.receive(Rows.from_bytes(element[1]), now=-(-timestamp.micros // 10**6))
        return self._carry_out(series, memory, rows, deadline, grace, expiry)

    @on_timer(_DEADLINE)
    def on_deadline(
        self,
        timestamp: Any = beam.DoFn.TimestampParam,
        memory: Any = _MEMORY_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
    ) -> Any:
        known = _read(memory)
        if known is None or not NEVER < known.first_deadline <= timestamp.seconds():
            return ()
        series = self._restore(known, rows)
        series.pass_deadline(timestamp.seconds())
        return self._carry_out(series, memory, rows, deadline, grace, expiry)

    @on_timer(_GRACE)
    def on_grace(
        self,
        timestamp: Any = beam.DoFn.TimestampParam,
        memory: Any = _MEMORY_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
    ) -> Any:
        known = _read(memory)
        if known is None or known.grace_hold == NEVER:
            return ()
        series = self._restore(known, rows)
        series.end_grace(timestamp.seconds() + 1, overslept=timestamp + _OUTAGE < Timestamp.now())
        return self._carry_out(series, memory, rows, deadline, grace, expiry)

    @on_timer(_EXPIRY)
    def on_expiry(
        self,
        timestamp: Any = beam.DoFn.TimestampParam,
        memory: Any = _MEMORY_PARAM,
        end: Any = _END_PARAM,
    ) -> None:
        known = _read(memory)
        if known is not None and NEVER < known.expires_at <= timestamp.seconds():
            memory.clear()
            end.clear()
            _metrics.count("series_expired")

    @on_timer(_END)
    def on_end(
        self, memory: Any = _MEMORY_PARAM, rows: Any = _ROWS_PARAM, grace: Any = _GRACE_PARAM
    ) -> Any:
        """Bounded input has ended, or the job is draining, which waits for no grace."""
        series = self._restore(_read(memory), rows)
        series.finish(_END_OF_TIME)
        memory.clear()
        rows.clear()
        grace.clear()  # Flink's drain would wait for this timer, and never fire it.
        return self._emit(series.outcome)

    def _restore(self, known: Memory | None, rows: Any) -> Series:
        return Series(self._options, known, [Rows.from_bytes(piece) for piece in rows.read()])

    def _carry_out(
        self, series: Series, memory: Any, rows: Any, deadline: Any, grace: Any, expiry: Any
    ) -> Iterator[Any]:
        outcome = series.outcome
        memory.write(saved := series.memory.to_bytes())
        if series.rows_changed:
            pieces = list(series.waiting.to_pieces())
            rows.clear()
            for piece in pieces:
                rows.add(piece)
            _metrics.observe("buffered_rows", len(series.waiting))
            _metrics.observe("state_bytes", len(saved) + sum(map(len, pieces)))
        for second in outcome.own_deadlines:
            deadline.set(_timestamp(second), dynamic_timer_tag=str(second))
        if outcome.next_deadline is not None:
            deadline.set(_timestamp(outcome.next_deadline))
        if outcome.expiry is not None:
            expiry.set(_timestamp(outcome.expiry))
        if outcome.grace == "start":
            grace.set(Timestamp.now() + Duration(micros=self._options.grace_ns // 1000))
        elif outcome.grace == "cancel":
            grace.clear()
        return self._emit(outcome)

    def _emit(self, outcome: Outcome) -> Iterator[Any]:
        for name, amount in outcome.counts.items():
            _metrics.count(name, amount)
            if name in _WARNINGS:
                _warn_once(name)
        for chunk, stamps in outcome.cleaned:
            yield from _stamp(self._unpacker.cleaned(chunk), chunk, stamps)
        for chunk, stamps, reason in outcome.rejected:
            for element in _stamp(self._unpacker.rejected(chunk, reason), chunk, stamps):
                yield beam.TaggedOutput(REJECTED, element)


@functools.cache
def _warn_once(counter: str) -> None:
    _LOG.warning("%s The counter %s says how often.", _WARNINGS[counter], counter)


def _read(memory: Any) -> Memory | None:
    data = memory.read()
    return None if data is None else Memory.from_bytes(data)


def _timestamp(second: int) -> Timestamp:
    return Timestamp(min(second, _END_OF_TIME))


def _stamp(elements: Iterable[Any], chunk: pa.Table, stamps: Int64s) -> Iterator[Any]:
    """A Python row gets its own timestamp, and an Arrow batch the latest among its rows."""
    blank = GlobalWindows.windowed_value(None, _timestamp(int(stamps.max())))
    if not _chunks.holds_python_rows(chunk) or stamps.min() == stamps.max():
        return map(blank.with_value, elements)
    micros = (np.minimum(stamps, _END_OF_TIME) * 10**6).tolist()
    return map(windowed_value, elements, micros, itertools.repeat(blank.windows))
