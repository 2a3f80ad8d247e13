"""Collects the rows that leave, and cleans those of many series in one call of the kernels."""

from __future__ import annotations

import dataclasses
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mtcsc._engine.resuming import Resumed, ResumingCleaner
from mtcsc._options import Options
from mtcsc._table.decisions import Decisions
from mtcsc._table.ordering import by_content, series_order
from mtcsc.transforms._elements import chunks
from mtcsc.transforms._streaming.buffers import Buffer, RowStore, as_numpy
from mtcsc.transforms._streaming.framing import Int64s
from mtcsc.transforms._streaming.rows import Rows
from mtcsc.transforms._streaming.state import Series

# Keeps the series' memories, of some 8 KB each, within the processor's cache.
_MAX_SERIES_A_CALL = 256


class Decided(NamedTuple):
    """Rows that leave, one series after another."""

    rows: Rows
    counts: Int64s
    """Of each series."""
    decisions: Decisions
    timestamps: Int64s
    """In seconds of Beam time."""


@dataclasses.dataclass
class _Call:
    """Series of one store. Each has rows to replay, then rows that leave, then its look-ahead."""

    series: list[Series] = dataclasses.field(default_factory=list)
    rows: Buffer = dataclasses.field(default_factory=Buffer.empty)
    spans: list[tuple[int, int, int, int]] = dataclasses.field(default_factory=list)
    """For each series: where the three parts begin, and the earliest timestamp for its output."""


class Decider:
    """Cleans rows some time after they are handed in, and at the latest in `flush`."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._cleaner = ResumingCleaner(options)
        self.start([], Counter())

    def start(self, decided: list[Decided], counts: Counter[str]) -> None:
        """Names where the results go, and forgets whatever a failed bundle left."""
        self._decided, self._counts = decided, counts
        self._calls: dict[RowStore, _Call] = {}
        self._pending: set[Series] = set()

    def add(self, series: Series, count: int, earliest_timestamp: int) -> None:
        """Hands in the first `count` waiting rows, with the others as they are now."""
        assert series.store
        if series in self._pending or len(self._pending) >= _MAX_SERIES_A_CALL:
            self.flush()
        self._pending.add(series)
        call = self._calls.get(series.store) or self._calls.setdefault(series.store, _Call())
        start = first = len(call.rows.times)
        if series.replay is not None:
            call.rows.extend(series.replay)
            first, series.replay = len(call.rows.times), None
        call.rows.extend(series.waiting)
        call.series.append(series)
        call.spans.append((start, first, first + count, earliest_timestamp))

    def replay(self, series: Series) -> None:
        """Hands in the rows that the series' memory has yet to see, if there are any."""
        if series.replay is not None:
            self.add(series, 0, 0)

    def flush(self) -> None:
        """Brings the memory of every series up to the rows that were handed in."""
        calls, self._calls, self._pending = self._calls, {}, set()
        for store, call in calls.items():
            self._run(store, call)

    def _run(self, store: RowStore, call: _Call) -> None:
        starts, firsts, dues, earliest = np.array(call.spans, np.int64).T.copy()
        bounds, times = np.append(starts, len(call.rows)), as_numpy(call.rows.times)
        rows = self._with_ties_ordered(store, call.rows, times, bounds)
        values = store.values(as_numpy(rows.positions))
        saved = [series.memory for series in call.series]
        resumed = self._cleaner.decide(times, values, bounds, dues, saved)
        for series, memory in zip(call.series, resumed.saved, strict=True):
            series.memory = memory
        counts = dues - firsts
        ends = counts.cumsum()
        if not ends[-1]:
            return
        leaving = np.arange(ends[-1]) + (dues - ends).repeat(counts)
        self._count_limit_changes(resumed, leaving, starts, np.arange(len(counts)).repeat(counts))
        left = store.rows(rows.take(leaving))
        timestamps = np.maximum(left.deadlines, earliest.repeat(counts))
        self._decided.append(Decided(left, counts, resumed.decisions[leaving], timestamps))

    def _with_ties_ordered(
        self, store: RowStore, rows: Buffer, times: Int64s, bounds: Int64s
    ) -> Buffer:
        """Orders the rows of one series and time by their content, as a batch does."""
        if not (times[1:] == times[:-1]).any():
            return rows
        numbers = np.arange(len(bounds) - 1).repeat(np.diff(bounds))

        def tie_break(tied: NDArray[np.intp], ties: Int64s) -> NDArray[np.intp]:
            chunk: pa.Table = store.rows(rows.take(tied)).chunk(numbers[tied], self._options)
            return by_content(lambda _: chunk, chunks.options_for(chunk, self._options))(tied, ties)

        order = series_order(numbers, times, tie_break)
        return rows if order is None else rows.take(order)

    def _count_limit_changes(
        self, resumed: Resumed, leaving: Int64s, starts: Int64s, owners: Int64s
    ) -> None:
        limits = resumed.decisions.group_limits
        is_first = (leaving == starts[owners])[:, None]
        before = np.where(is_first, resumed.first_limits[owners], limits[leaving - 1])
        after = limits[leaving]
        changed = (before != after) & np.isfinite(before) & np.isfinite(after)
        self._counts["limit_changes"] += int(np.count_nonzero(changed))
