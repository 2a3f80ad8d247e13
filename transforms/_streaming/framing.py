"""The envelope of every value that a stream stores or shuffles.

A value is sealed with a format number and a checksum. It holds a frame: a count of parts, their
lengths, and the parts, each padded to eight bytes. Numbers are little-endian int64. From format 2,
the frame follows its own length, and is compressed with Zstandard unless it is short.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mtcsc._engine.saving import format_of, seal, unseal
from mtcsc._errors import StateError

MAX_VALUE_BYTES = 4 << 20
"""What is put in one value, unless a single row or series is larger. Dataflow stalls at 80 MB."""

Int64s = NDArray[np.int64]

_SHORT_FRAME_BYTES = 256  # Compressing one row would cost more time than it saves.
_ZSTD = pa.Codec("zstd", 1)
_LENGTH = struct.Struct("<q")
_LENGTH_OFFSET = 6  # After the four letters and the format number.


def pack_numbers(numbers: Sequence[int]) -> bytes:
    return struct.pack(f"<{len(numbers)}q", *numbers)


def unpack_numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(data) // 8}q", data)


def pack_steps(numbers: Int64s) -> bytes:
    """Encodes numbers as the steps between them, which compress well if they are times."""
    steps = numbers.astype("<i8")
    steps[1:] -= numbers[:-1]
    return steps.tobytes()


def unpack_steps(data: bytes) -> Int64s:
    return np.frombuffer(data, "<i8").cumsum()


def to_value(magic: bytes, parts: Sequence[bytes]) -> bytes:
    padded = [piece for part in parts for piece in (part, bytes(-len(part) % 8))]
    frame = b"".join([pack_numbers([len(parts), *map(len, parts)]), *padded])
    body = frame if len(frame) <= _SHORT_FRAME_BYTES else _ZSTD.compress(frame, asbytes=True)
    return seal(magic, _LENGTH.pack(len(frame)) + body)


def from_value(magic: bytes, value: bytes) -> list[bytes]:
    if not value.startswith(magic):
        raise StateError("The stored state is not that of CleanStream. Start the job without it.")
    frame = unseal(magic, value)
    if format_of(value) > 1:
        size, frame = frame_size(value), frame[_LENGTH.size :]
        if size > _SHORT_FRAME_BYTES:
            frame = _ZSTD.decompress(frame, size, asbytes=True)
    parts, start = [], 8 + 8 * _LENGTH.unpack_from(frame)[0]
    for length in unpack_numbers(frame[8:start]):
        parts.append(frame[start : start + length])
        start += length + -length % 8
    return parts


def frame_size(value: bytes) -> int:
    """Returns the bytes that a value of the present format holds, before compression."""
    return int(_LENGTH.unpack_from(value, _LENGTH_OFFSET)[0])
