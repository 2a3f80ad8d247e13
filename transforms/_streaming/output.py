"""Turns the outcome of an event into timestamped elements, and into metrics."""

from __future__ import annotations

import functools
import itertools
import logging
import time
from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.transforms.window import GlobalWindow, GlobalWindows
from apache_beam.utils.timestamp import Timestamp
from apache_beam.utils.windowed_value import create as windowed_value

from mtcsc._options import Options
from mtcsc._options.units import SECOND_NS
from mtcsc._table.columns import attach
from mtcsc.transforms import _metrics
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._elements.dropped import dropped_rows, is_dropped
from mtcsc.transforms._elements.schemas import OutputTypes
from mtcsc.transforms._elements.unpacking import REJECTED, Unpacker
from mtcsc.transforms._streaming.deciding import Decided
from mtcsc.transforms._streaming.events import Outcome, Refused
from mtcsc.transforms._streaming.framing import Int64s
from mtcsc.transforms._streaming.release_rules import max_wait_ns

END_OF_TIME = GlobalWindow().max_timestamp().seconds()

_LOG = logging.getLogger(__name__)
_WARNINGS = {
    "state_resets": "The stored state was made with other options, so its series start afresh.",
    "buffer_overruns": "A series' buffer is full, so its oldest rows are decided early. "
    "Shorten `window` or `allowed_lateness`, or drop large fields.",
}


class Output:
    """Emits what an event leaves, at once.

    Nothing may wait for the end of the bundle: Beam does not pass what `finish_bundle` yields to a
    next step that takes batches, as its DataFrames do.
    """

    def __init__(self, options: Options, types: OutputTypes, *, bounded: bool) -> None:
        self._options, self._bounded = options, bounded
        self._unpacker = Unpacker(options, types)

    def elements(self, outcome: Outcome) -> Iterator[Any]:
        for name, amount in outcome.counts.items():
            _metrics.count(name, amount)
            if amount and name in _WARNINGS:
                _warn_once(name)
        for decided in outcome.decided:
            yield from self._cleaned(decided)
        for refused in outcome.refused:
            yield from self._rejected(refused)

    def _cleaned(self, decided: Decided) -> Iterator[Any]:
        rows, counts, decisions, timestamps = decided
        if not self._bounded:
            self._observe_delay(int(rows.deadlines.min()))
        chunk = rows.chunk(np.arange(len(counts)).repeat(counts), self._options)
        if self._options.action == "drop":
            for dropped, reason in dropped_rows(decisions):
                yield from self._rejected(
                    Refused(chunk.filter(dropped), timestamps[dropped], reason)
                )
            rest = np.flatnonzero(~is_dropped(decisions))
            chunk, decisions, timestamps = chunk.take(rest), decisions[rest], timestamps[rest]
        if len(chunk):
            cleaned = attach(chunk, decisions, self._options)
            yield from _timestamped(self._unpacker.cleaned(cleaned), cleaned, timestamps)

    def _rejected(self, refused: Refused) -> Iterator[Any]:
        chunk, timestamps, reason = refused
        for element in _timestamped(self._unpacker.rejected(chunk, reason), chunk, timestamps):
            yield beam.TaggedOutput(REJECTED, element)

    def _observe_delay(self, first_deadline: int) -> None:
        """Reports the wall-clock time since the Beam timestamp of the row that came first."""
        # A deadline was rounded up, by half a second on average.
        arrival = first_deadline - max_wait_ns(self._options) / SECOND_NS - 0.5
        delay = max(round(time.time() - arrival), 0)
        _metrics.observe("release_delay_seconds", delay)
        _metrics.set_gauge("latest_release_delay_seconds", delay)


def as_timestamp(second: int) -> Timestamp:
    return Timestamp(min(second, END_OF_TIME))


@functools.cache
def _warn_once(counter: str) -> None:
    _LOG.warning("%s The counter %s says how often.", _WARNINGS[counter], counter)


def _timestamped(elements: Iterable[Any], chunk: pa.Table, timestamps: Int64s) -> Iterator[Any]:
    """Gives each Python row its own timestamp, and an Arrow batch the latest among its rows."""
    blank = GlobalWindows.windowed_value(None, as_timestamp(int(timestamps.max())))
    if not chunks.holds_python_rows(chunk) or timestamps.min() == timestamps.max():
        return map(blank.with_value, elements)
    micros = (np.minimum(timestamps, END_OF_TIME) * 10**6).tolist()
    return map(windowed_value, elements, micros, itertools.repeat(blank.windows))
