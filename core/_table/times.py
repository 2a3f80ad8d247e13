"""Reads a column of times as integer nanoseconds."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mtcsc._errors import InputError
from mtcsc._options.units import SECOND_NS, TIME_UNIT_NS

Times = tuple[NDArray[np.int64], NDArray[np.bool_]]

_LATEST = 2**63 - 1  # The largest int64.
_DATE = r"\d{4}-\d\d-\d\d"
_CLOCK = r"[T ]\d\d(:\d\d(:\d\d(\.\d{1,9})?)?)?"
_TEXT_FORMS = [
    (rf"^{_DATE}{_CLOCK}(Z|[+-]\d\d(:?\d\d)?)$", pa.timestamp("ns", "UTC")),
    (rf"^{_DATE}({_CLOCK})?$", pa.timestamp("ns")),
    (r"^-?\d+$", pa.int64()),
    (r"^-?(\d+\.\d*|\.\d+|[\d.]+[eE][+-]?\d+)$", pa.float64()),
]


def holds_times(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return holds_times(kind.value_type)
    is_temporal = pa.types.is_temporal(kind) and not pa.types.is_interval(kind)
    return bool(is_temporal or is_number(kind) or is_text(kind))


def is_number(kind: pa.DataType) -> bool:
    """Whether a type is numeric, or is the type of a column that has only nulls."""
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_null)
    return any(test(kind) for test in tests)


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def as_float64(numbers: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Returns the nearest float to each number. Arrow's cast of a decimal can be one bit off."""
    if pa.types.is_decimal(numbers.type):
        numbers = numbers.cast(pa.large_string())
    return numbers.cast(pa.float64(), safe=False)


def read_times(column: pa.Array | pa.ChunkedArray, time_unit: str) -> Times:
    """Returns nanoseconds, and which rows have a readable time in the years 1678 to 2262.

    Takes timestamps, dates, durations, numbers in `time_unit`, and such numbers or ISO 8601 as
    text. A time with no zone is read as if in UTC.
    """
    kind = column.type
    if pa.types.is_dictionary(kind):
        return read_times(column.cast(kind.value_type), time_unit)
    if is_text(kind):
        return _read_text(column, time_unit)
    if pa.types.is_temporal(kind):
        unit_ns = {pa.date32(): 86_400 * SECOND_NS, pa.date64(): 10**6}.get(kind)
        column = column.cast(pa.int32() if kind.bit_width == 32 else pa.int64())
        unit_ns = unit_ns or TIME_UNIT_NS[kind.unit]
    else:
        unit_ns = TIME_UNIT_NS[time_unit]
    if not pa.types.is_integer(column.type):
        numbers = as_float64(column).to_numpy(zero_copy_only=False)
        return numbers_as_times(numbers, unit_ns)
    if not column.null_count:
        return numbers_as_times(column.to_numpy(), unit_ns)
    times, usable = numbers_as_times(column.fill_null(0).to_numpy(), unit_ns)
    return times, usable & column.is_valid().to_numpy(zero_copy_only=False)


def numbers_as_times(numbers: NDArray[Any], unit_ns: int) -> Times:
    """Converts numbers to nanoseconds. Fractions are scaled apart, so an epoch loses no digits."""
    latest = _LATEST // unit_ns
    if numbers.dtype.kind == "f":
        numbers = numbers.astype(np.float64, copy=False)
        usable = np.abs(numbers) < latest - 1
    else:
        numbers = numbers if numbers.dtype.itemsize == 8 else numbers.astype(np.int64)
        usable = (numbers <= latest) & (numbers >= -latest)
    if not usable.all():
        numbers = np.where(usable, numbers, 0)
    whole = numbers.astype(np.int64, copy=False)
    times = whole * unit_ns
    if numbers.dtype.kind == "f" and (fraction := numbers - whole).any():
        times += np.rint(fraction * unit_ns).astype(np.int64)
    return times, usable


def fits_nanoseconds(iso_text: pa.Array | pa.ChunkedArray) -> bool:
    """Whether every year surely fits. Older versions of Arrow wrap others, and raise no error."""
    return all("1678" <= (end or "") < "2262" for end in pc.min_max(iso_text).as_py().values())


def refuse_if_none_usable(usable: NDArray[np.bool_], example: object, name: str) -> None:
    """Refuses input with no readable time at all, since the fault is then in the call."""
    if example is not None and not usable.any():
        raise InputError(
            f"No time in {name} can be used; one is {example!r}. Times are timestamps, ISO 8601 "
            "text or numbers, from the years 1678 to 2262. If numbers are not seconds, "
            "set `time_unit` to ms, us or ns."
        )


def _read_text(column: pa.Array | pa.ChunkedArray, time_unit: str) -> Times:
    text = pc.utf8_trim_whitespace(column.cast(pa.large_string()))
    times, usable = np.zeros(len(text), np.int64), np.zeros(len(text), np.bool_)
    for pattern, kind in _TEXT_FORMS:
        matches = pc.match_substring_regex(text, pattern).fill_null(False)
        rows = np.flatnonzero(matches.to_numpy(zero_copy_only=False))
        if len(rows):
            parsed = pa.chunked_array(_cast_or_null(text.take(rows), kind), kind)
            times[rows], usable[rows] = read_times(parsed, time_unit)
        if usable.all():
            break
    return times, usable


def _cast_or_null(text: pa.Array | pa.ChunkedArray, kind: pa.DataType) -> list[pa.Array]:
    """Casts text, with null for a row such as 30 February, for which Arrow fails a whole cast."""
    try:
        cast = text.cast(kind)
        if pa.types.is_timestamp(kind) and not fits_nanoseconds(text):
            seconds = pc.replace_substring_regex(text, r"\.\d+", "")
            seconds.cast(pa.timestamp("s", kind.tz)).cast(kind)  # This cast does raise.
    except pa.ArrowInvalid:
        if len(text) == 1:
            return [pa.nulls(1, kind)]
        half = len(text) // 2
        return _cast_or_null(text[:half], kind) + _cast_or_null(text[half:], kind)
    return list(cast.chunks) if isinstance(cast, pa.ChunkedArray) else [cast]
