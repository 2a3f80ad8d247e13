"""Runs an online method over one series that comes in pieces, and saves its state between.

Invariants:

- It holds no undecided row. The caller keeps those, and passes them again.
- A row is decided once, when the caller promises that its window is complete.
- The decisions are those of a batch, bit for bit, wherever the calls and the saves fall.
- Its size does not grow: a fixed state, and a bounded history of decided points.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtcsc._engine.methods import online_method
from mtcsc._engine.points import Usable, as_points, empty_outcome, starting_weights
from mtcsc._engine.saving import DAMAGED, Reader, fingerprint, seal, unseal
from mtcsc._errors import StateError
from mtcsc._kernels.geometry.track import KEPT, Floats, Integers, Track
from mtcsc._kernels.spans import Spans
from mtcsc._options import Options
from mtcsc._status import Status
from mtcsc._table.decisions import Decisions

END = 2**63 - 1
"""The horizon that decides every row."""

_MAGIC = b"MTCM"


class IncrementalCleaner:
    """Decides the rows of one series of `width` columns."""

    def __init__(self, options: Options, width: int) -> None:
        options.require_streamable()
        self.width = width
        self.decided_until: int | None = None
        """The time of the last decided row. A row at or before it comes too late."""
        self._options = options
        self._groups = [
            (columns, _Group(own, len(range(width)[columns])))
            for columns, own in options.column_groups()
        ]

    def step(self, times: Integers, values: Floats, horizon: int) -> Decisions:
        """Decides those rows, of all that are undecided, whose window ends by `horizon`.

        The rows are in `time_order`, and later than `decided_until`.
        """
        last_due = END if horizon >= END else int(horizon) - (self._options.window_ns or 0)
        due = 0 if last_due < -END else int(np.searchsorted(times, last_due, "right"))
        if due == 0:
            return Decisions.untouched(values[:0], len(self._groups), Status.KEPT)
        self.decided_until = int(times[due - 1])
        return Decisions.side_by_side(
            [group.step(times, values[:, columns], due) for columns, group in self._groups]
        )

    def to_bytes(self) -> bytes:
        started = self.decided_until is not None
        header = np.array([self.width, started, self.decided_until or 0], "<i8")
        arrays = [header, *(array for _, group in self._groups for array in group.saved())]
        return seal(_MAGIC, fingerprint(self._options) + b"".join(a.tobytes() for a in arrays))

    @classmethod
    def from_bytes(cls, data: bytes, options: Options) -> IncrementalCleaner:
        reader, expected = Reader(unseal(_MAGIC, data)), fingerprint(options)
        if reader.take(len(expected)) != expected:
            raise StateError(
                "The saved state was made with other options. Use the same `method`, `max_speed`, "
                "`window` and other cleaning options as then, or start without the state."
            )
        width, started, decided_until = reader.array("<i8", 3).tolist()
        cleaner = cls(options, width)
        cleaner.decided_until = decided_until if started else None
        for _, group in cleaner._groups:
            group.restore(reader)
        if not reader.is_finished():
            raise StateError(DAMAGED)
        return cleaner


class _Group:
    """Columns that are cleaned together."""

    def __init__(self, options: Options, columns: int) -> None:
        self._options = options
        self._columns = columns
        self._weights = starting_weights(options, columns)
        width = len(self._weights)
        self._method = online_method(options, width)
        self._windows = np.array([options.window_ns], np.int64)
        self._times: Integers = np.empty(0, np.int64)
        self._points: Floats = np.empty((0, width))
        self._anchor = np.zeros(width)
        self._limit = np.array([options.given_limit])
        self._memory = [self._anchor, self._limit, self._weights, *self._method.memory]

    def step(self, times: Integers, values: Floats, due: int) -> Decisions:
        history = len(self._times)
        times = np.concatenate([self._times, times])
        points = np.concatenate([self._points, as_points(values, self._options)])
        # Duplicates are chosen by the starting weights, as in a batch.
        weights = starting_weights(self._options, self._columns)
        usable = Usable.of(
            Track(times, points, weights, self._options.on_globe), np.array([0, len(times)])
        )
        track = usable.track._replace(weights=self._weights)
        outcome = empty_outcome(track)
        limit = self._limit[0]
        outcome.status[:], outcome.limits[:] = KEPT, limit
        stop = int(np.searchsorted(track.times, times[history + due - 1], "right"))
        if stop > history:
            if history:
                outcome.points[history - 1] = self._anchor
            spans = Spans(usable.bounds, self._windows, history, len(track.times) - stop)
            self._method.run(track, spans, outcome)
            remembered = slice(max(stop - self._method.history, 0), stop)
            self._times = track.times[remembered].copy()
            self._points = track.points[remembered].copy()
            self._anchor[:], self._limit[:] = outcome.points[stop - 1], outcome.limits[stop - 1]
        padded = np.concatenate([np.zeros((history, self._columns)), values])
        return usable.decisions(padded, outcome, limit)[history : history + due]

    def saved(self) -> list[NDArray[Any]]:
        count = np.array([len(self._times)], "<i8")
        return [count, self._times, self._points, *self._memory]

    def restore(self, reader: Reader) -> None:
        count, width = int(reader.array("<i8", 1)[0]), len(self._weights)
        self._times = reader.array("<i8", count)
        self._points = reader.array("<f8", count * width).reshape(count, width)
        for array in self._memory:
            array[...] = reader.array(array.dtype, array.size).reshape(array.shape)
