"""Names and hashes for series, the same on every worker and whatever type holds the key."""

from __future__ import annotations

import dataclasses
import datetime as dt
import decimal
import enum
import numbers
import uuid
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from apache_beam import Row
from apache_beam.utils.timestamp import Timestamp
from numpy.typing import NDArray

from mtcsc._options import Options
from mtcsc._table.ordering import series_numbers

# 2^64 over the golden ratio, the usual multiplier of Fibonacci hashing.
_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# Masks for the lowest 0 to 8 bytes of a word.
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
# Each eight bytes cost a pass over the keys. Longer keys that begin alike only share a bucket.
_HASHED_BYTES = 512


def key_name(value: Any) -> str:
    """Returns the text that names a series. 7 and 7.0 get the same text, 7 and "7" do not.

    A stream's state is stored under this text, so it must never change.

    >>> key_name(7.0), key_name("007"), key_name(("a", 1))
    ('7', "'007'", "('a',1)")
    """
    # The usual keys come first, since a fleet has a name made for nearly every row.
    if type(value) is str:
        return ascii(value)
    if type(value) is list:
        return "(" + ",".join(map(key_name, value)) + ")"
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, enum.Enum):
        return key_name(value.value)
    if value is None or isinstance(value, str | bytes | bool):
        return ascii(value)
    if isinstance(value, numbers.Real | decimal.Decimal):
        return _number_name(value)
    if isinstance(value, dt.datetime) and value.tzinfo:
        return value.astimezone(dt.timezone.utc).isoformat()
    if isinstance(value, dt.date | dt.time | dt.timedelta | uuid.UUID):
        return str(value)
    if isinstance(value, Timestamp):
        return str(value.to_rfc3339())
    if isinstance(value, Mapping):
        return "{" + ",".join(sorted(map(key_name, value.items()))) + "}"
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, tuple | list | Row):
        return "(" + ",".join(map(key_name, value)) + ")"
    raise TypeError(f"a {type(value).__name__} cannot name a series")


def _number_name(value: Any) -> str:
    try:
        return str(int(value)) if value == int(value) else repr(float(value))
    except (ValueError, OverflowError):
        return repr(float(value))


def group_rows(numbers: NDArray[Any]) -> tuple[NDArray[np.intp], Iterator[slice]]:
    """Returns an order that puts equal numbers together, and each group's slice of that order."""
    # NumPy sorts small integers by radix.
    order = np.argsort(numbers.astype(np.min_scalar_type(numbers.max())), kind="stable")
    sizes = np.bincount(numbers)
    bounds = [0, *sizes[sizes > 0].cumsum().tolist()]
    return order, map(slice, bounds, bounds[1:])


def group_series(table: pa.Table, options: Options) -> tuple[NDArray[np.intp], Iterator[slice]]:
    """Returns an order that puts each series' rows together, and each one's slice of it."""
    numbers = series_numbers(table, options)
    return group_rows(np.zeros(table.num_rows, np.uint8) if numbers is None else numbers)


def hash_buckets(table: pa.Table, key: Sequence[str], count: int) -> NDArray[np.uint16]:
    """Returns for each row one of `count` buckets, chosen by a hash of its key."""
    hashes = np.zeros(table.num_rows, np.uint64)
    for name in key:
        hashes = _mix(hashes ^ _key_bits(_plain(table[name])))
    return (hashes % np.uint64(count)).astype(np.uint16)


def _plain(column: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    array = column.combine_chunks()
    return array.storage if isinstance(array, pa.ExtensionArray) else array


def _mix(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for _ in range(2):
        bits ^= bits >> np.uint64(32)
        bits *= _ODD_MULTIPLIER
    return bits >> np.uint64(29) ^ bits


def _key_bits(array: pa.Array) -> Any:
    """Returns a uint64 for each key. Equal numbers, or times, get the same whatever their type."""
    kind = array.type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return array.to_numpy(zero_copy_only=False).astype("datetime64[us]").view(np.uint64)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return (array.to_numpy(zero_copy_only=False).astype(np.float64) + 0.0).view(np.uint64)
    if pa.types.is_decimal(kind):
        return (np.array(array.to_pylist(), np.float64) + 0.0).view(np.uint64)
    try:
        return _text_bits(array.cast(pa.large_binary()))
    except pa.ArrowNotImplementedError:
        names = map(key_name, array.to_pylist())
        return np.array([zlib.crc32(name.encode()) for name in names], np.uint64)


def _text_bits(array: pa.Array) -> NDArray[np.uint64]:
    """Hashes binary keys, eight bytes of every key at a time."""
    _, offset_buffer, text = array.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)[array.offset :][: len(array) + 1]
    starts, lengths = offsets[:-1] - offsets[0], np.diff(offsets)
    padded = bytes(memoryview(text or b"")[offsets[0] : offsets[-1]]) + bytes(8)
    word_at: NDArray[np.uint64] = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    bits = lengths.astype(np.uint64)
    for done in range(0, min(lengths.max(), _HASHED_BYTES), 8):
        rows = slice(None) if lengths.min() > done else np.flatnonzero(lengths > done)
        words = word_at[starts[rows] + done] & _LOW_BYTES[np.minimum(lengths[rows] - done, 8)]
        bits[rows] = _mix(bits[rows] ^ words)
    return bits
