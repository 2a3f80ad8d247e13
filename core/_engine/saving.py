"""The envelope of saved state: four letters, a format number, the content, and a checksum."""

import functools
import hashlib
import json
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mtcsc._errors import StateError
from mtcsc._options import Options
from mtcsc._options.by_column import value_for

FORMAT = 2
DAMAGED = "The saved state is damaged or cut short. Restore another copy, or start without it."

_HEADER = struct.Struct("<4sH")
_CHECKSUM = struct.Struct("<I")


def seal(magic: bytes, content: bytes) -> bytes:
    data = _HEADER.pack(magic, FORMAT) + content
    return data + _CHECKSUM.pack(zlib.crc32(data))


def format_of(data: bytes) -> int:
    return int(_HEADER.unpack_from(data)[1])


def unseal(magic: bytes, data: bytes) -> bytes:
    data = bytes(data)
    if len(data) < _HEADER.size + _CHECKSUM.size or not data.startswith(magic):
        raise StateError("These bytes are not saved mtcsc state. Pass what `to_bytes` returned.")
    if not 1 <= (version := format_of(data)) <= FORMAT:
        raise StateError(
            f"The saved state has format {version}, and this release reads up to {FORMAT}. "
            "Upgrade mtcsc, or start without the state."
        )
    body, checksum = data[: -_CHECKSUM.size], data[-_CHECKSUM.size :]
    if checksum != _CHECKSUM.pack(zlib.crc32(body)):
        raise StateError(DAMAGED)
    return body[_HEADER.size :]


@functools.lru_cache(maxsize=64)
def fingerprint(options: Options) -> bytes:
    """Hashes the options that give a state its meaning. Part of the format: never change it."""
    meaning: list[object] = [options.method, options.max_speed, options.window_ns]
    meaning += [options.on_globe, options.per_column, options.scale, options.safeguards]
    if options.method == "adaptive":
        meaning += [options.buckets, options.threshold, options.interval, options.factor]
    if options.method == "trend":
        meaning += [options.sensitivity]
    if options.kind or (options.on_globe and options.measurements):
        meaning += [[value_for(options.kind, name) for name in options.measurements]]
    return hashlib.sha256(json.dumps(meaning).encode()).digest()[:8]


class Reader:
    """Takes fields from the front of a state's content."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._offset = 0

    def take(self, size: int) -> bytes:
        start, self._offset = self._offset, self._offset + size
        if size < 0 or self._offset > len(self._content):
            raise StateError(DAMAGED)
        return self._content[start : self._offset]

    def array(self, dtype: DTypeLike, count: int) -> NDArray[Any]:
        return np.frombuffer(self.take(np.dtype(dtype).itemsize * count), dtype)

    def fill(self, array: NDArray[Any]) -> None:
        array[...] = self.array(array.dtype, array.size).reshape(array.shape)

    def is_finished(self) -> bool:
        return self._offset == len(self._content)
