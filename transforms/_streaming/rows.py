"""Rows as columns, and the pieces in which they are shuffled and stored."""

from __future__ import annotations

import dataclasses
import itertools
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mtcsc._engine.saving import format_of
from mtcsc._options import Options
from mtcsc._table.columns import read_values
from mtcsc.transforms._elements import chunks, ipc
from mtcsc.transforms._streaming import framing
from mtcsc.transforms._streaming.framing import Int64s

ROWS_MAGIC = b"MTSR"
ROW_OVERHEAD_BYTES = 16
"""A row's time and its deadline."""

# Among the values of Python rows, this NaN stands for None, as it does for NA in R.
_NULL_BITS = 0x7FF8_0000_0000_07A2
_FEWEST_ROWS_TO_SEARCH = 16  # Fewer save too little for the time that it takes.


@dataclasses.dataclass(slots=True)
class Rows:
    """Rows of any number of series."""

    times: Int64s
    """From the rows themselves, in nanoseconds."""
    deadlines: Int64s
    """The second of Beam time at which each must leave."""
    values: NDArray[np.float64]
    content: list[bytes] | pa.Table
    """Each whole row: encoded Python rows, or a chunk of Arrow input."""

    @classmethod
    def of(cls, chunk: pa.Table, times: Int64s, deadlines: Int64s, options: Options | None) -> Rows:
        """Takes the rows of a chunk. With no `options`, their values are not read."""
        values = read_values(chunk, options) if options else np.empty((len(times), 0))
        if not chunks.holds_python_rows(chunk):
            return cls(times, deadlines, values, chunk)
        for index, name in enumerate(options.numeric_columns if options else ()):
            if chunk[name].null_count:
                values.view(np.int64)[chunk[name].is_null().to_numpy(), index] = _NULL_BITS
        return cls(times, deadlines, values, chunk[chunks.ROW].to_numpy().tolist())

    @classmethod
    def join(cls, parts: Sequence[Rows]) -> Rows:
        """Joins rows. Raises `InputError` if their kinds or their columns clash."""
        if len(parts) == 1:
            return parts[0]
        content: list[bytes] | pa.Table
        if all(isinstance(part.content, list) for part in parts):
            content = [row for part in parts for row in part.content]
        else:
            content = chunks.join([part.bare_chunk() for part in parts])
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.deadlines for part in parts]),
            np.concatenate([part.values for part in parts]),
            content,
        )

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | NDArray[np.intp]) -> Rows:
        if isinstance(which, slice):
            content = self.content[which]
        elif isinstance(self.content, list):
            content = list(map(self.content.__getitem__, which.tolist()))
        else:
            content = self.content.take(which)
        return Rows(self.times[which], self.deadlines[which], self.values[which], content)

    def bare_chunk(self) -> pa.Table:
        """Returns a chunk that is enough to reject the rows with."""
        if not isinstance(self.content, list):
            return self.content
        return pa.table({chunks.ROW: pa.array(self.content, pa.large_binary())})

    def chunk(self, series: NDArray[np.integer], options: Options) -> pa.Table:
        """Returns the chunk that the rows came in, with a number in place of each series' name."""
        if not isinstance(self.content, list):
            return self.content
        columns = {chunks.SERIES: pa.array(series), chunks.TIME: pa.array(self.times)}
        for name, column in zip(options.numeric_columns, self.values.T, strict=True):
            columns[name] = pa.array(column, mask=column.view(np.int64) == _NULL_BITS)
        return pa.table({**columns, chunks.ROW: pa.array(self.content, pa.large_binary())})


class Piece(NamedTuple):
    """The rows of one series after another, each in order of time."""

    names: Sequence[str]
    counts: Sequence[int]
    rows: Rows
    checksum: int
    """The `columns_checksum` of the options that the rows were read with."""

    def select(self, rows: NDArray[np.intp]) -> Piece:
        """Returns the rows at these rising positions."""
        owners = np.repeat(np.arange(len(self.names)), self.counts)[rows]
        numbers, counts = np.unique(owners, return_counts=True)
        names = [self.names[number] for number in numbers.tolist()]
        return Piece(names, counts.tolist(), self.rows[rows], self.checksum)

    def to_values(self) -> Iterator[bytes]:
        """Yields the piece as byte strings of a bounded size, each a piece itself."""
        rows, count = self.rows, len(self.rows)
        if not count:
            return
        if isinstance(rows.content, list):
            content = _pack_python_rows(rows.content, rows.values)
        else:
            [table] = ipc.split(rows.content, sys.maxsize)  # Drops unused dictionary entries.
            content = [ipc.encode(table.combine_chunks())]
        parts = [
            framing.pack_numbers([self.checksum, *self.counts]),
            "\n".join(self.names).encode(),
            framing.pack_steps(rows.times),
            framing.pack_steps(rows.deadlines),
            *content,
        ]
        size = sum(map(len, parts))
        if count == 1 or size <= framing.MAX_VALUE_BYTES:
            yield framing.to_value(ROWS_MAGIC, parts)
            return
        del parts, content
        for some in np.array_split(
            np.arange(count), min(size // framing.MAX_VALUE_BYTES + 1, count)
        ):
            yield from self.select(some).to_values()

    @classmethod
    def from_value(cls, value: bytes, key: str, options: Options) -> Piece:
        """Reads a piece that was shuffled or stored under the Beam key `key`."""
        parts = framing.from_value(ROWS_MAGIC, value)
        checksum, *counts = framing.unpack_numbers(parts[0])
        readable = options if checksum == chunks.columns_checksum(options) else None
        if format_of(value) == 1:  # The key's one series, in any order.
            times, deadlines = (np.frombuffer(part, "<i8") for part in parts[1:3])
            rows = Rows.of(ipc.decode(parts[3]), times, deadlines, readable)
            return cls([key], [len(rows)], rows[times.argsort(kind="stable")], checksum)
        times, deadlines = map(framing.unpack_steps, parts[2:4])
        if len(parts) == 5:
            rows = Rows.of(ipc.decode(parts[4]), times, deadlines, readable)
        else:
            rows = Rows(times, deadlines, *_unpack_python_rows(*parts[4:]))
        return cls(parts[1].decode().split("\n"), counts, rows, checksum)


def _pack_python_rows(encoded: list[bytes], values: NDArray[np.float64]) -> list[bytes]:
    """Returns the rows' lengths, the rows, the places of their values, and the other values.

    An encoded row holds its floats big-endian. A value that is found there is stored as its
    place in the row, which is much the same in every row, and so compresses to almost nothing.
    """
    words, places = values.astype(">f8").view("V8"), b""
    if len(encoded) >= _FEWEST_ROWS_TO_SEARCH:
        found = np.array([list(map(bytes.find, encoded, each)) for each in words.T.tolist()], "<i8")
        words, places = words[found.T < 0], found.tobytes()
    lengths = framing.pack_numbers(list(map(len, encoded)))
    return [lengths, b"".join(encoded), places, words.tobytes()]


def _unpack_python_rows(
    lengths: bytes, joined: bytes, places: bytes, others: bytes
) -> tuple[NDArray[np.float64], list[bytes]]:
    bounds = [0, *itertools.accumulate(framing.unpack_numbers(lengths))]
    encoded = [joined[start:stop] for start, stop in itertools.pairwise(bounds)]
    words = np.frombuffer(others, ">f8")
    if places:
        found = np.frombuffer(places, "<i8").reshape(-1, len(encoded)).T
        starts = found + np.array(bounds[:-1])[:, None]
        starts[found < 0] = np.arange(len(joined), len(joined) + len(others), 8)
        both = joined + others
        words = np.ndarray(len(both) - 7, ">f8", both, strides=(1,))[starts]
    return words.astype(np.float64, order="C").reshape(len(encoded), -1), encoded
