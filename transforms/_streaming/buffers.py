"""Holds the rows of a Beam key in memory.

The rows themselves lie in a `RowStore`, in the order in which they came. Each series has only a
`Buffer` of numbers that point there. Its arrays are Python's own, which handle a single row
many times faster than NumPy or Arrow do.
"""

from __future__ import annotations

import bisect
import itertools
from array import array
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mtcsc.transforms._streaming.framing import Int64s
from mtcsc.transforms._streaming.rows import ROW_OVERHEAD_BYTES, Rows


def as_array(numbers: Int64s) -> array[int]:
    return array("q", numbers.tobytes())


def as_numpy(numbers: array[int]) -> Int64s:
    return np.array(numbers, np.int64)


class Buffer:
    """The times and deadlines of some rows, and their positions in a store."""

    __slots__ = ("deadlines", "positions", "times")

    def __init__(self, times: array[int], deadlines: array[int], positions: array[int]) -> None:
        self.times, self.deadlines, self.positions = times, deadlines, positions

    @classmethod
    def empty(cls) -> Buffer:
        return cls(array("q"), array("q"), array("q"))

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> Buffer:
        return Buffer(self.times[rows], self.deadlines[rows], self.positions[rows])

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Buffer:
        columns = self.times, self.deadlines, self.positions
        return Buffer(*(as_array(as_numpy(column)[rows]) for column in columns))

    def extend(self, other: Buffer) -> None:
        self.times += other.times
        self.deadlines += other.deadlines
        self.positions += other.positions

    def merge(self, other: Buffer) -> None:
        """Adds rows so that all stay in order of time, as both buffers must be."""
        if not self.times or other.times[0] >= self.times[-1]:
            self.extend(other)
        elif len(other.times) == 1:
            place = bisect.bisect_right(self.times, other.times[0])
            self.times.insert(place, other.times[0])
            self.deadlines.insert(place, other.deadlines[0])
            self.positions.insert(place, other.positions[0])
        else:
            self.extend(other)
            self.sort()

    def sort(self) -> None:
        times = as_numpy(self.times)
        if (times[1:] < times[:-1]).any():
            ordered = self.take(times.argsort(kind="stable"))
            self.times, self.deadlines = ordered.times, ordered.deadlines
            self.positions = ordered.positions

    def drop_first(self, count: int) -> None:
        del self.times[:count], self.deadlines[:count], self.positions[:count]


class RowStore:
    """The values and the content of Python rows, or of Arrow rows of one schema. It only grows."""

    def __init__(self, like: Rows) -> None:
        self._schema = None if isinstance(like.content, list) else like.content.schema
        self._width = like.values.shape[1]
        self.clear()

    def clear(self) -> None:
        self._values = bytearray()
        self._encoded: list[bytes] = []
        self._tables: list[pa.Table] = []
        self._table_starts: list[int] = []
        self._offsets = array("q", [0])

    def suits(self, rows: Rows) -> bool:
        if isinstance(rows.content, list):
            return self._schema is None
        return self._schema is not None and self._schema == rows.content.schema

    def add(self, rows: Rows) -> Buffer:
        first, count = len(self._offsets) - 1, len(rows)
        self._values += rows.values.tobytes()
        overhead = ROW_OVERHEAD_BYTES + 8 * self._width
        if isinstance(rows.content, list):
            self._encoded += rows.content
            sizes = np.fromiter(map(len, rows.content), np.int64, count) + overhead
        else:
            self._tables.append(rows.content)
            self._table_starts.append(first)
            sizes = np.full(count, rows.content.nbytes // max(count, 1) + overhead)
        self._offsets += as_array(sizes.cumsum() + self._offsets[-1])
        positions = np.arange(first, first + count, dtype=np.int64)
        return Buffer(as_array(rows.times), as_array(rows.deadlines), as_array(positions))

    def bytes_of(self, buffer: Buffer) -> int:
        """Estimates the size of rows that were added together."""
        return self._offsets[buffer.positions[-1] + 1] - self._offsets[buffer.positions[0]]

    def values(self, positions: Int64s) -> NDArray[np.float64]:
        stored = np.frombuffer(self._values).reshape(len(self._offsets) - 1, self._width)
        return stored.take(positions, axis=0)

    def rows(self, buffer: Buffer) -> Rows:
        positions = as_numpy(buffer.positions)
        content: list[bytes] | pa.Table
        if self._schema is None:
            content = list(map(self._encoded.__getitem__, buffer.positions))
        else:
            content = self._take(positions)
        times, deadlines = as_numpy(buffer.times), as_numpy(buffer.deadlines)
        return Rows(times, deadlines, self.values(positions), content)

    def _take(self, positions: Int64s) -> pa.Table:
        """Takes from each table by itself, since Arrow would first join them all."""
        if len(self._tables) == 1 or not len(positions):
            return self._tables[0].take(positions)
        order = positions.argsort(kind="stable")
        table = pa.concat_tables(self._take_rising(positions[order]))
        is_rising = (order[1:] > order[:-1]).all()
        return table if is_rising else table.take(order.argsort(kind="stable"))

    def _take_rising(self, positions: Int64s) -> Iterator[pa.Table]:
        cuts = [*positions.searchsorted(self._table_starts).tolist(), len(positions)]
        spans = zip(self._tables, self._table_starts, itertools.pairwise(cuts), strict=True)
        for table, first, (start, stop) in spans:
            if start < stop:
                yield table.take(positions[start:stop] - first)
