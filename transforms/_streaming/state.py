"""What a stream stores for one series, and its bytes.

Every value is sealed with a format number and a checksum. In format 1 its content is a count of
parts, their lengths, and the parts, each padded to eight bytes. Numbers are little-endian int64.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from mtcsc._engine.saving import seal, unseal
from mtcsc._errors import StateError
from mtcsc.transforms._elements import chunks, ipc

NEVER = -(2**63)
"""Earlier than any time."""

_ROWS_MAGIC, _STATE_MAGIC = b"MTSR", b"MTSM"
# A row's time and deadline add 16 bytes, which `ipc.split` does not see: 4 MB a piece at most.
_MAX_PIECE_ROWS = 250_000

Int64s = NDArray[np.int64]


@dataclasses.dataclass(frozen=True)
class Rows:
    """Rows of one series that wait for a decision."""

    chunk: pa.Table
    times: Int64s
    """From the rows themselves, in nanoseconds."""
    deadlines: Int64s
    """The second of Beam time at which each must leave."""
    checksum: int
    """The `columns_checksum` of the options that the rows were read with."""

    def __len__(self) -> int:
        return len(self.times)

    @property
    def nbytes(self) -> int:
        return int(self.chunk.nbytes) + self.times.nbytes + self.deadlines.nbytes

    def __getitem__(self, which: slice | NDArray[Any]) -> Rows:
        if isinstance(which, slice):
            chunk = self.chunk[which]
        else:
            chunk = self.chunk.filter(which) if which.dtype == bool else self.chunk.take(which)
        return Rows(chunk, self.times[which], self.deadlines[which], self.checksum)

    def has_times(self, times: Int64s) -> NDArray[np.bool_]:
        """Returns a mask of the times that these rows have. The rows must be in order of time."""
        return self.times.searchsorted(times) < self.times.searchsorted(times, "right")

    @classmethod
    def join(cls, parts: Sequence[Rows]) -> Rows:
        if len(parts) <= 1:
            return parts[0] if parts else _NO_ROWS
        return cls(
            chunks.join([part.chunk for part in parts]),
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.deadlines for part in parts]),
            parts[0].checksum,
        )

    def to_pieces(self) -> Iterator[bytes]:
        """Yields the rows as byte strings of a bounded size."""
        done = 0
        while done < len(self):
            for chunk in ipc.split(self.chunk.slice(done, _MAX_PIECE_ROWS)):
                span = slice(done, done := done + chunk.num_rows)
                numbers: list[ArrayLike] = [[self.checksum], self.times[span], self.deadlines[span]]
                table = ipc.encode(_in_one_chunk(chunk))
                yield _frame(_ROWS_MAGIC, [*map(_to_bytes, numbers), table])

    @classmethod
    def from_bytes(cls, data: bytes) -> Rows:
        checksum, times, deadlines, chunk = _parts(_ROWS_MAGIC, data)
        return cls(ipc.decode(chunk), _int64s(times), _int64s(deadlines), int(_int64s(checksum)[0]))


_NO_ROWS = Rows(pa.table({}), np.empty(0, np.int64), np.empty(0, np.int64), 0)


@dataclasses.dataclass(frozen=True)
class Progress:
    """How far a series has been decided."""

    cleaner: bytes = b""
    """The saved `IncrementalCleaner`."""
    decided_until: int = NEVER
    skew: int = 0
    """The `clock_skew` of the last decided row."""
    recent: Int64s = dataclasses.field(default_factory=lambda: np.empty(0, np.int64))
    """Times of the decided rows whose look-ahead a new row could still fall into."""
    limit: bytes = b""
    """The last decided row's limit, as doubles."""

    def to_parts(self) -> list[bytes]:
        numbers = [self.decided_until, self.skew]
        return [self.cleaner, _to_bytes(numbers), _to_bytes(self.recent), self.limit]

    @classmethod
    def from_parts(cls, parts: Sequence[memoryview]) -> Progress:
        cleaner, numbers, recent, limit = parts
        decided_until, skew = _int64s(numbers).tolist()
        return cls(bytes(cleaner), decided_until, skew, _int64s(recent), bytes(limit))


@dataclasses.dataclass
class SeriesState:
    """What is stored for a series beside its waiting rows.

    Apart from those in `progress` and `fallback`, times are seconds of Beam time.
    """

    checksum: int
    watermark: int = NEVER
    """The latest timer that has fired."""
    first_deadline: int = NEVER
    """The earliest among the waiting rows that the watermark has not passed."""
    timers_set_until: int = NEVER
    """Every deadline up to here has a timer of its own."""
    grace_hold: int = NEVER
    """While a grace runs: how far its timer may have let the output's watermark go."""
    expires_at: int = NEVER
    grace_is_repeat: bool = False
    progress: Progress = dataclasses.field(default_factory=Progress)
    fallback: Progress | None = None
    """The progress before a lone row that may be misdated."""

    def to_bytes(self) -> bytes:
        numbers = [self.checksum, self.watermark, self.first_deadline]
        numbers += [self.timers_set_until, self.grace_hold, self.expires_at, self.grace_is_repeat]
        fallback = self.fallback.to_parts() if self.fallback else []
        return _frame(_STATE_MAGIC, [_to_bytes(numbers), *self.progress.to_parts(), *fallback])

    @classmethod
    def from_bytes(cls, data: bytes) -> SeriesState:
        numbers, *parts = _parts(_STATE_MAGIC, data)
        state = cls(*_int64s(numbers).tolist())
        state.progress = Progress.from_parts(parts[:4])
        state.fallback = Progress.from_parts(parts[4:]) if parts[4:] else None
        return state


def _in_one_chunk(chunk: pa.Table) -> pa.Table:
    """Makes the columns contiguous, or each arrival would add an IPC header to the state."""
    return chunk.combine_chunks() if chunk.column(0).num_chunks > 1 else chunk


def _to_bytes(numbers: ArrayLike) -> bytes:
    return np.asarray(numbers, "<i8").tobytes()


def _int64s(data: memoryview) -> Int64s:
    return np.frombuffer(data, "<i8")


def _frame(magic: bytes, parts: Sequence[bytes]) -> bytes:
    padded = (piece for part in parts for piece in (part, bytes(-len(part) % 8)))
    return seal(magic, b"".join([_to_bytes([len(parts), *map(len, parts)]), *padded]))


def _parts(magic: bytes, data: bytes) -> list[memoryview]:
    if not data.startswith(magic):
        raise StateError("The stored state is not that of CleanStream. Start the job without it.")
    content = memoryview(unseal(magic, data))
    parts, start = [], 8 + 8 * int(_int64s(content[:8])[0])
    for length in _int64s(content[8:start]).tolist():
        parts.append(content[start : start + length])
        start += length + -length % 8
    return parts
