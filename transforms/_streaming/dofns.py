"""The DoFns of `CleanStream`, which keep each `Series` in Beam's state and timers.

A job's update and a savepoint rely on the class names, which are part of the step labels, and on
the names and coders of the state and the timers. None of them may change.
"""

from __future__ import annotations

import functools
import itertools
import logging
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.coders import BytesCoder
from apache_beam.transforms.timeutil import TimeDomain
from apache_beam.transforms.userstate import (
    BagStateSpec,
    ReadModifyWriteStateSpec,
    TimerSpec,
    on_timer,
)
from apache_beam.transforms.window import GlobalWindow, GlobalWindows
from apache_beam.utils.timestamp import Duration, Timestamp
from apache_beam.utils.windowed_value import create as windowed_value

from mtcsc._options import Options
from mtcsc.transforms import _metrics
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._elements.chunks import Packed, columns_checksum
from mtcsc.transforms._elements.keys import group_series, key_name
from mtcsc.transforms._elements.packing import PackFn
from mtcsc.transforms._elements.schemas import OutputTypes
from mtcsc.transforms._elements.unpacking import REJECTED, Unpacker
from mtcsc.transforms._streaming.release_rules import deadlines_for, max_wait_ns
from mtcsc.transforms._streaming.series import Outcome, Series
from mtcsc.transforms._streaming.state import NEVER, Int64s, Rows, SeriesState

_LOG = logging.getLogger(__name__)
_WARNINGS = {
    "state_resets": "The stored state was made with other options, so its series start afresh.",
    "buffer_overruns": "A series' buffer is full, so its oldest rows are decided early. "
    "Shorten `window` or `allowed_lateness`, or drop large fields.",
}

_END_OF_TIME = GlobalWindow().max_timestamp().seconds()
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


class _PackBySeriesFn(PackFn):
    """Splits each chunk by series, and emits the pieces keyed by their series' name."""

    def keyed_bytes(self, packed: Packed) -> Iterator[tuple[tuple[str, bytes], int]]:
        options = chunks.options_for(packed.chunk, self._options)
        order, runs = group_series(packed.chunk, options)
        deadlines = deadlines_for(packed.arrivals, max_wait_ns(self._options))
        rows = Rows(packed.chunk, packed.times, deadlines, columns_checksum(self._options))[order]
        for run in runs:
            series = rows[run]
            name = _series_name(series.chunk, options.key)
            arrival = int(packed.arrivals[order[run]].min())
            yield from (((name, piece), arrival) for piece in series.to_pieces())


def _series_name(chunk: pa.Table, key: Iterable[str]) -> str:
    if chunks.holds_python_rows(chunk):
        return str(chunk[chunks.SERIES][0].as_py())
    return key_name([chunk[name][0].as_py() for name in key])


class _CleanSeriesFn(beam.DoFn):
    """Restores a `Series` for each element or timer, and commits its outcome."""

    def __init__(self, options: Options, types: OutputTypes, *, bounded: bool) -> None:
        self._options = options
        self._unpacker = Unpacker(options, types)
        self._bounded = bounded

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
        saved = None if self._bounded else _read_state(state)
        if saved is None:
            end.set(_END_OF_TIME)
        if self._bounded:
            rows.add(element[1])
            return ()
        series = self._restore(saved, rows)
        series.receive(Rows.from_bytes(element[1]), now=-(-timestamp.micros // 10**6))
        return self._commit(series, state, rows, deadline, grace, expiry)

    @on_timer(_DEADLINE_SPEC)
    def on_deadline(
        self,
        timestamp: Any = beam.DoFn.TimestampParam,
        state: Any = _STATE_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
    ) -> Any:
        saved = _read_state(state)
        if saved is None or not NEVER < saved.first_deadline <= timestamp.seconds():
            return ()
        series = self._restore(saved, rows)
        series.pass_deadline(timestamp.seconds())
        return self._commit(series, state, rows, deadline, grace, expiry)

    @on_timer(_GRACE_SPEC)
    def on_grace(
        self,
        timestamp: Any = beam.DoFn.TimestampParam,
        state: Any = _STATE_PARAM,
        rows: Any = _ROWS_PARAM,
        deadline: Any = _DEADLINE_PARAM,
        grace: Any = _GRACE_PARAM,
        expiry: Any = _EXPIRY_PARAM,
    ) -> Any:
        saved = _read_state(state)
        if saved is None or saved.grace_hold == NEVER:
            return ()
        series = self._restore(saved, rows)
        series.end_grace(timestamp.seconds() + 1, was_down=timestamp + _OUTAGE < Timestamp.now())
        return self._commit(series, state, rows, deadline, grace, expiry)

    @on_timer(_EXPIRY_SPEC)
    def on_expiry(
        self,
        timestamp: Any = beam.DoFn.TimestampParam,
        state: Any = _STATE_PARAM,
        end: Any = _END_PARAM,
    ) -> None:
        saved = _read_state(state)
        if saved is not None and NEVER < saved.expires_at <= timestamp.seconds():
            state.clear()
            end.clear()
            _metrics.count("series_expired")

    @on_timer(_END_SPEC)
    def on_end(
        self, state: Any = _STATE_PARAM, rows: Any = _ROWS_PARAM, grace: Any = _GRACE_PARAM
    ) -> Any:
        """Releases every row: bounded input has ended, or the job is draining."""
        series = self._restore(_read_state(state), rows)
        series.finish(_END_OF_TIME)
        state.clear()
        rows.clear()
        grace.clear()  # Flink's drain would wait for this timer, and never fire it.
        return self._emit(series.outcome)

    def _restore(self, saved: SeriesState | None, rows: Any) -> Series:
        return Series(self._options, saved, [Rows.from_bytes(piece) for piece in rows.read()])

    def _commit(
        self, series: Series, state: Any, rows: Any, deadline: Any, grace: Any, expiry: Any
    ) -> Iterator[Any]:
        """Writes the series' state, sets its timers, and returns the elements to emit."""
        outcome = series.outcome
        state.write(encoded := series.state.to_bytes())
        if series.rows_changed:
            pieces = list(series.waiting.to_pieces())
            rows.clear()
            for piece in pieces:
                rows.add(piece)
            _metrics.observe("buffered_rows", len(series.waiting))
            _metrics.observe("state_bytes", len(encoded) + sum(map(len, pieces)))
        for second in outcome.tagged_deadlines:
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
        for chunk, timestamps in outcome.cleaned:
            yield from _timestamped(self._unpacker.cleaned(chunk), chunk, timestamps)
        for chunk, timestamps, reason in outcome.rejected:
            for element in _timestamped(self._unpacker.rejected(chunk, reason), chunk, timestamps):
                yield beam.TaggedOutput(REJECTED, element)


@functools.cache
def _warn_once(counter: str) -> None:
    _LOG.warning("%s The counter %s says how often.", _WARNINGS[counter], counter)


def _read_state(state: Any) -> SeriesState | None:
    data = state.read()
    return None if data is None else SeriesState.from_bytes(data)


def _timestamp(second: int) -> Timestamp:
    return Timestamp(min(second, _END_OF_TIME))


def _timestamped(elements: Iterable[Any], chunk: pa.Table, timestamps: Int64s) -> Iterator[Any]:
    """Gives each Python row its own timestamp, and an Arrow batch the latest among its rows."""
    blank = GlobalWindows.windowed_value(None, _timestamp(int(timestamps.max())))
    if not chunks.holds_python_rows(chunk) or timestamps.min() == timestamps.max():
        return map(blank.with_value, elements)
    micros = (np.minimum(timestamps, _END_OF_TIME) * 10**6).tolist()
    return map(windowed_value, elements, micros, itertools.repeat(blank.windows))
