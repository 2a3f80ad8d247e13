"""Formats columns as text, a whole column at a time, for CSV and JSON Lines."""

import base64
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mtcsc._options.units import SECOND_NS, TIME_UNIT_NS
from mtcsc._table.utf8 import valid_utf8

# With 64-bit offsets, since a slice's text may pass 2 GB.
TEXT = pa.large_string()
# Bounds the memory that the text of a large table takes.
_FORMATTED_ROWS = 65_536
# Some 30,000 years. Beyond the year 32767 Arrow garbles a local time, so it is written in UTC.
_LAST_ZONED_SECOND = 95 * 10**10


def batches(table: pa.Table) -> Iterator[list[pa.Array]]:
    """Yields the table's columns in slices, without dictionary encoding."""
    for batch in table.to_batches(_FORMATTED_ROWS):
        if batch.num_rows:
            yield [
                column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
                for column in batch.columns
            ]


def concatenate(*parts: pa.Array | str, separator: str = "") -> pa.Array:
    """Joins the parts row by row. A null part makes the row null."""
    operands = [pa.scalar(part, TEXT) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*operands, pa.scalar(separator, TEXT))


def all_bytes(text: pa.Array) -> pa.Buffer:
    """Returns the bytes of a TEXT column, end to end, without a copy."""
    _, offsets, data = text.buffers()
    start, end = np.frombuffer(offsets, np.int64)[[text.offset, text.offset + len(text)]]
    return data[int(start) : int(end)] if end > start else pa.py_buffer(b"")


def holds_any(text: pa.Array, characters: Sequence[str]) -> bool:
    """Returns whether any row may hold one of the characters, by one search of the buffer."""
    data = all_bytes(text).to_pybytes()
    return any(character.encode() in data for character in characters)


def as_text(column: pa.Array) -> pa.Array:
    """Returns a column as text that loses no precision. Nulls stay null."""
    kind, column = column.type, valid_utf8(column)
    if pa.types.is_timestamp(kind):
        return _timestamps(column)
    if pa.types.is_nested(kind):
        return as_json(column.cast(_with_times_as_text(kind)))
    if pa.types.is_duration(kind):
        return concatenate(column.cast(pa.int64()).cast(TEXT), kind.unit)
    if not _is_binary(kind):
        try:
            return column.cast(TEXT)
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            pass
    return pa.array([v if v is None else str(json_value(v)) for v in column.to_pylist()], TEXT)


def as_json(column: pa.Array) -> pa.Array:
    """Returns each value of a column as JSON text. Nulls stay null."""
    return pa.array([v if v is None else json_text(v) for v in column.to_pylist()], TEXT)


def json_text(value: Any) -> str:
    """Returns a Python value as compact JSON."""
    return json.dumps(json_value(value), ensure_ascii=False, separators=(",", ":"))


def json_value(value: Any) -> Any:
    """Returns a Python value in the types that JSON has."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(name): json_value(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, np.number | np.bool_):
        return json_value(value.item())
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if hasattr(value, "to_rfc3339"):  # Beam's Timestamp
        return value.to_rfc3339()
    return str(value)


def _is_binary(kind: pa.DataType) -> bool:
    return "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType)


def _with_times_as_text(kind: pa.DataType) -> pa.DataType:
    """Returns a nested type with text for its times, as Python's have no nanoseconds."""

    def inner(field: pa.Field) -> pa.Field:
        return field.with_type(_with_times_as_text(field.type))

    if pa.types.is_struct(kind):
        return pa.struct(map(inner, kind))
    if pa.types.is_map(kind):
        return pa.map_(inner(kind.key_field), inner(kind.item_field))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.large_list(inner(kind.value_field))
    return TEXT if pa.types.is_temporal(kind) and not pa.types.is_interval(kind) else kind


def _timestamps(column: pa.Array) -> pa.Array:
    """Formats timestamps as ISO 8601, with the digits of their unit and their zone's offset."""
    unit, zone = column.type.unit, column.type.tz
    if zone in (None, "UTC", "+00:00"):
        text = _without_zone(column.cast(pa.timestamp(unit)))
        return concatenate(text, "Z") if zone else text
    counts, a_second = column.cast(pa.int64()), SECOND_NS // TIME_UNIT_NS[unit]
    most = min(_LAST_ZONED_SECOND * a_second, 2**63 - 86_400 * a_second)
    is_far = pc.or_(pc.greater(counts, most), pc.less(counts, -most))
    if pc.any(is_far).as_py():
        near = pc.if_else(is_far, None, counts).cast(column.type)
        return pc.coalesce(_timestamps(near), _timestamps(counts.cast(pa.timestamp(unit, "UTC"))))
    # The oldest Arrow that we support formats no fixed offset.
    if offset := re.fullmatch(r"([+-])(\d\d):?(\d\d)", zone):
        sign, hours, minutes = offset.groups()
        shift = pa.scalar(int(sign + hours) * 3600 + int(sign + minutes) * 60, pa.duration("s"))
        local = pc.add(column.cast(pa.timestamp(unit)), shift)
        return concatenate(_without_zone(local), f"{sign}{hours}:{minutes}")
    return pc.strftime(column, "%Y-%m-%dT%H:%M:%S%Ez").cast(TEXT)


def _without_zone(column: pa.Array) -> pa.Array:
    text = column.cast(TEXT)
    if holds_any(text, "<"):  # Arrow writes an apology for a year beyond 32767.
        far = pa.array(np.datetime_as_string(column.to_numpy(zero_copy_only=False))).cast(TEXT)
        text = pc.if_else(column.is_valid(), far, text)
    return pc.replace_substring(text, " ", "T", max_replacements=1)
